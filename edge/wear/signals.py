"""Which channels belong to which sensor, and their sums over one block of frames."""

from array import array

from edge.channels import AXES
from edge.compat import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def foot_columns(names: "Sequence[str]", side: str) -> "list[int]":
    """The channels that add up to a foot's load: force sensors, a total, or pressure cells."""
    for kind in ("_force_", "_force", "_pressure_"):
        columns = [column for column, name in enumerate(names) if name.startswith(side + kind)]
        if columns:
            return columns
    return []


def imu_columns(names: "Sequence[str]", site: str) -> "list[int]":
    wanted = [site + quantity + axis for quantity in ("_acc_", "_gyr_") for axis in AXES]
    return [names.index(name) for name in wanted if name in names]


class Signal:
    """The sum of some channels. Where all of them are missing, the last sum stands."""

    def __init__(self, columns: "list[int]", slots: int) -> None:
        self.columns = array("H", columns)
        self._width = len(columns)
        self.values = array("i", [0] * slots)
        self._last_slot = slots - 1

    @micropython.viper
    def gather(self, frames: object, at: int, stride: int, slot: int, stop: int) -> int:
        counts = ptr16(frames)
        columns = ptr16(self.columns)
        values = ptr32(self.values)
        width = int(self._width)
        last = values[slot - 1 if slot else int(self._last_slot)]
        while slot < stop:
            total = 0
            seen = 0
            for k in range(width):
                raised = (counts[at + columns[k]] + 0x8000) & 0xFFFF  # missing becomes 0
                if raised:
                    total += raised
                    seen += 1
            if seen:
                last = total - (seen << 15)
            values[slot] = last
            slot += 1
            at += stride
        return 0


class Means:
    """Each of some channels added up over a block, to be taken as its mean."""

    def __init__(self, columns: "list[int]") -> None:
        self.columns = array("H", columns)
        self._width = len(columns)
        self.sums = array("i", [0] * (2 * len(columns)))  # the sum and the count of each

    @micropython.viper
    def gather(self, frames: object, at: int, stride: int, slot: int, stop: int) -> int:
        counts = ptr16(frames)
        columns = ptr16(self.columns)
        sums = ptr32(self.sums)
        width = int(self._width)
        while slot < stop:
            for k in range(width):
                raised = (counts[at + columns[k]] + 0x8000) & 0xFFFF
                if raised:
                    sums[2 * k] += raised - 0x8000
                    sums[2 * k + 1] += 1
            slot += 1
            at += stride
        return 0

    def take(self, channel: int, otherwise: int) -> int:
        sums = self.sums
        at = 2 * channel
        mean = sums[at] // sums[at + 1] if sums[at + 1] else otherwise
        sums[at] = sums[at + 1] = 0
        return mean
