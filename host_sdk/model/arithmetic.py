"""TFLite Micro's integer rescaling, and the factors that it derives from a graph's scales.

Each is worked out in the precision and the order that it uses: the last bit decides ties.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from host_sdk.model.graph import Operator, Tensor

Integers = NDArray[np.int64]
Factor = tuple[Any, Any]  # multiplier / 2**31 * 2**shift; integers, or arrays of one per channel

ADD_SHIFT = 20  # ADD and SUB work on inputs shifted left by this much
GATE_SCALE = 2.0**-12  # an LSTM's gates before their activation
ACTIVATION_BOUNDS = {
    "NONE": (-math.inf, math.inf),
    "RELU": (0, math.inf),
    "RELU6": (0, 6),
    "RELU_N1_TO_1": (-1, 1),
}


def quantize_multiplier(real: float) -> tuple[int, int]:
    fraction, shift = math.frexp(real)
    multiplier = math.floor(fraction * 2**31 + 0.5)
    if multiplier == 1 << 31:
        multiplier, shift = 1 << 30, shift + 1
    return (0, 0) if shift < -31 else (multiplier, shift)


def rescale(values: ArrayLike, factor: Factor) -> Integers:
    """Multiply 32-bit values by a factor, rounding twice: once the product, once the shift."""
    multiplier, shift = factor
    result = np.array(values, np.int64)
    if np.any(shift > 0):
        result = (result << np.maximum(shift, 0)).astype(np.int32).astype(np.int64)
    result *= multiplier
    result += 1 << 30
    result >>= 31
    return round_shift(result, np.maximum(-shift, 0))


def round_shift(values: Integers, bits: Any) -> Integers:
    """Divide by 2**bits, with halves going away from zero."""
    result = values >> 63
    result *= bits > 0
    result += values
    result += (np.int64(1) << bits) >> 1
    result >>= bits
    return result


def activation_range(activation: str, output: Tensor) -> tuple[int, int]:
    def stored(bound: float) -> int:
        with np.errstate(over="ignore"):
            steps = float(np.clip(np.float32(bound) / np.float32(output.scale), -256, 256))
        return output.zero_point + int(math.copysign(math.floor(abs(steps) + 0.5), steps))

    low, high = ACTIVATION_BOUNDS[activation]
    return max(stored(low), -128), min(stored(high), 127)


def weight_factors(operator: Operator) -> Factor:
    """From a convolution's or dense layer's sums to its output, for each of the weights' scales."""
    (x, weights, *_), [y] = operator.inputs, operator.outputs
    factors = [quantize_multiplier(x.scale * scale / y.scale) for scale in weights.scales]
    multipliers, shifts = np.array(factors, np.int64).T.copy()
    return multipliers, shifts


def dense_factor(x: Tensor, weights: Tensor, output_scale: float) -> tuple[int, int]:
    return quantize_multiplier(x.scale * weights.scale / output_scale)


def sum_factors(operator: Operator) -> list[tuple[int, int]]:
    """For ADD and SUB: each input's factor to a common scale, and the output's from it."""
    (a, b), [y] = operator.inputs, operator.outputs
    common = 2 * max(a.scale, b.scale)
    reals = (a.scale / common, b.scale / common, common / (y.scale * 2**ADD_SHIFT))
    return [quantize_multiplier(real) for real in reals]


def mean_factor(operator: Operator) -> tuple[int, int]:
    """From the sum of the inputs, less their zero points, to their mean."""
    [x], [y] = operator.inputs, operator.outputs
    count = x.size // y.size
    multiplier, shift = quantize_multiplier(x.scale / y.scale)
    headroom = min(count.bit_length() - 1, 31 + shift)
    return (multiplier << headroom) // count, shift - headroom
