"""From frames of counts to the int8 windows of a model, in integers.

docs/models.md specifies the stages, and `host_sdk.model.front_end` is their twin on the host. A
stage is imported only if the model uses it. Stages take several rows a call, because a call costs
as much as a row.
"""

from array import array

from edge.compat import micropython, ptr16, ptr32
from edge.frontend.window import Window, check, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from edge.channels import ChannelSpec

VERSION = 1


def rate_suits(wanted_mhz: int, rate_mhz: int) -> bool:
    """To within 1%. A model that states no rate has 0."""
    return not wanted_mhz or abs(rate_mhz - wanted_mhz) <= wanted_mhz // 100


def batch_rows(channels: int) -> int:
    return max(1, min(8, 256 // channels))


class FrontEnd:
    def __init__(
        self, spec: "dict[str, Any]", channel_specs: "Sequence[ChannelSpec]", rate_mhz: int
    ) -> None:
        if spec["version"] != VERSION or not rate_suits(spec["rate_mhz"], rate_mhz):
            raise ValueError("the model needs another rate or other firmware")
        columns = _find_columns(spec["channels"], channel_specs)
        count, decimate = len(columns), spec["decimate"]
        self._hop, self._decimate, self._pick = spec["hop"], decimate, spec["pick"]
        check(min(count, self._hop, decimate) > 0)
        self._columns, self._count, self._width = columns, count, len(channel_specs)
        batch = batch_rows(count)
        self._most = batch * decimate  # frames at a time
        self._sums, self._rows = zeros(count), zeros(batch * count)
        self._windows = [Window(part, count, batch) for part in spec["inputs"]]
        self._signals = [window for window in self._windows if not window.of_strides]
        self._length = max([window.rows for window in self._signals] or [self._hop])
        self.window_frames = self._length * decimate
        self.gated = bool(spec["gated"])

        self._cleaner = self._weight = self._peaks = self._strides = None
        if spec["missing"] or spec["lowpass"]:
            from edge.frontend.cleaner import Cleaner

            self._cleaner = Cleaner(spec, columns, self._width, batch)
            self._columns, self._width, self._most = array("H", range(count)), count, batch
        if spec["weight"]:
            from edge.frontend.weight import BodyWeight

            self._weight = BodyWeight(spec["weight"], count)
        if spec["peak"] >= 0:
            from edge.frontend.peaks import Peaks

            self._peaks = Peaks(spec["peak"], count, self._length)
        if len(self._signals) < len(self._windows):
            from edge.frontend.strides import Strides

            timings = [window for window in self._windows if window.of_strides]
            self._strides = Strides(channel_specs, columns, spec["rate_mhz"], timings)
        self._slides = not self._peaks and any(window.slides for window in self._signals)
        self._stages: list[Any] = [s for s in (self._cleaner, self._weight, self._strides) if s]
        self._stages.extend(self._windows)
        self._fresh = False
        self.reset()

    def reset(self) -> None:
        """Forget all that came before."""
        self.ready = self._follows = False
        self._phase = 0
        self._due = self._length  # rows until a window can end
        if not self._fresh:  # a silent sensor asks for this at every frame
            self._fresh = True
            for stage in self._stages:
                stage.reset()

    def feed(self, frames: "array[int]", start: int, count: int) -> int:
        """Take frames until `ready` is set, up to `count` of them. Returns how many."""
        at, stop, cleaner = start, start + count, self._cleaner
        while at < stop and not self.ready:
            asked = min(stop - at, self._most, (self._due or 1) * self._decimate - self._phase)
            if cleaner:
                taken = self._take(cleaner.frames, 0, cleaner.take(frames, at, asked))
            else:
                taken = self._take(frames, at, asked)
            if taken:
                self._fresh = False
                if self._strides:
                    self._strides.feed(frames, at, taken)
                self._advance(taken)
            at += taken
            if taken < asked:
                self.reset()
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

    def _advance(self, frames: int) -> None:
        frames += self._phase
        rows, count = self._rows, frames // self._decimate
        self._phase = frames % self._decimate
        if not count:
            return
        if self._weight:
            self._weight.divide(rows, count)
        for window in self._signals:
            window.add(rows, count)
        if self._due:
            self._due -= count
        if (not self._peaks or self._peaks.passed(rows, count)) and not self._due:
            self._due = self._hop
            self.ready = not self._strides or self._strides.suffice()

    @micropython.viper
    def _take(self, frames: object, start: int, count: int) -> int:
        """Decimates frames into rows. Returns how many came before one with a missing value."""
        counts = ptr16(frames)
        columns = ptr16(self._columns)
        sums = ptr32(self._sums)
        rows = ptr32(self._rows)
        channels = int(self._count)
        width = int(self._width)
        decimate = int(self._decimate)
        divisor = 1 if self._pick else decimate
        left = decimate - int(self._phase)
        at = start * width
        row_at = 0
        for frame in range(count):
            keep = -1 if left < divisor else 0  # a row's first frame replaces the sums
            k = channels
            while k:
                k -= 1
                raised = (counts[at + columns[k]] + 0x8000) & 0xFFFF  # missing becomes 0
                if not raised:
                    return frame
                sums[k] = (sums[k] & keep) + raised
            at += width
            left -= 1
            if not left:
                left = decimate
                k = channels
                while k:
                    k -= 1
                    total = sums[k] + (divisor >> 1)
                    total = total >> (divisor - 1) if divisor < 3 else total // divisor
                    rows[row_at + k] = total - 0x8000
                row_at += channels
        return count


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
