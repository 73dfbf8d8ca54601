"""One of a model's inputs: its columns, their scaling to int8, and the last rows of them."""

from array import array

from edge.compat import micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FIXED, ROOT, WHOLE_WINDOW, EACH_COLUMN = 0, 1, 2, 3  # scalings
TIMING_COUNT = 12  # values in a row of stride timings


def zeros(count: int, kind: str = "i") -> "array[int]":
    return array(kind, bytes(count * (4 if kind == "i" else 2)))


def check(condition: object) -> None:
    """Viper checks no bounds, so each stage checks its settings once."""
    if not condition:
        raise ValueError("the front end is damaged")


class Window:
    def __init__(self, spec: "list[Any]", width: int, batch: int) -> None:
        self.of_strides, self.rows, sums, distances, scaling, self._zero, gains, roots = spec
        width = TIMING_COUNT if self.of_strides else width
        self._stages: list[Any] = []
        if sums:
            from edge.frontend.sums import Sums

            self._stages.append(Sums(sums, width, batch))
            width = self._stages[-1].width
        if distances:
            from edge.frontend.distances import Distances

            self._stages.append(Distances(distances, width, batch))
            width = len(distances)
        check(self.rows > 0)
        self._width, self._size = width, self.rows * width
        self.slides = scaling <= ROOT
        if self.slides:
            self._gains, self._roots = array("i", gains), roots
            check(len(self._gains) in (3, 3 * width) and len(roots) == 256 * scaling)
            self._ring = bytearray(self._size)
        else:
            from edge.frontend.minmax import MinMax

            self._minmax = MinMax(self._size, width, scaling == EACH_COLUMN)
        self.reset()

    def reset(self) -> None:
        self._at = 0
        self.full = False

    def add(self, rows: "array[int]", count: int) -> None:
        for stage in self._stages:
            stage.apply(rows, count)
            rows = stage.rows
        count *= self._width
        if self.slides:
            self._scale(rows, count, self._at, len(self._gains), len(self._roots))
        else:
            self._minmax.store(rows, count, self._at)
        self._at += count
        if self._at >= self._size:
            self._at %= self._size
            self.full = True

    def fill(self, buffer: "Any") -> None:
        check(len(buffer) == self._size)
        if self.slides:
            older = self._size - self._at
            _copy(0, older, self._ring, self._at, buffer)
            _copy(older, self._size, self._ring, -older, buffer)
        else:
            self._minmax.fill(buffer, self._at)

    @micropython.viper
    def _scale(self, rows: object, count: int, at: int, gains_size: int, root: int) -> int:
        values = ptr32(rows)
        gains = ptr32(self._gains)  # offset, gain, and the distance at which any value saturates
        roots = ptr8(self._roots)  # 16 * sqrt(index), rounded down
        ring = ptr8(self._ring)
        size = int(self._size)
        zero = int(self._zero) + 128
        offset = gain = limit = k = index = 0
        while index < count:
            if k < gains_size:  # columns that share their gains load them once
                offset = gains[k]
                gain = gains[k + 1]
                limit = gains[k + 2]
                k = 0 if k + 3 == gains_size and k else k + 3
            value = values[index] - offset
            value = (limit if value > limit else 0 - limit if value + limit < 0 else value) * gain
            if root:
                square = (value + 0x2000) >> 14
                value = 0 if square < 1 else 255
                if value and square < 255 * 255:
                    value = roots[square >> 4] >> 2 if square < 4096 else roots[square >> 8]
                    while value * value + value < square:
                        value += 1
            else:
                value = ((value + 0x200000) >> 22) + zero
                if value >> 8:
                    value = 0 if value < 0 else 255
            ring[at] = value ^ 0x80
            index += 1
            at += 1
            if at == size:
                at = 0
        return 0


@micropython.viper
def _copy(at: int, stop: int, source: object, shift: int, target: object) -> int:
    """Slices would allocate."""
    old = ptr8(source)
    new = ptr8(target)
    while at < stop:
        new[at] = old[at + shift]
        at += 1
    return 0
