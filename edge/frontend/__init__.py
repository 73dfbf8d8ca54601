"""From frames of counts to the int8 windows of a model, in integers.

docs/models.md specifies the stages, and `host_sdk.model.front_end` is their twin on the host. A
stage is imported only if the model uses it.
"""

from array import array

from edge.compat import const, micropython, ptr16, ptr32
from edge.frontend.window import Window, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from edge.channels import ChannelSpec

VERSION = 1
RESTART, HOLD, ZERO = 0, 1, 2  # what a missing value does
_MISSING_BITS = const(0x8000)  # edge.channels.MISSING, as viper loads it


def rate_suits(wanted_mhz: int, rate_mhz: int) -> bool:
    """To within 1%. A model that states no rate has 0."""
    return not wanted_mhz or abs(rate_mhz - wanted_mhz) <= wanted_mhz // 100


class FrontEnd:
    def __init__(
        self, spec: "dict[str, Any]", channel_specs: "Sequence[ChannelSpec]", rate_mhz: int
    ) -> None:
        if spec["version"] != VERSION:
            raise ValueError("the front end is of another version")
        if not rate_suits(spec["rate_mhz"], rate_mhz):
            raise ValueError("the model needs another rate")
        self._columns = _find_columns(spec["channels"], channel_specs)
        self._width = len(channel_specs)
        self._count = count = len(self._columns)
        self._frame, self._row = zeros(count), zeros(count)
        self._hop, self._decimate, self._pick = spec["hop"], spec["decimate"], spec["pick"]
        if min(count, self._hop, self._decimate) < 1:
            raise ValueError("the front end is empty")
        self._missing = spec["missing"]
        self._tolerated = 0 if self._missing == RESTART else count - 1
        self._bridge = spec["bridge"]  # how many frames in a row may be missing altogether
        self.gated = bool(spec["gated"])

        self._windows = [Window(part, count) for part in spec["inputs"]]
        self._signals = [window for window in self._windows if not window.of_strides]
        self._rows = max([window.rows for window in self._signals] or [self._hop])
        self.window_frames = self._rows * self._decimate
        self._filter = self._weight = self._peaks = self._strides = None
        self._add_stages(spec, channel_specs)
        self._slides = not self._peaks and any(window.slides for window in self._signals)
        self._fresh = False
        self.reset()

    def _add_stages(self, spec: "dict[str, Any]", channels: "Sequence[ChannelSpec]") -> None:
        if spec["lowpass"]:
            from edge.frontend.lowpass import LowPass

            self._filter = LowPass(spec["lowpass"], self._count)
        if spec["weight"]:
            from edge.frontend.weight import BodyWeight

            self._weight = BodyWeight(spec["weight"], self._count)
        if spec["peak"] >= 0:
            from edge.frontend.peaks import Peaks

            self._peaks = Peaks(spec["peak"], self._rows)
        timings = [window for window in self._windows if window.of_strides]
        if timings:
            from edge.frontend.strides import Strides

            self._strides = Strides(channels, self._columns, spec["rate_mhz"], timings)

    def reset(self) -> None:
        """Forget all that came before."""
        if self._fresh:
            return  # a silent sensor asks for this at every frame
        self._fresh = True
        self.ready = self._follows = False
        self._phase = self._grace = 0
        self._due = self._rows
        for channel in range(self._count):
            self._frame[channel] = 0
        for window in self._windows:
            window.reset()
        if self._filter:
            self._filter.reset()
        if self._weight:
            self._weight.reset()
        if self._strides:
            self._strides.reset()

    def feed(self, frames: "array[int]", start: int, count: int) -> int:
        """Take frames until `ready` is set, up to `count` of them. Returns how many."""
        at, stop = start, start + count
        while at < stop and not self.ready:
            if self._gather(frames, at * self._width) <= self._tolerated:
                self._grace = self._bridge
            else:
                self._grace = max(self._grace - 1, -1)
            if self._grace < 0:
                self.reset()
            else:
                self._fresh = False
                if self._strides:
                    self._strides.feed(frames, at, 1)
                if self._add(self._filter.step(self._frame) if self._filter else self._frame):
                    self._end_row()
            at += 1
        return at - start

    def fill(self, inputs: "Sequence[Any]") -> bool:
        """Write the ready window. True if it is the last one written, moved on by one hop."""
        for index in range(len(self._windows)):
            self._windows[index].fill(inputs[index])
        follows = self._follows
        self.ready, self._follows = False, self._slides
        return follows

    def skip(self) -> None:
        self.ready = self._follows = False

    def _end_row(self) -> None:
        row = self._row
        if self._weight:
            self._weight.divide(row)
        for window in self._signals:
            window.add(row)
        if self._due:
            self._due -= 1
        if (not self._peaks or self._peaks.passed(row)) and not self._due:
            self._due = self._hop
            self.ready = not self._strides or self._strides.suffice()

    @micropython.viper
    def _gather(self, frames: object, at: int) -> int:
        """Returns how many of the model's channels are missing."""
        counts = ptr16(frames)
        columns = ptr16(self._columns)
        frame = ptr32(self._frame)
        missing = 0
        for channel in range(int(self._count)):
            bits = counts[at + columns[channel]] & 0xFFFF
            if bits != _MISSING_BITS:
                frame[channel] = (bits ^ 0x8000) - 0x8000
            else:
                missing += 1
                if int(self._missing) == int(ZERO):
                    frame[channel] = 0
        return missing

    @micropython.viper
    def _add(self, frame: object) -> int:
        """Returns 1 when the frame completes a row."""
        values = ptr32(frame)
        row = ptr32(self._row)
        count = int(self._count)
        phase = int(self._phase) + 1
        decimate = int(self._decimate)
        self._phase = phase if phase < decimate else 0
        if phase == 1 or self._pick:
            for channel in range(count):
                row[channel] = values[channel]
        elif phase < decimate:
            for channel in range(count):
                row[channel] += values[channel]
        else:
            for channel in range(count):
                row[channel] = (row[channel] + values[channel] + (decimate >> 1)) // decimate
        return 1 if phase == decimate else 0


def _find_columns(groups: "list[Any]", channel_specs: "Sequence[ChannelSpec]") -> "array[int]":
    column_of = {spec[0]: column for column, spec in enumerate(channel_specs)}
    columns = array("H")
    for unit, numerator, denominator, names in groups:
        for name in names.split("\n"):
            column = column_of.get(name)
            if column is None or tuple(channel_specs[column][1:]) != (unit, numerator, denominator):
                raise ValueError("the model needs %s in %s" % (name, unit))
            columns.append(column)
    return columns
