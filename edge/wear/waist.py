"""Steps, posture and sideways sway from the waist's accelerometer, however it is turned."""

from edge.compat import const
from edge.wear.walk import CONTACT, UNKNOWN_SIDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.wear.foot import Foot
    from edge.wear.signals import Means
    from edge.wear.walk import Walk

_G = const(4098)  # in counts
_LEAST_BOUNCE = const(90)
_MOVEMENT = const(50)  # 12 mg over the three axes, well above a resting sensor's noise
_MOST_SWAY = const(500)  # in one block; more than this is a turn
_SWAPPED_SWAY = const(-8000)  # 0.15 m/s^2 the wrong way for some 10 s
_SURE_SWAY = const(8000)
_STEPS_IN_RHYTHM = const(3)


class Waist:
    """`axes` are the three accelerations and, beside two insoles, the rate of roll."""

    def __init__(self, axes: "Means", block: int, walk: "Walk") -> None:
        self._axes = axes
        self._rolls = len(axes.columns) > 3
        self._block = block
        self._walk = walk
        self._gravity = [0, 0, 0]  # 16 times its counts
        self._recent = [0] * _STEPS_IN_RHYTHM

    def reset(self, index: int) -> None:
        for axis in range(len(self._axes.columns)):
            self._axes.take(axis, 0)
        self._started = self._falling = False
        self._speed = self._peak = self._upward = self._roll = 0
        self.steps = self._sway = self._dip = 0
        self.moved = self._rise = self._last = index

    def upright_percent(self) -> int:
        """How much of gravity lies along x."""
        return self._gravity[0] * 100 // (16 * _G)

    def feet_seem_swapped(self) -> bool:
        """Only if both the sideways push and the pelvis's dip say so."""
        return self._sway < _SWAPPED_SWAY and self._dip < 0

    def follow(self, index: int, feet: "list[Foot]") -> None:
        """Take the block that ends at `index`. Steps count only where no insole works."""
        take, gravity = self._axes.take, self._gravity
        if not self._started:
            for axis in range(3):
                gravity[axis] = take(axis, 0) << 4
            self._started = any(gravity)
        x, y, z = gravity[0] >> 4, gravity[1] >> 4, gravity[2] >> 4
        dx, dy, dz = take(0, x) - x, take(1, y) - y, take(2, z) - z
        gravity[0] += dx
        gravity[1] += dy
        gravity[2] += dz
        if abs(dx) + abs(dy) + abs(dz) > _MOVEMENT:
            self.moved = index
        if self._rolls:
            roll_rate = take(3, 0)
            if self._sway < _SURE_SWAY:
                self._follow_sway(dy, roll_rate, index, feet)
            elif not self._walk.walking:  # nobody exchanges insoles in mid-walk
                self._sway = self._roll = 0
        for foot in feet:
            if not (foot.silent or foot.flat(index)):  # the insoles show the steps, and better
                self.steps = 0
                return
        upward = ((dx >> 2) * (x >> 1) + (dy >> 2) * (y >> 1) + (dz >> 2) * (z >> 1)) // (_G >> 3)
        if self._upward < 0 <= upward:  # the fall is being caught: a foot has landed
            late = self._block * upward // (upward - self._upward)
            self._rise = index - late
        self._upward = upward
        # A leaky sum is nearly the vertical speed, in which the impacts' ringing is small.
        self._speed = speed = self._speed * 3 // 4 + upward
        # A slow walker's trunk bounces again after each landing, but less than the first time.
        level = max(_LEAST_BOUNCE, self._peak * 7 // 8)
        self._peak = max(speed, level)
        if index - self._last > self._walk.second * 2:
            self.steps = 0
        if speed < -_LEAST_BOUNCE // 2:
            self._falling = True
        elif speed > level and self._falling:
            self._falling = False
            self._step(self._rise, all(foot.silent for foot in feet))

    def _follow_sway(self, sideways: int, roll_rate: int, index: int, feet: "list[Foot]") -> None:
        """On the left foot the body is pushed to the right, and first the right hip dips."""
        walk = self._walk
        # The pelvis's roll tips as much gravity into that axis. A count of the gyroscope, held for
        # a second, tips 5 counts.
        turned = 5 * roll_rate * self._block // walk.second
        self._roll += turned - (self._roll >> 4)
        if walk.walking:
            left, right = feet
            push = max(-_MOST_SWAY, min(sideways + self._roll - turned // 2, _MOST_SWAY))
            self._sway += push * (left.loaded - right.loaded) - (self._sway >> 7)
            if index - walk.last_step < walk.second // 4:
                dip = roll_rate if left.last_contact > right.last_contact else -roll_rate
                self._dip += dip - (self._dip >> 6)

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
