"""A second-order low-pass filter for each channel that has one."""

from array import array

from edge.compat import const, micropython, ptr16, ptr32
from edge.frontend.window import check, zeros

FRACTION_BITS = const(13)  # the most that can't overflow 32 bits


class LowPass:
    def __init__(self, packed: bytes, count: int) -> None:
        """Two coefficients a channel, b0 and a2. The others follow; b0 = 0 means no filter."""
        self._coefficients = array("i", packed)
        check(len(self._coefficients) == 2 * count)
        self._count = count
        self._memory = zeros(5 * count)  # two inputs, two outputs and a remainder

    def reset(self) -> None:
        self._first = True

    @micropython.viper
    def apply(self, frames: object, count: int) -> int:
        values = ptr16(frames)
        memory = ptr32(self._memory)
        coefficients = ptr32(self._coefficients)
        channels = int(self._count)
        first = int(self._first)
        self._first = False
        for channel in range(channels):
            b0 = coefficients[channel << 1]
            a2 = coefficients[(channel << 1) + 1]
            a1 = (b0 << 2) - (1 << FRACTION_BITS) - a2  # a gain of exactly 1 at rest
            k = 5 * channel
            if first:  # as if it had always read this value, so there is no transient
                x = (values[channel] ^ 0x8000) - 0x8000
                memory[k] = memory[k + 1] = memory[k + 2] = memory[k + 3] = x
                memory[k + 4] = 0
            at = channel
            while b0 and at < count * channels:
                x = (values[at] ^ 0x8000) - 0x8000
                total = b0 * (x + (memory[k] << 1) + memory[k + 1]) + memory[k + 4]
                total -= a1 * memory[k + 2] + a2 * memory[k + 3]
                y = total >> FRACTION_BITS
                y = 32767 if y > 32767 else -32767 if y < -32767 else y
                memory[k + 1] = memory[k]
                memory[k] = x
                memory[k + 3] = memory[k + 2]
                memory[k + 2] = y
                memory[k + 4] = total & ((1 << FRACTION_BITS) - 1)
                values[at] = y & 0xFFFF
                at += channels
        return 0
