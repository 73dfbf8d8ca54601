"""Columns that are weighted sums of channels."""

from array import array

from edge.compat import micropython, ptr32
from edge.frontend.window import check, zeros


class Sums:
    def __init__(self, packed: bytes, width: int, batch: int) -> None:
        """Each sum is its number of terms, a constant, then a channel and a weight a term."""
        self._program = program = array("i", packed)
        at = self.width = 0
        while at < len(program):
            stop = at + 2 + 2 * program[at]
            check(at < stop <= len(program))
            check(all(0 <= program[k] < width for k in range(at + 2, stop, 2)))
            at = stop
            self.width += 1
        self._channels = width
        self.rows = zeros(batch * self.width)

    @micropython.viper
    def apply(self, rows: object, count: int) -> int:
        program = ptr32(self._program)
        values = ptr32(rows)
        sums = ptr32(self.rows)
        channels = int(self._channels)
        width = int(self.width)
        for row in range(count):
            row_at = row * channels
            at = 0
            for column in range(row * width, row * width + width):
                stop = at + 2 + (program[at] << 1)
                total = program[at + 1]
                at += 2
                while at < stop:
                    total += values[row_at + program[at]] * program[at + 1]
                    at += 2
                sums[column] = total
        return 0
