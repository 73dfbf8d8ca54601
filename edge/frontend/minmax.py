"""Scaling by a window's own lowest and highest values, to 0..1 in 255ths."""

from edge.compat import micropython, ptr8, ptr16, ptr32
from edge.frontend.window import zeros


class MinMax:
    def __init__(self, size: int, width: int, each_column: bool) -> None:
        self._ring = zeros(size, "H")  # raised by 0x8000, because viper loads are unsigned
        self._size = size
        self._groups = width if each_column else 1

    @micropython.viper
    def store(self, rows: object, count: int, at: int) -> int:
        values = ptr32(rows)
        ring = ptr16(self._ring)
        size = int(self._size)
        for index in range(count):
            value = values[index] + 0x8000
            ring[at] = 0 if value < 0 else 0xFFFF if value > 0xFFFF else value
            at = at + 1 if at + 1 < size else 0
        return 0

    @micropython.viper
    def fill(self, buffer: object, oldest: int) -> int:
        ring = ptr16(self._ring)
        window = ptr8(buffer)
        size = int(self._size)
        groups = int(self._groups)
        for group in range(groups):
            low = 0xFFFF
            high = 0
            at = group
            while at < size:
                value = ring[at]
                low = value if value < low else low
                high = value if value > high else high
                at += groups
            span = high - low if high > low else 1
            at = group
            while at < size:
                value = ring[at + oldest if at + oldest < size else at + oldest - size]
                window[at] = (((value - low) * 255 + (span >> 1)) // span) ^ 0x80
                at += groups
        return 0
