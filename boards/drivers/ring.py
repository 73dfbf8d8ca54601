"""The insoles' codes, from a timer's interrupt to the main loop.

Only the timer moves the head and only the reader the tail, so neither needs a lock. Each frame
carries its time. A tick that was missed, or found the ring full, therefore shows as a gap.
"""

from array import array

from boards.drivers.mcp3208 import convert
from edge.compat import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from boards.drivers.mcp3208 import Converter

PERIOD_US = const(10000)
CODES = const(16)
_HALF_US = const(5000)
_SLOTS = const(160)  # a stall of 1.28 s, on top of what waits between two reads
# One bit less than the ticks have, so that no sum outgrows a small integer and allocates.
_TIME_MASK = const(0x1FFFFFFF)
_TIME_SIGN = const(0x10000000)

# After the frames' times, what the timer and the reader share.
_HEAD = const(_SLOTS)
_TAIL = const(_SLOTS + 1)
_TICKED = const(_SLOTS + 2)  # the time of the last tick
_STORED = const(_SLOTS + 3)  # and of the last frame
_GAPS = const(_SLOTS + 4)


class Ring:
    def __init__(
        self, left: "Converter", right: "Converter", ticks_us: "Callable[[], int]"
    ) -> None:
        self._converters = (left, right)
        self._ticks_us = ticks_us
        self.codes = array("H", bytearray(2 * CODES * _SLOTS))
        self._times = array("i", bytearray(4 * (_GAPS + 1)))
        self.tail = self._read = self._gaps_taken = 0

    def reset(self, delay_us: int) -> None:
        """Call it just before the timer starts. Ticks are ignored for `delay_us`."""
        times = self._times
        times[_HEAD] = times[_TAIL] = times[_GAPS] = self.tail = self._gaps_taken = 0
        self._read = ((self._ticks_us() & _TIME_MASK) + delay_us) & _TIME_MASK
        times[_TICKED] = times[_STORED] = self._read

    @micropython.viper
    def tick(self, timer: object) -> int:
        """Safe in a hard interrupt: it neither allocates nor raises."""
        times = ptr32(self._times)
        since = ((int(self._ticks_us()) - times[_TICKED] + _TIME_SIGN) & _TIME_MASK) - _TIME_SIGN
        if since < _HALF_US:
            return 0  # soft callbacks that were held up arrive in a burst
        late = (since + _HALF_US) % PERIOD_US - _HALF_US
        # The grid leans towards the timer, or the two could settle half a period apart.
        time = (times[_TICKED] + since - late + (late >> 4)) & _TIME_MASK
        times[_TICKED] = time
        head = times[_HEAD]
        following = head + 1 if head < _SLOTS - 1 else 0
        if following != times[_TAIL]:
            convert(head * CODES, self._converters, self.codes)
            if (time - times[_STORED]) & _TIME_MASK >= PERIOD_US + _HALF_US:
                times[_GAPS] = times[_GAPS] + 1
            times[_STORED] = time
            times[head] = time
            times[_HEAD] = following
        return 0

    def take_lost(self) -> int:
        times = self._times
        if self._gaps_taken == times[_GAPS] or self.tail == times[_HEAD]:
            return 0
        time = times[self.tail]
        lost = (((time - self._read) & _TIME_MASK) - _HALF_US) // PERIOD_US
        self._read = (time - PERIOD_US) & _TIME_MASK
        self._gaps_taken += lost > 0
        return lost

    def waiting(self, most: int, older_than_us: int) -> int:
        """How many frames from the tail follow one another, in time and in `codes`."""
        times, tail = self._times, self.tail
        head = times[_HEAD]
        if tail == head:
            return 0
        old_enough = (self.age_us() - older_than_us) // PERIOD_US + 1
        count = max(0, min(most, old_enough, (head if head > tail else _SLOTS) - tail))
        if self._gaps_taken != times[_GAPS]:
            last = self._read
            for at in range(tail, tail + count):
                if (times[at] - last) & _TIME_MASK >= PERIOD_US + _HALF_US:
                    return at - tail
                last = times[at]
        return count

    def age_us(self) -> int:
        """Of the frame at the tail, whose time on the grid may still be to come."""
        since = (self._ticks_us() & _TIME_MASK) - self._times[self.tail]
        return ((since + _TIME_SIGN) & _TIME_MASK) - _TIME_SIGN

    def release(self, count: int) -> None:
        self._read = self._times[self.tail + count - 1]
        self._times[_TAIL] = self.tail = (self.tail + count) % _SLOTS
