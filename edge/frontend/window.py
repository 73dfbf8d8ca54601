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
    def __init__(self, spec: "list[Any]", width: int) -> None:
        self.of_strides, self.rows, sums, distances, scaling, self._zero, gains = spec
        width = TIMING_COUNT if self.of_strides else width
        self._stages: list[Any] = []
        if sums:
            from edge.frontend.sums import Sums

            self._stages.append(Sums(sums, width))
            width = len(self._stages[-1].values)
        if distances:
            from edge.frontend.distances import Distances

            self._stages.append(Distances(distances, width))
            width = len(distances)
        check(self.rows > 0)
        self._width, self._size = width, self.rows * width
        self.slides = scaling <= ROOT
        if self.slides:
            self._root = scaling == ROOT
            self._gains = array("i", gains)
            check(len(self._gains) in (3, 3 * width))
            self._gains_step = 3 if len(self._gains) > 3 else 0
            self._ring = bytearray(self._size)
        else:
            from edge.frontend.minmax import MinMax

            self._minmax = MinMax(self._size, width, scaling == EACH_COLUMN)
        self.reset()

    def reset(self) -> None:
        self._at = 0
        self.full = False

    def add(self, row: "array[int]") -> None:
        for stage in self._stages:
            stage.apply(row)
            row = stage.values
        if self.slides:
            self._scale(row, self._at)
        else:
            self._minmax.store(row, self._at)
        self._at += self._width
        if self._at == self._size:
            self._at = 0
            self.full = True

    def fill(self, buffer: "Any") -> None:
        check(len(buffer) == self._size)
        if self.slides:
            newer = self._at
            _copy(self._ring, newer, buffer, 0, self._size - newer)
            _copy(self._ring, 0, buffer, self._size - newer, newer)
        else:
            self._minmax.fill(buffer, self._at)

    @micropython.viper
    def _scale(self, row: object, at: int) -> int:
        values = ptr32(row)
        gains = ptr32(self._gains)  # offset, gain, and the distance at which any value saturates
        ring = ptr8(self._ring)
        step = int(self._gains_step)
        zero = int(self._zero) + 128
        root = int(self._root)
        k = 0
        for column in range(int(self._width)):
            value = values[column] - gains[k]
            limit = gains[k + 2]
            if value > limit:
                value = limit
            elif value + limit < 0:
                value = 0 - limit
            value *= gains[k + 1]
            if root:
                square = (value + 0x2000) >> 14
                value = 0
                bit = 128 if square > 0 else 0
                while bit:
                    trial = value | bit
                    if trial * trial - trial < square:  # the root is above trial - 1/2
                        value = trial
                    bit >>= 1
            else:
                value = ((value + 0x200000) >> 22) + zero
                value = 0 if value < 0 else 255 if value > 255 else value
            ring[at + column] = value ^ 0x80
            k += step
        return 0


@micropython.viper
def _copy(source: object, start: int, target: object, at: int, count: int) -> int:
    """Slices would allocate."""
    old = ptr8(source)
    new = ptr8(target)
    for k in range(count):
        new[at + k] = old[start + k]
    return 0
