"""SMP over Bluetooth LE, through MicroPython's `bluetooth` module, for bonded hosts alone."""

from edge import VERSION, storage
from edge.ble.bonds import Bonds
from edge.ble.gate import Gate, Peer
from edge.ble.packets import NAME_PREFIX, SMP_CHARACTERISTIC, SMP_SERVICE, seal
from edge.board import REST_MS, Link, elapsed
from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CONNECT = const(1)
_DISCONNECT = const(2)
_WRITE = const(3)
_READ_REQUEST = const(4)
_MTU_EXCHANGED = const(21)
_ENCRYPTION_UPDATE = const(28)
_GET_SECRET = const(29)
_SET_SECRET = const(30)
_PASSKEY_ACTION = const(31)

_NOTIFIES = const(0x0010)
_READ_IF_BONDED = const(0x0602)  # read; encrypted and authenticated
_WRITE_IF_BONDED = const(0x300C)  # write, also without a response; encrypted and authenticated
_DISPLAY_ONLY = const(0)
_INSUFFICIENT_AUTHENTICATION = const(5)

_BATTERY_SERVICE = const(0x180F)
_BATTERY_LEVEL = const(0x2A19)
_INFORMATION_SERVICE = const(0x180A)
_MODEL, _SERIAL_NUMBER, _FIRMWARE, _MANUFACTURER = 0x2A24, 0x2A25, 0x2A26, 0x2A29

_MTU = const(247)  # fills one radio packet
_ATT_HEADER_BYTES = const(3)
_NAP_MS = const(5)


class BleLink(Link):
    """Of `board` it uses `name`, `unit_id`, `state_path` and `ticks_ms`."""

    def __init__(self, bluetooth: "Any", board: "Any") -> None:
        storage.make_folder(board.state_path)
        self._ticks_ms = board.ticks_ms
        self._bonds = Bonds(board.state_path)
        self._radio = radio = bluetooth.BLE()
        uuid, name = bluetooth.UUID, (NAME_PREFIX + board.unit_id).encode()
        # Flags and the service, and the name for whoever asks. Neither ever changes.
        advert = b"\x02\x01\x06\x11\x07" + bytes(uuid(SMP_SERVICE))
        response = bytes((len(name) + 1, 0x09)) + name
        self._gate = Gate(radio, self._bonds, board.ticks_ms, (advert, response))
        radio.irq(self._on_event)  # first, since starting the stack asks for secrets
        radio.active(True)
        radio.config(gap_name=name, mtu=_MTU)
        radio.config(bond=True, mitm=True, le_secure=True, io=_DISPLAY_ONLY)
        facts = (
            (_MANUFACTURER, "gaitbelt"),
            (_MODEL, board.name),
            (_SERIAL_NUMBER, board.unit_id),
            (_FIRMWARE, VERSION),
        )
        (self._smp,), (self._battery,), handles = radio.gatts_register_services(
            (
                (uuid(SMP_SERVICE), ((uuid(SMP_CHARACTERISTIC), _WRITE_IF_BONDED | _NOTIFIES),)),
                (uuid(_BATTERY_SERVICE), ((uuid(_BATTERY_LEVEL), _READ_IF_BONDED | _NOTIFIES),)),
                (uuid(_INFORMATION_SERVICE), [(uuid(kind), _READ_IF_BONDED) for kind, _ in facts]),
            )
        )
        radio.gatts_set_buffer(self._smp, _MTU - _ATT_HEADER_BYTES)
        for handle, (_, text) in zip(handles, facts):
            radio.gatts_write(handle, text.encode())
        self._gate.tend()

    def receive(self) -> "bytes | None":
        # Kept this small because MicroPython allocates the frame of a larger function.
        gate = self._gate
        if gate.tend_after_ms is None:
            return None
        if elapsed(self._ticks_ms(), gate.tended_at) >= gate.tend_after_ms:
            gate.tend()
        host = gate.host
        if host and host.inbox.whole:
            host.unsent = None  # it no longer waits for that
            return host.inbox.take()
        if host and host.unsent:
            self._notify(host)
        return None

    def send(self, packet: bytes) -> None:
        host = self._gate.host
        if host:
            if host.inbox.sealed:
                seal(packet)
            host.unsent, host.sent = memoryview(packet), 0
            self._notify(host)

    def rest(self, wait: "Callable[[int], bool]") -> None:
        """For `Board.rest`. The radio can't end `wait(ms)`, so a host gets short ones."""
        host = self._gate.host
        if not host:
            wait(REST_MS)
            return
        for _ in range(REST_MS // _NAP_MS):
            if host.inbox.whole or wait(_NAP_MS):
                return
            if host.unsent:
                self._notify(host)

    def open_pairing(self) -> None:
        self._gate.open_window()

    def pairing(self) -> bool:
        return self._gate.pairing()

    def forget(self) -> None:
        self._gate.reject_all()
        self._bonds.forget()

    def set_battery(self, percent: int) -> None:
        # Not with gatts_write's own update, which would also go to a stranger who subscribed.
        level, host = bytes((percent,)), self._gate.host
        self._radio.gatts_write(self._battery, level)
        try:
            if host:
                self._radio.gatts_notify(host.handle, self._battery, level)
        except OSError:
            pass  # it can still be read

    def describe(self) -> "dict[str, Any]":
        return {
            "ble_address": ":".join("%02X" % byte for byte in self._radio.config("mac")[1]),
            "passkey": "%06d" % self._bonds["passkey"],
            "bonds": len(self._bonds.addresses()),
            "pairing": self.pairing(),
        }

    def _notify(self, host: Peer) -> None:
        notify, packet, size = self._radio.gatts_notify, host.unsent, host.piece_bytes
        try:
            while host.sent < len(packet) and host is self._gate.host:
                notify(host.handle, self._smp, packet[host.sent : host.sent + size])
                host.sent += size
            host.unsent = None
        except OSError:
            pass  # ENOMEM until the radio has sent some, or the host has gone

    def _on_event(self, event: int, data: "Any") -> "Any":
        """Never raises, since MicroPython would then turn the handler off for good."""
        try:
            return self._handle(event, data)
        except Exception:
            if event == _SET_SECRET:
                return bool(data[2])
            return _INSUFFICIENT_AUTHENTICATION if event == _READ_REQUEST else None

    def _handle(self, event: int, data: "Any") -> "Any":
        gate, host = self._gate, self._gate.host
        # The attributes' flags let legacy pairing through, so this checks again.
        if event == _WRITE:
            if host and host.handle == data[0] and data[1] == self._smp:
                host.since = self._ticks_ms()
                host.inbox.add(self._radio.gatts_read(self._smp), host.since)
            return None
        if event == _READ_REQUEST:
            return 0 if host and host.handle == data[0] else _INSUFFICIENT_AUTHENTICATION
        gate.tend_after_ms = 0
        if event == _CONNECT:
            gate.on_connect(data[0], data[2])
        elif event == _DISCONNECT:
            gate.on_disconnect(data[0])
        elif event == _MTU_EXCHANGED:
            gate.peer(data[0]).piece_bytes = min(data[1], _MTU) - _ATT_HEADER_BYTES
        elif event == _PASSKEY_ACTION:
            gate.on_passkey(data[0], data[1])
        elif event == _ENCRYPTION_UPDATE:
            gate.on_encryption(*data)
        elif event == _GET_SECRET:
            return self._bonds.look_up(*data)
        elif event == _SET_SECRET:
            done = self._bonds.offer(*data)
            gate.on_keys()
            return done
        return None
