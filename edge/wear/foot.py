"""Contacts and toe-offs of one foot, at levels that follow its own recent range of load."""

from edge.compat import const
from edge.wear.walk import CONTACT, TOE_OFF

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.wear.signals import Signal
    from edge.wear.walk import Walk

# The least rise that is a step, in counts.
_LEAST_FORCE = const(1100)  # 120 N: more than a seated person's leg weighs
_LEAST_CELL_PRESSURE = const(60)  # 6 kPa, as a mean over the cells
_LEAST_VOLTAGE = const(450)  # 0.15 mV


class Foot:
    def __init__(self, side: int, force: "Signal", unit: str, every: int, walk: "Walk") -> None:
        self.side = side
        self.unit = unit
        self._values = force.values
        self._every = every
        self._walk = walk
        self._has_zero = unit in ("N", "kPa")
        self._least = _LEAST_FORCE if unit == "N" else _LEAST_VOLTAGE
        if unit == "kPa":
            self._least = _LEAST_CELL_PRESSURE * len(force.columns)

    def reset(self, index: int) -> None:
        self.loaded = self.silent = self._started = False
        self.alone = True
        self.last_contact = self._changed = self._stirred = index - 4 * self._walk.second
        self.contacts = self._low = self._high = self._level = 0
        self._onset = index

    def flat(self, index: int) -> bool:
        """Whether the load has hardly changed for two seconds."""
        return index - self._stirred > 2 * self._walk.second

    def empty(self) -> bool:
        return not self._has_zero or self._level < self._least // 4

    def follow(self, index: int) -> None:
        """Take the block that starts at `index`."""
        values, step = self._values, self._least
        least, most = min(values), max(values)
        if not self._started:
            self._started = True
            self._low, self._high, self._level = least, most, most
            self.loaded = not self._has_zero or least > step
        if abs(most - self._level) > step >> 2:
            self._level, self._stirred = most, index
        low, high = self._low, self._high
        shrink = (high - low) >> 7  # the range halves in a few seconds
        low += shrink
        high -= 2 * shrink
        self._low = low = least if least < low else low
        self._high = high = most if most > high else high
        if self._has_zero and low > high // 5:
            low = high // 5  # so that swaying on both feet unloads neither
        span = high - low
        release, onset = low + span // 5, low + span // 8
        if self.loaded:
            if least > release or span < step:
                return
        elif most <= onset:
            self._onset = index + len(values) * self._every
            return
        press = low + max(span * 2 // 5, step)
        settled = self._walk.second // 8
        for value in values:
            if self.loaded:
                if value <= release and index - self._changed > settled:
                    self.loaded = False
                    self._changed = self._onset = index
                    self._walk.events.append((index, TOE_OFF, self.side))
            elif value <= onset:
                self._onset = index + self._every
            elif value > press and index - self._changed > settled:
                self._land(max(self._onset, index - settled), index)
            index += self._every

    def _land(self, onset: int, index: int) -> None:
        self.loaded = True
        self._changed = index
        self.contacts += 1
        self._walk.events.append((onset, CONTACT, self.side))
        if onset - self.last_contact > self._walk.second * 2 // 5:  # quicker is tapping
            self._walk.step(onset, self.side, self.alone)
        self.last_contact = onset
