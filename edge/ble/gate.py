"""Decides who may talk to the unit, who may pair, and who is sent away.

The `on_` methods run in the radio's handler, and only take notes. `tend` acts on them.
"""

from edge.ble.inbox import Inbox
from edge.ble.packets import SMALLEST_PIECE_BYTES
from edge.board import elapsed
from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from edge.ble.bonds import Bonds

_WINDOW_MS = const(120000)
_TRIES_PER_WINDOW = const(3)
# Each failed pairing gives away a bit or two of the passkey, so one can't be tried for ever.
_FAILURES_PER_PASSKEY = const(5)

_STRANGER_MS = const(10000)
_TYPING_MS = const(60000)
_KEYS_MS = const(1000)  # they come with the encryption, or they were too weak
_SILENT_HOST_MS = const(300000)
_RETRY_MS = const(1000)
_TEND_EVERY_MS = const(250)
_MOST_STRANGERS = const(2)  # with the host and a newcomer, NimBLE's four connections

_ADVERTISE_EVERY_US = const(417500)
_DISPLAY_PASSKEY = const(3)
_KEY_BYTES = const(16)


class Peer:
    def __init__(self, handle: int, now: int, patience_ms: int) -> None:
        self.handle = handle
        self.since, self.patience_ms = now, patience_ms
        self.seems_bonded = self.asked_to_pair = self.proven = self.unwelcome = False
        self.piece_bytes = SMALLEST_PIECE_BYTES
        self.inbox = Inbox()
        self.unsent: Any = None  # an answer, until all of it is with the radio
        self.sent = 0

    def allow(self, now: int, patience_ms: int) -> None:
        if not self.unwelcome:
            self.since, self.patience_ms = now, patience_ms

    def reject(self) -> None:
        if not self.unwelcome:
            self.unwelcome, self.patience_ms = True, 0


