"""Cuts requests into writes, and puts answers together from notifications. No I/O."""

from edge.ble.packets import SMALLEST_PIECE_BYTES, body_length, seal, unseal
from edge.protocol import HEADER_BYTES

_FLOWING_S = 0.5
_SETBACKS_BEFORE_SMALL_WRITES = 3


class Pieces:
    """For one connection.

    Systems misreport the MTU both ways, so it is never asked for. The unit cuts its answers at the
    true one, and writes are as long as the longest of those pieces for as long as that works.
    """

    def __init__(self) -> None:
        self.request = b""
        self._partial: bytearray | None = None
        self._heard_s, self._piece_bytes = 0.0, 0
        self._longest_heard = SMALLEST_PIECE_BYTES
        self._setbacks = 0
        self._wrote_long = False

    def cut(self, packet: bytes, now_s: float) -> list[bytes]:
        size = self._longest_heard
        if packet != self.request:
            self.request, self._partial = packet, None
        elif self._partial and now_s - self._heard_s < _FLOWING_S:
            return []  # a slow link is still answering, and a repeat would make it start again
        else:
            self._setbacks += self._wrote_long and self._partial is None
            size = SMALLEST_PIECE_BYTES
        if self._setbacks >= _SETBACKS_BEFORE_SMALL_WRITES:
            size = SMALLEST_PIECE_BYTES
        sealed = bytearray(packet)
        seal(sealed)
        self._wrote_long = min(size, len(sealed)) > SMALLEST_PIECE_BYTES
        return [bytes(sealed[at : at + size]) for at in range(0, len(sealed), size)]

    def shorten_writes(self) -> None:
        self._setbacks, self._wrote_long = _SETBACKS_BEFORE_SMALL_WRITES, False

    def add(self, piece: bytes, now_s: float) -> bytes | None:
        """The answer to the last request, once it is whole. It is empty if it came spoilt."""
        self._longest_heard = max(self._longest_heard, len(piece))
        if self._starts_answer(piece):
            self._partial, self._piece_bytes = bytearray(), len(piece)
            if self._wrote_long:
                self._setbacks = 0
            self._wrote_long = False
        if self._partial is None:
            return None
        self._partial += piece
        self._heard_s = now_s
        excess = len(self._partial) - HEADER_BYTES - body_length(self._partial)
        if excess < 0 and len(piece) >= self._piece_bytes:  # only the last piece is shorter
            return None
        packet, self._partial = self._partial, None
        return b"" if excess else bytes(unseal(packet) or b"")

    def _starts_answer(self, piece: bytes) -> bool:
        return (
            len(piece) >= HEADER_BYTES
            and piece[4:HEADER_BYTES] == self.request[4:HEADER_BYTES]
            and piece[0] == self.request[0] | 1
        )
