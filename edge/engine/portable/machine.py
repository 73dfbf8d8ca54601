"""The portable kernel's state, and the arithmetic that its instructions share."""

from array import array

from edge.compat import IS_MICROPYTHON, micropython, ptr8, ptr32
from edge.engine import plan as p

# Values are worked on this many at a time, in three banks that start at A, B and C.
BATCH = 32 if IS_MICROPYTHON else 256
A, B, C = 0, BATCH, 2 * BATCH

_NOTHING = bytearray(0)


class Machine:
    def __init__(self) -> None:
        self.op = array("i", [0] * max(p.LENGTHS))
        self.work = array("i", [0] * 3 * BATCH)
        self.turn = 0
        self.unload()

    def load(self, plan: bytearray, arena: bytearray) -> None:
        self.plan, self.arena = plan, arena
        self.words: object = plan
        if not IS_MICROPYTHON:
            self.words = memoryview(plan).cast("i")  # type: ignore[attr-defined]

    def unload(self) -> None:
        """Let go, so that a replaced model's memory can be freed."""
        self.plan = self.arena = self.words = _NOTHING


@micropython.viper
def rescale(work: object, at: int, count: int, scales: object, scale: int, step: int) -> int:
    """Multiply by a Q31 number and round, then shift and round again, as the C kernel does."""
    values, words = ptr32(work), ptr32(scales)
    for i in range(at, at + count):
        value, factor, shift = values[i], words[scale], words[scale + 1]
        scale += step
        if shift < 0:
            # Keep only the bits that a 32-bit shift would keep.
            shift = (0 - shift) & 31
            if shift:
                sign = 1 << (31 - shift)
                value = ((value & (sign - 1)) - (value & sign)) << shift
            shift = 0
        # In pieces whose products fit 32 bits.
        low = ((value & 0xFFFF) ^ 0x8000) - 0x8000
        value = (value >> 16) + ((value >> 15) & 1)
        factor_low = factor & 0x7FFF
        factor = (factor >> 15) & 0xFFFF
        low = low * factor + ((low * factor_low) >> 15) + 0x8000
        value = value * factor + ((value * factor_low + (low >> 1)) >> 15)
        if shift:
            value = (value + (value >> 31)) >> ((shift - 1) & 31)
            value = (value >> 1) + (value & 1)
        values[i] = value
    return 0


@micropython.viper
def store(
    work: object, count: int, arena: object, at: int, step: int, zero: int, low: int, high: int
) -> int:
    """Bank A plus a zero point, clamped, as int8."""
    values, to = ptr32(work), ptr8(arena)
    low -= zero
    high -= zero
    for i in range(count):
        value = values[i]
        if value < low:
            value = low
        elif value > high:
            value = high
        to[at] = (value + zero) & 0xFF
        at += step
    return 0


@micropython.viper
def store_int16(work: object, count: int, arena: object, at: int) -> int:
    values, to = ptr32(work), ptr8(arena)
    for i in range(count):
        value = values[i]
        if value < -32768:
            value = -32768
        elif value > 32767:
            value = 32767
        to[at] = value & 0xFF
        to[at + 1] = (value >> 8) & 0xFF
        at += 2
    return 0


@micropython.viper
def multiply(work: object, to: int, other: int, count: int) -> int:
    values = ptr32(work)
    for i in range(count):
        values[to + i] = values[to + i] * values[other + i]
    return 0


@micropython.viper
def add(work: object, to: int, other: int, count: int) -> int:
    values = ptr32(work)
    for i in range(count):
        values[to + i] = values[to + i] + values[other + i]
    return 0


@micropython.viper
def copy(target: object, to: int, to_step: int, source: object, at: int, step: int, n: int) -> int:
    written, read = ptr8(target), ptr8(source)
    for _ in range(n):
        written[to] = read[at]
        to += to_step
        at += step
    return 0
