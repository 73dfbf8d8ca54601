"""A second-order low-pass filter for each channel that has one."""

from array import array

from edge.compat import const, micropython, ptr32
from edge.frontend.window import check, zeros

FRACTION_BITS = const(13)  # the most that can't overflow 32 bits


class LowPass:
    def __init__(self, packed: bytes, count: int) -> None:
        """Two coefficients a channel, b0 and a2. The others follow; b0 = 0 means no filter."""
        self._coefficients = array("i", packed)
        check(len(self._coefficients) == 2 * count)
        self._count = count
        self._values = zeros(count)
        self._memory = zeros(4 * count)  # two inputs, the output before last, a remainder
        self.reset()

    def reset(self) -> None:
        self._first = True

    @micropython.viper
    def step(self, frame: object) -> object:
        inputs = ptr32(frame)
        outputs = ptr32(self._values)
        memory = ptr32(self._memory)
        coefficients = ptr32(self._coefficients)
        first = int(self._first)
        self._first = False
        for channel in range(int(self._count)):
            x = inputs[channel]
            b0 = coefficients[channel << 1]
            at = channel << 2
            if first or not b0:
                # As if it had always read this value, so there is no transient.
                outputs[channel] = memory[at] = memory[at + 1] = memory[at + 2] = x
                memory[at + 3] = 0
                continue
            a2 = coefficients[(channel << 1) + 1]
            a1 = (b0 << 2) - (1 << FRACTION_BITS) - a2  # a gain of exactly 1 at rest
            last = outputs[channel]
            total = b0 * (x + (memory[at] << 1) + memory[at + 1]) + memory[at + 3]
            total -= a1 * last + a2 * memory[at + 2]
            memory[at + 1] = memory[at]
            memory[at] = x
            memory[at + 2] = last
            memory[at + 3] = total & ((1 << FRACTION_BITS) - 1)
            total >>= FRACTION_BITS
            outputs[channel] = 32767 if total > 32767 else -32767 if total < -32767 else total
        return self._values
