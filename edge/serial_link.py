"""SMP's serial framing: a length, the packet and a CRC, as lines of base64 behind a marker."""

import binascii

from edge.board import Link
from edge.compat import IS_MICROPYTHON, const, micropython, ptr8
from edge.protocol import HEADER_BYTES, REQUEST_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_LINE = b"\x06\x09"
_NEXT_LINE = b"\x04\x14"
_BYTES_PER_LINE = const(93)  # 127 characters with the marker and the line feed
_LINES_PER_WRITE = const(8)


@micropython.viper
def _crc16(data: object, start: int, end: int) -> int:
    byte = ptr8(data)
    crc = 0
    for at in range(start, end):
        x = (crc >> 8) ^ byte[at]
        x ^= x >> 4
        crc = ((crc << 8) ^ (x << 12) ^ (x << 5) ^ x) & 0xFFFF
    return crc


def crc16(data: "Any", start: int, end: int) -> int:
    if IS_MICROPYTHON:
        return _crc16(data, start, end)
    return binascii.crc_hqx(data[start:end], 0)  # type: ignore[attr-defined]


def frame(packet: "Any") -> bytes:
    return b"".join(_frame_in_pieces(packet))


def _frame_in_pieces(packet: "Any") -> "Any":
    """Several lines at a time: a whole frame needs a hole in the heap, a line a write each."""
    size, view = len(packet), memoryview(packet)
    lines = []
    for start in range(0, size + 4, _BYTES_PER_LINE):
        stop = start + _BYTES_PER_LINE
        raw = bytes(view[max(start - 2, 0) : stop - 2])
        if not start:
            raw = (size + 2).to_bytes(2, "big") + raw
        if stop > size + 2:
            crc = crc16(packet, 0, size).to_bytes(2, "big")
            raw += crc[max(start - size - 2, 0) : stop - size - 2]
        lines.append((_NEXT_LINE if start else _FIRST_LINE) + binascii.b2a_base64(raw))
        if len(lines) == _LINES_PER_WRITE or stop >= size + 4:
            yield b"".join(lines)
            lines = []


class Deframer:
    """Finds packets in a byte stream. Boot text, noise and broken frames are passed over."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._text = b""
        self._raw: bytearray | None = None

    def feed(self, data: "Any") -> None:
        self._text += data

    def take(self) -> "bytes | None":
        """The next packet. Of one that is too long, just its header, so that it can be refused."""
        while True:
            end = self._text.find(b"\n")
            if end < 0:
                if len(self._text) > 2 * self._most_bytes:
                    self._text = self._text[-(self._most_bytes * 3 // 2) :]
                return None
            line, self._text = self._text[:end], self._text[end + 1 :]
            packet = self._add_line(line)
            if packet:
                return packet

    def _add_line(self, line: bytes) -> "bytes | None":
        first, following = line.rfind(_FIRST_LINE), line.rfind(_NEXT_LINE)
        raw = bytearray() if first > following else self._raw
        if raw is None or first == following:
            return None
        self._raw = None
        try:
            raw.extend(binascii.a2b_base64(line[max(first, following) + 2 :]))
        except ValueError:
            return None
        size = int.from_bytes(raw[:2], "big")
        if size > self._most_bytes + 2 and len(raw) >= 2 + HEADER_BYTES:
            return bytes(raw[2 : 2 + HEADER_BYTES])
        if len(raw) < size + 2:
            self._raw = raw
        elif len(raw) == size + 2 and not crc16(raw, 2, size + 2):
            return bytes(memoryview(raw)[2:size])
        return None


class SerialLink(Link):
    """`port.read()` returns the bytes that are waiting, if any; `port.write(data)` sends all."""

    wired = True

    def __init__(self, port: "Any") -> None:
        self._port = port
        self._deframer = Deframer(REQUEST_BYTES)

    def receive(self) -> "bytes | None":
        packet = self._deframer.take()
        if not packet:
            data = self._port.read()
            if data:
                self._deframer.feed(data)
                packet = self._deframer.take()
        return packet

    def send(self, packet: bytes) -> None:
        for piece in _frame_in_pieces(packet):
            self._port.write(piece)
