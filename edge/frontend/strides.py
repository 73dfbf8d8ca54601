"""A row of timings for each stride, from step detection on the model's own channels."""

from edge.frontend.window import TIMING_COUNT, zeros
from edge.wear import CONTACT, TOE_OFF, Wear

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterable, Sequence
    from typing import Any

    from edge.channels import ChannelSpec

_LONGEST_S = 3  # anything longer is a turn or a pause
_RECENT = 9  # strides, of which the median is the usual one
_TOLERANCE_PERCENT = 30
_NEVER = -1


class Strides:
    def __init__(
        self,
        channels: "Sequence[ChannelSpec]",
        columns: "Iterable[int]",
        rate_mhz: int,
        windows: "Sequence[Any]",
    ) -> None:
        # A detector of its own: timings must not depend on what else a unit has, or on when its
        # recording began.
        visible = [("", "", 1, 1)] * len(channels)
        for column in columns:
            visible[column] = channels[column]
        self._wear = Wear(visible, rate_mhz)
        self._rate_mhz = rate_mhz
        self._windows = windows
        self._row = zeros(TIMING_COUNT)
        self._recent = zeros(_RECENT)
        self._contacts, self._toe_offs = zeros(2), zeros(2)
        self.reset()

    def reset(self) -> None:
        self._wear.reset(0)
        self._wear.take_events()
        self._seen = 0
        self._contacts[0] = self._contacts[1] = self._right_start = self._right_off = _NEVER

    def suffice(self) -> bool:
        for window in self._windows:  # noqa: SIM110 (a generator would allocate)
            if not window.full:
                return False
        return True

    def feed(self, frames: "array[int]", start: int, count: int) -> None:
        self._wear.feed(frames, start, count)
        for index, kind, side in self._wear.take_events():
            if side < 2 and kind == TOE_OFF:
                self._toe_offs[side] = index
            elif side < 2 and kind == CONTACT:
                if side:
                    self._right_start, self._right_off = self._contacts[1], self._toe_offs[1]
                else:
                    self._end_stride(self._contacts[0], self._toe_offs[0], index)
                self._contacts[side] = index

    def _end_stride(self, start: int, off: int, end: int) -> None:
        right_start, right_off, right_end = self._right_start, self._right_off, self._contacts[1]
        if not (_NEVER < right_start < start < right_end < end and start < off < end):
            return
        left, right = end - start, right_end - right_start
        if not right_start < right_off < right_end or not self._usual(left, right):
            return
        both = max(right_off - start, 0) + max(off - right_end, 0)
        row = self._row
        row[0], row[1] = self._ms(left), self._ms(right)
        self._put(2, 4, end - off, left)
        self._put(3, 5, right_end - right_off, right)
        self._put(6, 8, off - start, left)
        self._put(7, 9, right_off - right_start, right)
        self._put(10, 11, both, left)
        for window in self._windows:
            window.add(row, 1)

    def _put(self, time_at: int, share_at: int, frames: int, stride: int) -> None:
        self._row[time_at] = self._ms(frames)
        self._row[share_at] = (frames * 10000 + stride // 2) // stride

    def _ms(self, frames: int) -> int:
        return (frames * 1000000 + self._rate_mhz // 2) // self._rate_mhz

    def _usual(self, left: int, right: int) -> bool:
        if max(left, right) > _LONGEST_S * self._rate_mhz // 1000:
            return False
        self._recent[self._seen % _RECENT] = left
        self._seen += 1
        median = self._median(min(self._seen, _RECENT))
        return max(abs(left - median), abs(right - median)) * 100 <= median * _TOLERANCE_PERCENT

    def _median(self, count: int) -> int:
        """The largest that has at most half below it. Sorting would allocate."""
        median = 0
        for k in range(count):
            below = 0
            for other in range(count):
                below += self._recent[other] < self._recent[k]
            if below <= count // 2:
                median = max(median, self._recent[k])
        return median
