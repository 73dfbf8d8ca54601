"""Columns that are the length of a vector of up to three differences."""

from edge.compat import const, micropython, ptr8, ptr32
from edge.frontend.window import check, zeros

LONGEST_SIDE = const(26754)  # three such squares still fit in 31 bits


class Distances:
    def __init__(self, sizes: bytes, width: int, batch: int) -> None:
        """Each column takes its size in values. Size 0 passes one value on as it is."""
        check(max(sizes) <= 3 and sum(size or 1 for size in sizes) == width)
        self._sizes, self._width = sizes, len(sizes)
        self.rows = zeros(batch * len(sizes))

    @micropython.viper
    def apply(self, rows: object, count: int) -> int:
        sides = ptr32(rows)
        sizes = ptr8(self._sizes)
        values = ptr32(self.rows)
        width = int(self._width)
        at = 0
        for index in range(count * width):
            size = sizes[index % width]
            length = sides[at]
            if size:
                square = 0
                for k in range(size):
                    side = sides[at + k]
                    if side > LONGEST_SIDE or side + LONGEST_SIDE < 0:
                        side = LONGEST_SIDE
                    square += side * side
                length = 0
                bit = 0x8000
                while bit:
                    extra = ((length << 1) + bit) * bit  # what the bit adds to the square
                    if extra <= square:
                        square -= extra
                        length += bit
                    bit >>= 1
            values[index] = length
            at += size if size else 1
        return 0
