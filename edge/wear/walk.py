"""From steps to walking, and how much of a window the walking fills."""

from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    Event = tuple[int, int, int]  # sample index, kind, side

CONTACT = const(0)
TOE_OFF = const(1)
WALK_START = const(2)
WALK_STOP = const(3)
UNKNOWN_SIDE = const(2)

_STEPS_TO_WALK = const(3)
_LONG_AGO = const(-0x10000000)


class Walk:
    def __init__(self, second: int) -> None:
        self.second = second
        self.events: list[Event] = []
        self.walking = False
        self._steps = self._repeats = 0

    def reset(self, index: int) -> None:
        self._stop()
        self._side = UNKNOWN_SIDE
        self._interval = self._patience = 0
        self.last_step = self._first_step = self._earlier = self._paused = _LONG_AGO
        self._resumed = index

    def step(self, index: int, side: int, alone: bool) -> None:
        """Feet must take turns, unless this one is `alone` in being measured."""
        if self._steps and side == self._side and not alone:
            self._repeats += 1
            if self._repeats > 1 or not self.walking:
                return
        else:
            self._repeats = 0
        if self._steps:
            interval = index - self.last_step
            if self.walking and interval > max(2 * self._interval, self.second * 3 // 2):
                self._earlier, self._paused = self._resumed, self.last_step + self.second // 2
                self._resumed = index - self.second // 2
            self._interval = interval
        else:
            self._first_step = index
        self._steps += 1
        self._side = side
        self.last_step = index
        self._patience = self.second * (8 if alone and side != UNKNOWN_SIDE else 5) // 2
        if self._steps == _STEPS_TO_WALK:
            self.walking = True
            self.events.append((self._first_step, WALK_START, UNKNOWN_SIDE))
            self._earlier = self._resumed
            self._resumed = self._first_step - self.second // 2  # the first swing is walking too

    def update(self, index: int) -> bool:
        if self._steps and index - self.last_step > self._patience:
            self._stop()
        return self.walking

    def fills(self, index: int, window: int) -> bool:
        """Whether the wearer walks now, and did so for three quarters of the window."""
        if not self.walking:
            return False
        start = index - window
        idle = max(0, index - self.last_step - self.second * 5 // 4)
        idle += max(0, self._resumed - max(start, self._paused))
        idle += max(0, min(self._earlier, self._paused) - start)
        return idle * 4 <= window

    def _stop(self) -> None:
        if self.walking:
            self.events.append((self.last_step, WALK_STOP, UNKNOWN_SIDE))
            self._paused = self.last_step + self.second // 2
        self.walking = False
        self._steps = self._repeats = 0
