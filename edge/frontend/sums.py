"""Columns that are weighted sums of channels."""

from array import array

from edge.compat import micropython, ptr32
from edge.frontend.window import check, zeros


class Sums:
    def __init__(self, packed: bytes, width: int) -> None:
        """Each sum is its number of terms, a constant, then a channel and a weight a term."""
        self._program = program = array("i", packed)
        at = self._count = 0
        while at < len(program):
            stop = at + 2 + 2 * program[at]
            check(at < stop <= len(program))
            check(all(0 <= program[k] < width for k in range(at + 2, stop, 2)))
            at = stop
            self._count += 1
        self.values = zeros(self._count)

    @micropython.viper
    def apply(self, row: object) -> int:
        program = ptr32(self._program)
        channels = ptr32(row)
        values = ptr32(self.values)
        at = 0
        for column in range(int(self._count)):
            stop = at + 2 + (program[at] << 1)
            total = program[at + 1]
            at += 2
            while at < stop:
                total += channels[program[at]] * program[at + 1]
                at += 2
            values[column] = total
        return 0
