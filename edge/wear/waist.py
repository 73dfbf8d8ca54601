"""Steps, posture and sideways sway from the waist's accelerometer, however it is turned."""

from edge.compat import const
from edge.wear.walk import CONTACT, UNKNOWN_SIDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.wear.foot import Foot
    from edge.wear.signals import Signal
    from edge.wear.walk import Walk

_G = const(4098)  # in counts
_LEAST_BOUNCE = const(90)
_MOVEMENT = const(40)  # 10 mg: breathing in a chair exceeds it, noise on a table does not
_STEPS_IN_RHYTHM = const(3)


class Waist:
    def __init__(self, axes: "list[Signal]", block: int, walk: "Walk") -> None:
        self._axes = axes
        self._block = block
        self._walk = walk
        self._gravity = [0, 0, 0]  # 16 times its counts
        self._recent = [0] * _STEPS_IN_RHYTHM

    def reset(self, index: int) -> None:
        self._started = self._falling = False
        self._speed = self._size = self._upward = self._sideways = 0
        self.steps = self.sway = self.up = 0
        self.moved = self._rise = self._last = index

    def follow(self, index: int, feet: "list[Foot]", leads: bool) -> None:
        """Take the block that ends at `index`. Steps count only if the waist `leads`."""
        upward = 0
        for axis in range(3):
            values = self._axes[axis].values
            mean = sum(values) // len(values)
            if not self._started:
                self._gravity[axis] = mean << 4
            gravity = self._gravity[axis] >> 4
            change = mean - gravity
            self._gravity[axis] += change
            upward += (change >> 1) * gravity // (_G >> 1)
            if abs(change) > _MOVEMENT:
                self.moved = index
            if axis == 1 and len(feet) == 2 and self._walk.walking:
                # On the left foot alone, the body is pushed to the right.
                self.sway += change * (feet[0].loaded - feet[1].loaded) - (self.sway >> 6)
        self._started = True
        self.up = (self._gravity[0] >> 4) * 100 // _G
        if self._upward < 0 <= upward:  # the fall is being caught: a foot has landed
            late = self._block * upward // (upward - self._upward)
            self._rise = index - late - self._block // 2
        self._upward = upward
        # A leaky sum is nearly the vertical speed, in which the impacts' ringing is small.
        self._speed = speed = self._speed * 5 // 8 + upward
        self._size += (abs(speed) - self._size) >> 3
        level = max(_LEAST_BOUNCE, self._size // 2)
        if index - self._last > self._walk.second * 2:
            self.steps = 0
        if speed < -level // 2:
            self._falling = True
        elif speed > level and self._falling:
            self._falling = False
            self._step(self._rise, leads)

    def _step(self, index: int, leads: bool) -> None:
        if self.steps and index - self._last < self._walk.second // 4:
            return
        self._last = self._recent[self.steps % _STEPS_IN_RHYTHM] = index
        self.steps += 1
        if not leads or self.steps < _STEPS_IN_RHYTHM:
            return
        # Single jolts are not steps, so the first few are held back until they make a rhythm.
        for contact in self._recent if self.steps == _STEPS_IN_RHYTHM else (index,):
            self._walk.events.append((contact, CONTACT, UNKNOWN_SIDE))
            self._walk.step(contact, UNKNOWN_SIDE, True)
