"""Turns the tagged words of an LSM6DSOX's FIFO into frames on the insoles' clock.

A frame is a cubic (Catmull-Rom) through the four IMU samples around it. A straight line would
flatten heel strikes by more or less as the two clocks beat against each other.
"""

from edge.compat import const, micropython, ptr8, ptr16, ptr32

# An IMU's state is an array("i"). Positions are in 65536ths of one of its samples.
POSITION = const(0)  # of the next frame, from the second of the four samples held
STEP = const(1)  # from frame to frame
FILLED = const(2)  # how many samples in a row are sound; it starts below 0 while they settle
HALF = const(3)  # the tag of a word that awaits the other sensor's, or 0
_OLDEST = const(4)  # which of the four the next sample replaces
_SAMPLES = const(5)  # four of each axis
STATE_WORDS = const(29)

ONE = const(0x10000)
WORD_BYTES = const(7)

_GYROSCOPE = const(1)
_ACCELEROMETER = const(2)
_NEARLY_FULL = const(32752)
_FULL_SCALE = const(32767)
_MISSING = const(-32768)


@micropython.viper
def resample(
    imu: object, fifo: object, size: int, frames: object, at: int, width: int, count: int
) -> int:
    """Take in all `size` bytes, and write up to `count` frames. Returns how many remain."""
    state, words, out = ptr32(imu), ptr8(fifo), ptr16(frames)
    position, filled = state[POSITION], state[FILLED]
    half, oldest = state[HALF], state[_OLDEST]
    byte = 0
    while True:
        if position < ONE and half == 0 and count > 0:
            i, end = at, at + 6
            if position >= 0 and filled >= 4:
                t = position >> 4
                square = t * t >> 12
                cube = square * t >> 12
                before = square - ((cube + t) >> 1)
                after = (4 * square - 3 * cube + t) >> 1
                beyond = (cube - square) >> 1
                here = 4096 - before - after - beyond
                for _ in range(oldest):  # the weights go round with the samples
                    t = beyond
                    beyond = after
                    after = here
                    here = before
                    before = t
                held = _SAMPLES
                while i < end:
                    value = before * state[held] + here * state[held + 1] + after * state[held + 2]
                    value = (value + beyond * state[held + 3] + 2048) >> 12
                    if value > _NEARLY_FULL:
                        value = _FULL_SCALE
                    elif value < -_NEARLY_FULL:
                        value = -_FULL_SCALE
                    out[i] = value
                    held += 4
                    i += 1
            while i < end:
                out[i] = _MISSING
                i += 1
            position += state[STEP]
            at += width
            count -= 1
        elif byte < size:
            tag = words[byte] >> 1  # the sensor, and then two bits that count time slots
            position -= ONE // 2
            held = _SAMPLES + oldest
            if tag >> 2 == _GYROSCOPE:
                held += 12
            elif tag >> 2 != _ACCELEROMETER:
                tag = 0
            end = byte + WORD_BYTES
            byte += 1
            while byte < end:
                state[held] = ((words[byte] | words[byte + 1] << 8) ^ 0x8000) - 0x8000
                held += 4
                byte += 2
            if tag ^ half == (_GYROSCOPE ^ _ACCELEROMETER) << 2:
                oldest = (oldest + 1) & 3
                half = 0
                if filled < 4:
                    filled += 1
            else:
                if half != 0 or tag == 0:  # a word without its partner breaks the run
                    filled = filled + 1 if filled < 0 else 0
                half = tag
        else:
            state[POSITION] = position
            state[FILLED] = filled
            state[HALF] = half
            state[_OLDEST] = oldest
            return count
