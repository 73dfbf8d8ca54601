"""ST's LSM6DSOX on I2C, at 8 g and 2000 deg/s, read through its FIFO.

It samples at about 104 Hz by an oscillator of its own. How full the FIFO is at each read tells
where that clock stands against the insoles', and a filter follows its phase and its rate.
"""

from array import array

from boards.drivers.resampling import (
    FILLED,
    HALF,
    ONE,
    POSITION,
    STATE_WORDS,
    STEP,
    WORD_BYTES,
    resample,
)
from edge.channels import MISSING
from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.drivers.tca9548a import Branch

_ADDRESS = const(0x6A)
_FIFO_CTRL3 = const(0x09)
_FIFO_CTRL4 = const(0x0A)
_WHO_AM_I = const(0x0F)
_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_CTRL9_XL = const(0x18)
_FIFO_STATUS1 = const(0x3A)
_INTERNAL_FREQ_FINE = const(0x63)
_FIFO_DATA_OUT_TAG = const(0x78)

_IDENTITY = const(0x6C)
_OVERRUN = const(0x48)  # now, or since the last look
_SETUP = (
    (_CTRL3_C, b"\x44"),  # registers update whole, and addresses count up
    (_CTRL9_XL, b"\xe2"),  # no I3C
    (_FIFO_CTRL4, b"\x00"),  # bypass, which empties the FIFO
    (_CTRL1_XL, b"\x4c\x4c"),  # 104 Hz and 8 g; then CTRL2_G, 104 Hz and 2000 deg/s
    (_FIFO_CTRL3, b"\x44\x06"),  # both into the FIFO at 104 Hz; then continuous mode
)

_NOMINAL_STEP = const(68270)  # 6667 / 64 Hz over 100 Hz
_SETTLING_SAMPLES = const(8)
_RETRY_FRAMES = const(50)
_SLOW_READ_US = const(4000)
_MEMORY_READS = const(64)
_FARTHEST = const(0x10000000)
_BURST_WORDS = const(32)
_INPUT_OUTPUT_ERROR = const(5)

_burst = memoryview(bytearray(_BURST_WORDS * WORD_BYTES))
_status = bytearray(2)


class Lsm6dsox:
    """Nothing here raises: a chip that doesn't answer reads MISSING, and is set up again."""

    def __init__(self, i2c: "Any", branch: "Branch | None" = None) -> None:
        self._i2c, self._branch = i2c, branch
        self._state = array("i", bytearray(4 * STATE_WORDS))
        self._running = False
        self._idle_frames = self._reads = self._frames_since = 0

    def start(self) -> None:
        state = self._state
        try:
            self._select()
            if self._read_registers(_WHO_AM_I)[0] != _IDENTITY:
                raise OSError(_INPUT_OUTPUT_ERROR)
            trim = (self._read_registers(_INTERNAL_FREQ_FINE)[0] ^ 0x80) - 0x80
            for register, values in _SETUP:
                self._i2c.writeto_mem(_ADDRESS, register, values)
        except OSError:
            self._fail()
            return
        state[STEP] = _NOMINAL_STEP + _NOMINAL_STEP * 15 * trim // 10000  # 0.15% a step
        state[FILLED] = -_SETTLING_SAMPLES
        self._running, self._idle_frames, self._reads = True, 0, 0

    def stop(self) -> None:
        try:
            self._select()
            self._i2c.writeto_mem(_ADDRESS, _CTRL1_XL, b"\x00\x00")
        except OSError:
            self._fail()
        self._running = False

    def skip(self, count: int) -> None:
        """So many frames were lost."""
        state = self._state
        state[POSITION] = min(state[POSITION] + count * state[STEP], _FARTHEST)

    def read(
        self, frames: "array[int]", at: int, width: int, count: int, age_us: "Callable[[], int]"
    ) -> None:
        """Fill six columns of `count` frames, the first of which was taken `age_us()` ago."""
        left = count
        if self._idle_frames > 0:
            self._idle_frames -= count
        elif self._running:
            try:
                left = self._drain(self._follow(age_us), frames, at, width, count)
                self._frames_since = count
            except OSError:
                self._fail()
        else:
            self.start()
            self._idle_frames += _SETTLING_SAMPLES
        if left:
            self._reads = 0
            for row in range(at + (count - left) * width, at + count * width, width):
                for column in range(row, row + 6):
                    frames[column] = MISSING

    def _follow(self, age_us: "Callable[[], int]") -> int:
        """Correct the position and the step. Returns the words that wait in the FIFO."""
        state = self._state
        self._select()
        asked_us = age_us()
        status = self._read_registers(_FIFO_STATUS1)
        answered_us = age_us()
        words = status[0] | (status[1] & 3) << 8
        if not words:  # the newest samples are always left behind, so it has lost its power
            raise OSError(_INPUT_OUTPUT_ERROR)
        # The newest sample is half a period old on average, and three are held before the FIFO's.
        seen = max((words + 5) * (ONE // 2) - answered_us // 100 * state[STEP] // 100, -_FARTHEST)
        error, reads = seen - state[POSITION], self._reads
        if reads and not status[1] & _OVERRUN:
            if answered_us - asked_us > _SLOW_READ_US:
                return words  # held up: there is no telling when the chip answered
            if abs(error) < 3 * ONE:
                # Gains that fall as those of a least-squares line do, down to a floor.
                state[POSITION] += error * 4 // (reads + 4)
                share = (reads + 8) ** 2 * max(self._frames_since, 10)
                state[STEP] += (12 * error + share) // (2 * share)
                self._reads = min(reads + 1, _MEMORY_READS)
                return words
        state[POSITION], state[FILLED], state[HALF] = seen, min(state[FILLED], 0), 0
        self._reads = 1 if answered_us - asked_us <= _SLOW_READ_US else 0
        return words

    def _drain(self, words: int, frames: "array[int]", at: int, width: int, count: int) -> int:
        """Reads just the words that these frames need. Returns the frames that lacked any."""
        state, end = self._state, at + count * width
        while count:
            half = 1 if state[HALF] else 0
            last = state[POSITION] + (count - 1) * state[STEP] - half * (ONE // 2)
            wanted = half + 2 * max(last >> 16, 0)
            if wanted and not words:
                break
            size = min(wanted, words, _BURST_WORDS) * WORD_BYTES
            if size:
                self._i2c.readfrom_mem_into(_ADDRESS, _FIFO_DATA_OUT_TAG, _burst[:size])
                words -= size // WORD_BYTES
            count = resample(state, _burst, size, frames, end - count * width, width, count)
        return count

    def _read_registers(self, first: int) -> bytearray:
        self._i2c.readfrom_mem_into(_ADDRESS, first, _status)
        return _status

    def _select(self) -> None:
        if self._branch:
            self._branch.select()

    def _fail(self) -> None:
        self._running, self._idle_frames = False, _RETRY_FRAMES
        if self._branch:
            self._branch.cut_off()
