"""From a converter's codes to counts of force, and a wearer's calibration on top of that."""

from array import array

from edge.compat import const, micropython, ptr16, ptr32

KNOTS = const(129)
CODES_PER_KNOT = const(32)

_SATURATED_CODE = const(4088)  # the converter's offset and gain errors can keep it from 4095
_FULL_SCALE = const(32767)
_MISSING = const(-32768)
_MID_SCALE_COUNTS = const(2727)  # 300 N


def nominal_curve() -> "array[int]":
    """Counts at each knot, for a sensor whose conductance follows force, atop a voltage divider."""
    counts = (_MID_SCALE_COUNTS * knot // max(KNOTS - 1 - knot, 1) for knot in range(KNOTS))
    return array("h", (min(count, _FULL_SCALE) for count in counts))


@micropython.viper
def to_force(
    first: int,
    at: int,
    count: int,
    width: int,
    codes: object,
    frames: object,
    curve: object,
    corrections: object,
) -> int:
    """Fill the first 16 columns of `count` frames. `corrections` is a zero and a gain for each.

    What is missing or saturated stays so, for the health checks to see.
    """
    source, out = ptr16(codes), ptr16(frames)
    knots, pairs = ptr16(curve), ptr32(corrections)
    end = first + 16 * count
    for column in range(16):
        zero, gain = pairs[2 * column], pairs[2 * column + 1]
        read, write = first + column, at + column
        while read < end:
            code = source[read]
            if code < _SATURATED_CODE:
                knot = code >> 5
                force = knots[knot]
                force += (knots[knot + 1] - force) * (code & 31) >> 5
                if force < _FULL_SCALE:
                    force = (force - zero) * gain >> 12
                    if force > _FULL_SCALE:
                        force = _FULL_SCALE
                    elif force < -_FULL_SCALE:
                        force = -_FULL_SCALE
                out[write] = force
            else:
                out[write] = _FULL_SCALE if code < 4096 else _MISSING
            read += 16
            write += width
    return 0


def correct(frames: "array[int]", places: range, zero: int, gain: int) -> None:
    """Calibrate an IMU's axis. That is rare, so it is not worth the heap that viper takes."""
    for at in places:
        if abs(frames[at]) < _FULL_SCALE:
            frames[at] = max(-_FULL_SCALE, min((frames[at] - zero) * gain >> 12, _FULL_SCALE))
