"""Forces as shares of body weight, which is the mean of their sum while someone stands or walks."""

from array import array

from edge.compat import const, micropython, ptr16, ptr32
from edge.frontend.window import check, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WEIGHT_BITS = const(14)  # one body weight is 2**14 counts
LARGEST_LOAD = const(0xFFFFF)
MOST_ROWS = 1024  # so that the loads' sum stays a small integer


class BodyWeight:
    def __init__(self, spec: "list[Any]", width: int) -> None:
        channels, self._rows, self._least = spec
        self._channels = array("H", channels)
        self._count = len(self._channels)
        check(max(self._channels) < width and 0 < self._rows <= MOST_ROWS and self._least > 0)
        self._loads = zeros(self._rows)
        self._state = zeros(3)  # the sum of the loads, their number, and where the next goes

    def reset(self) -> None:
        self._state[0] = self._state[1] = self._state[2] = 0

    @micropython.viper
    def divide(self, row: object) -> int:
        values = ptr32(row)
        channels = ptr16(self._channels)
        state = ptr32(self._state)
        count = int(self._count)
        load = 0
        for k in range(count):
            load += values[channels[k]]
        weight = int(self._least)
        if load >= weight:
            load = load if load < LARGEST_LOAD else LARGEST_LOAD
            loads = ptr32(self._loads)
            rows = int(self._rows)
            at = state[2]
            if state[1] < rows:
                state[1] += 1
            else:
                state[0] -= loads[at]
            state[0] += load
            loads[at] = load
            state[2] = at + 1 if at + 1 < rows else 0
        if state[1]:
            weight = state[0] // state[1]
        for k in range(count):
            share = ((values[channels[k]] << WEIGHT_BITS) + (weight >> 1)) // weight
            values[channels[k]] = 32767 if share > 32767 else -32767 if share < -32767 else share
        return 0
