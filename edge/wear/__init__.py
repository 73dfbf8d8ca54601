"""Steps, walking and sensor health, in integers, and the gate that a window must pass.

Frames are gathered into blocks of about 80 ms, counted from the last `reset`, and every decision is
taken at the end of a block. So results don't depend on how the frames arrive.
"""

from edge.channels import AXES, IMU_SITES, SIDES
from edge.wear.foot import Foot
from edge.wear.health import Health
from edge.wear.signals import Means, Signal, foot_columns, imu_columns
from edge.wear.waist import Waist
from edge.wear.walk import CONTACT, TOE_OFF, UNKNOWN_SIDE, WALK_START, WALK_STOP, Walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from edge.channels import ChannelSpec
    from edge.wear.walk import Event

__all__ = ("CONTACT", "TOE_OFF", "UNKNOWN_SIDE", "WALK_START", "WALK_STOP", "Wear")


class Wear:
    def __init__(self, channel_specs: "Sequence[ChannelSpec]", rate_mhz: int) -> None:
        names = [spec[0] for spec in channel_specs]
        second = max(1, (rate_mhz + 500) // 1000)
        self._width = len(names)
        self._every = max(1, second // 100)  # faster signals are read at about 100 Hz
        slots = max(1, (second * 8 + 50 * self._every) // (100 * self._every))
        self._block = slots * self._every
        self._walk = Walk(second)
        self._health = Health(self._width, second, self._walk)
        self._signals: list[Signal | Means] = []
        self._feet: list[Foot] = []
        self._waist: Waist | None = None
        for side, name in enumerate(SIDES):
            columns = foot_columns(names, name)
            if columns:
                force = Signal(columns, slots)
                foot = Foot(side, force, channel_specs[columns[0]][1], self._every, self._walk)
                self._signals.append(force)
                self._feet.append(foot)
                self._health.add(name, columns, foot)
        for site in IMU_SITES:
            columns = imu_columns(names, site)
            if columns:
                if site == "waist" and all("waist_acc_" + axis in names for axis in AXES):
                    rolls = len(self._feet) == 2 and len(columns) == 6
                    axes = Means(columns[:3] + columns[5:] * rolls)
                    self._signals.append(axes)
                    self._health.waist = self._waist = Waist(axes, self._block, self._walk)
                self._health.add(site, columns, None)
        self.reset(0)

    def reset(self, sample_index: int) -> None:
        """Start afresh: the next frame has this index. A walk that was under way ends."""
        self._index = sample_index
        self._filled = 0
        self._walk.reset(sample_index)
        self._health.reset(sample_index)
        for foot in self._feet:
            foot.reset(sample_index)
        if self._waist:
            self._waist.reset(sample_index)
        self.walking = False
        self.faults: tuple[str, ...] = self._health.faults

    def rely_on(self, channel_names: "Sequence[str] | None") -> None:
        """Let only faults of the sensors behind these channels close the gate. None means all."""
        self._health.rely_on(channel_names)

    def feed(self, frames: "array[int]", start: int, count: int) -> None:
        """Take `count` frames, beginning with frame `start` of `frames`."""
        width, every, block = self._width, self._every, self._block
        while count:
            filled = self._filled
            taken = min(count, block - filled)
            slot = (filled + every - 1) // every
            stop = (filled + taken + every - 1) // every
            at = (start + slot * every - filled) * width
            for signal in self._signals:
                signal.gather(frames, at, every * width, slot, stop)
            start += taken
            count -= taken
            self._index += taken
            self._filled = (filled + taken) % block
            if not self._filled:
                self._end_block(frames, (start - 1) * width)

    def take_events(self) -> "Sequence[Event]":
        """(sample index, kind, side) since the last call, dated back to when each happened."""
        events = self._walk.events
        if not events:
            return ()
        self._walk.events = []
        return events

    def allows(self, window_frames: int) -> bool:
        """Whether the window that ends here holds walking, measured by healthy sensors."""
        if self._health.last_fault() > self._index - window_frames:
            return False
        return not self._signals or self._walk.fills(self._index, window_frames)

    def _end_block(self, frames: "array[int]", last_frame_at: int) -> None:
        index = self._index
        for foot in self._feet:
            foot.follow(index - self._block)
        if self._waist:
            self._waist.follow(index, self._feet)
        self.walking = self._walk.update(index)
        if index >= self._health.due:
            self._health.check(frames, last_frame_at, index)
            self.faults = self._health.faults
        elif self._health.listening:
            self._health.listen(frames, last_frame_at)