class Gate:
    def __init__(
        self, radio: "Any", bonds: "Bonds", ticks_ms: "Callable[[], int]", advert: "Any"
    ) -> None:
        self._radio, self._bonds, self._ticks_ms, self._advert = radio, bonds, ticks_ms, advert
        self.host: Peer | None = None  # the one peer that is served
        self.tend_after_ms: int | None = 0  # 0 after any news, and None while nothing is going on
        self._peers: list[Peer] = []  # oldest first
        self._suitor: Peer | None = None  # the one peer that the passkey is in play for
        self.tended_at = self._opened_at = self._tries_left = 0
        self._advertising = self._paired = False

    def open_window(self) -> None:
        self._opened_at, self._tries_left = self._ticks_ms(), _TRIES_PER_WINDOW
        self.tend_after_ms = 0

    def pairing(self) -> bool:
        return bool(self._tries_left or self._suitor)

    def reject_all(self) -> None:
        self.host, self._tries_left, self.tend_after_ms = None, 0, 0
        for peer in self._peers:
            peer.reject()

    def peer(self, handle: int) -> Peer:
        for peer in self._peers:
            if peer.handle == handle:
                return peer
        peer = Peer(handle, self._ticks_ms(), _TYPING_MS if self._tries_left else _STRANGER_MS)
        self._peers = self._peers + [peer]  # a new list, since `tend` may be half-way through it
        return peer

    def on_connect(self, handle: int, address: "Any") -> None:
        self._advertising = False
        wanted = bytes(reversed(bytes(address)))
        self.peer(handle).seems_bonded = wanted in [known[1:] for known in self._bonds.addresses()]

    def on_disconnect(self, handle: int) -> None:
        self._advertising = False  # a failed connection also stops it
        self._bonds.hidden = []
        if self.host and self.host.handle == handle:
            self.host = None
        if self._suitor and self._suitor.handle == handle:
            self._suitor = None
        self._peers = [peer for peer in self._peers if peer.handle != handle]

    def on_passkey(self, handle: int, action: int) -> None:
        peer = self.peer(handle)
        if peer is self.host:
            self.host = None
        if action != _DISPLAY_PASSKEY or peer.asked_to_pair:
            peer.reject()
        peer.asked_to_pair = True

    def on_encryption(
        self, handle: int, encrypted: int, authenticated: int, bonded: int, key_bytes: int
    ) -> None:
        peer = self.peer(handle)
        if not (encrypted and authenticated and bonded and key_bytes == _KEY_BYTES):
            if peer is self.host:
                self.host = None
            peer.reject()
        elif not peer.asked_to_pair:
            self._admit(peer)  # without the passkey, only a kept key can have authenticated it
        elif peer is not self.host:
            peer.proven = True
            peer.allow(self._ticks_ms(), _KEYS_MS)
            self.on_keys()

    def on_keys(self) -> None:
        """Versions of NimBLE differ in whether the keys or the encryption are reported first."""
        suitor = self._suitor
        if suitor and suitor.proven and not suitor.unwelcome and self._bonds.keep():
            self._suitor, self._tries_left, self._paired = None, 0, True
            suitor.asked_to_pair = False
            self._admit(suitor)

    def tend(self) -> None:
        now = self._ticks_ms()
        self.tended_at, self.tend_after_ms = now, _TEND_EVERY_MS
        try:
            self._tend_bonds()
            if self._tries_left and elapsed(now, self._opened_at) > _WINDOW_MS:
                self._tries_left = 0
            # Strangers don't stop the advertising, so they can't keep a bonded host out.
            advertise = bool(self._tries_left or not self.host)
            self._tend_peers()
            if advertise != self._advertising:
                self._advertise(advertise)
        except (OSError, MemoryError):
            return  # and try again
        self.tend_after_ms = None
        # Only now, since the handler may have brought news at any point above.
        if self._peers or self._tries_left or not self._advertising:
            self.tend_after_ms = _TEND_EVERY_MS

    def _admit(self, peer: Peer) -> None:
        if not peer.unwelcome:
            if self.host and self.host is not peer:
                self.host.reject()
            self.host = peer
            peer.allow(self._ticks_ms(), _SILENT_HOST_MS)

    def _tend_bonds(self) -> None:
        bonds = self._bonds
        if bonds.secrets is not bonds["secrets"] and bonds.secrets != bonds["secrets"]:
            paired, self._paired = self._paired, False
            bonds.try_save(secrets=bonds.secrets, failures=max(bonds["failures"] - paired, 0))
        if not self._suitor and (
            not bonds["passkey"] or bonds["failures"] >= _FAILURES_PER_PASSKEY
        ):
            bonds.renew_passkey()

    def _tend_peers(self) -> None:
        strangers = 0
        for peer in reversed(self._peers):
            if peer is not self.host and peer is not self._suitor:
                strangers += 1
                if strangers > _MOST_STRANGERS:
                    peer.reject()
                elif peer.asked_to_pair:
                    self._give_passkey(peer)
                elif peer.seems_bonded:
                    peer.seems_bonded = False
                    _attempt(self._radio.gap_pair, peer.handle)  # not every host encrypts unasked
            since = peer.since  # first, or the handler could move it past the time
            if elapsed(self._ticks_ms(), since) >= peer.patience_ms:
                if peer is self.host:
                    self.host = None
                peer.unwelcome, peer.since, peer.patience_ms = True, self._ticks_ms(), _RETRY_MS
                _attempt(self._radio.gap_disconnect, peer.handle)

    def _give_passkey(self, peer: Peer) -> None:
        bonds = self._bonds
        is_spent = bonds["failures"] >= _FAILURES_PER_PASSKEY
        if peer.unwelcome or self._suitor or is_spent or not self._tries_left:
            peer.reject()
            return
        self._suitor, bonds.offered = peer, {}
        self._tries_left -= 1
        # It counts as a failure until it succeeds, however it ends.
        bonds.try_save(failures=bonds["failures"] + 1)
        peer.allow(self._ticks_ms(), _TYPING_MS)
        _attempt(self._radio.gap_passkey, peer.handle, _DISPLAY_PASSKEY, bonds["passkey"])

    def _advertise(self, on: bool) -> None:
        self._advertising = on  # first, since a connection may follow at once
        try:
            advert, response = self._advert
            self._radio.gap_advertise(
                _ADVERTISE_EVERY_US if on else None, advert, resp_data=response
            )
        except OSError:
            self._advertising = not on
            raise


def _attempt(call: "Any", *arguments: int) -> None:
    try:
        call(*arguments)
    except OSError:
        pass  # the peer is leaving, or runs out of time
