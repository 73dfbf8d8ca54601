"""Copies the model's channels out of frames, stands in for missing values, and filters."""

from edge.compat import const, micropython, ptr16
from edge.frontend.window import zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

RESTART = const(0)  # what a missing value does
HOLD = const(1)
ZERO = const(2)


class Cleaner:
    def __init__(
        self, spec: "dict[str, Any]", columns: "array[int]", width: int, batch: int
    ) -> None:
        self._columns, self._count, self._width = columns, len(columns), width
        self._missing = spec["missing"]
        self._bridge = spec["bridge"]  # how many frames in a row may be missing altogether
        self._last = zeros(self._count, "H")
        self.frames = zeros(batch * self._count, "H")
        self._filter = None
        if spec["lowpass"]:
            from edge.frontend.lowpass import LowPass

            self._filter = LowPass(spec["lowpass"], self._count)

    def reset(self) -> None:
        self._grace = 0
        for channel in range(self._count):
            self._last[channel] = 0
        if self._filter:
            self._filter.reset()

    def take(self, frames: "array[int]", start: int, count: int) -> int:
        """Fills `frames`, and returns their number: fewer than `count` if a gap follows."""
        count = self._copy(frames, start, count)
        if count and self._filter:
            self._filter.apply(self.frames, count)
        return count

    @micropython.viper
    def _copy(self, frames: object, start: int, count: int) -> int:
        counts = ptr16(frames)
        columns = ptr16(self._columns)
        last = ptr16(self._last)
        copies = ptr16(self.frames)
        channels = int(self._count)
        width = int(self._width)
        policy = int(self._missing)
        bridge = int(self._bridge)
        grace = int(self._grace)
        for frame in range(count):
            at = (start + frame) * width
            missing = 0
            for k in range(channels):
                bits = counts[at + columns[k]] & 0xFFFF
                if bits == 0x8000:
                    missing += 1
                    bits = last[k] if policy == HOLD else 0
                last[k] = copies[frame * channels + k] = bits
            grace = grace - 1 if missing >= (1 if policy == RESTART else channels) else bridge
            if grace < 0:
                return frame
        self._grace = grace
        return count
