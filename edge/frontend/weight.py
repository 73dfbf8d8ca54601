"""Forces as shares of body weight, which is the mean of their sum while someone stands or walks."""

from array import array

from edge.compat import const, micropython, ptr16, ptr32
from edge.frontend.window import check, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WEIGHT_BITS = const(14)  # one body weight is 2**14 counts
LARGEST_LOAD = const(0xFFFFF)
GAIN_BITS = const(15)
MOST_ROWS = 1024  # so that the loads' sum stays a small integer


class BodyWeight:
    def __init__(self, spec: "list[Any]", width: int) -> None:
        channels, self._rows, self._least = spec
        self._channels = array("H", channels)
        self._count, self._width = len(self._channels), width
        check(max(self._channels) < width and 0 < self._rows <= MOST_ROWS and self._least > 0)
        self._loads = zeros(self._rows)
        self._state = zeros(3)  # the sum of the loads, their number, and where the next goes

    def reset(self) -> None:
        self._state[0] = self._state[1] = self._state[2] = 0

    @micropython.viper
    def divide(self, rows: object, count: int) -> int:
        values = ptr32(rows)
        channels = ptr16(self._channels)
        loads = ptr32(self._loads)
        state = ptr32(self._state)
        forces = int(self._count)
        width = int(self._width)
        least = int(self._least)
        span = int(self._rows)
        for row in range(count):
            row_at = row * width
            load = 0
            k = forces
            while k:
                k -= 1
                load += values[row_at + channels[k]]
            if load >= least:
                load = load if load < LARGEST_LOAD else LARGEST_LOAD
                at = state[2]
                if state[1] < span:
                    state[1] += 1
                else:
                    state[0] -= loads[at]
                state[0] += load
                loads[at] = load
                state[2] = at + 1 if at + 1 < span else 0
            weight = state[0] // state[1] if state[1] else least
            gain = (1 << (WEIGHT_BITS + GAIN_BITS)) // weight
            limit = weight + weight - 1
            k = forces
            while k:
                k -= 1
                at = row_at + channels[k]
                force = values[at]
                force = limit if force > limit else 0 - limit if force + limit < 0 else force
                values[at] = (force * gain + (1 << (GAIN_BITS - 1))) >> GAIN_BITS
        return 0
