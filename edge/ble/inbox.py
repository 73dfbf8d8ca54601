"""Puts a request together from the pieces that a host writes."""

from edge.ble.packets import SEAL_BYTES, SEALED, body_length, unseal
from edge.board import elapsed
from edge.compat import const
from edge.protocol import HEADER_BYTES, REQUEST_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STALE_MS = const(1000)
_NEVER_IN_A_REQUEST = const(0xE5)  # of the first byte, which has only a version and "write"
_CBOR_MAP = const(5)


class Inbox:
    def __init__(self) -> None:
        self.whole: Any = None
        self.sealed = False  # the last request was, so its answer will be
        self._partial: Any = None
        self._filled = self._heard_at = 0

    def add(self, piece: bytes, now: int) -> None:
        """Runs in the radio's handler."""
        partial, self._partial, start = self._partial, None, self._filled
        if (
            not partial
            or elapsed(now, self._heard_at) > _STALE_MS
            or start + len(piece) > len(partial)
            or partial[:HEADER_BYTES] == piece[:HEADER_BYTES]  # the host starts again
        ):
            if not _starts_request(piece):
                return
            size = HEADER_BYTES + body_length(piece)
            if size > REQUEST_BYTES + (SEAL_BYTES if piece[1] else 0):
                self.whole = bytearray(piece[:HEADER_BYTES])  # enough for the server to refuse
                return
            partial, start = bytearray(size), 0
        self._filled, self._heard_at = start + len(piece), now
        partial[start : self._filled] = piece
        if self._filled == len(partial):
            self.whole = partial
        else:
            self._partial = partial

    def take(self) -> "Any":
        packet, self.whole = self.whole, None
        self.sealed = bool(packet[1] & SEALED)
        try:
            return unseal(packet) if len(packet) > HEADER_BYTES else packet
        except MemoryError:
            return None  # the host will ask again


def _starts_request(piece: bytes) -> bool:
    if len(piece) < HEADER_BYTES or piece[0] & _NEVER_IN_A_REQUEST or piece[1] & ~SEALED:
        return False
    to_come = HEADER_BYTES + body_length(piece) - len(piece)
    if to_come <= 0 or len(piece) == HEADER_BYTES:
        return to_come >= 0
    return piece[HEADER_BYTES] >> 5 == _CBOR_MAP
