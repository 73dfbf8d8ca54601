"""The exponential family in fixed point, giving the integers that TFLite Micro gives.

Values are int64 arrays that hold 32-bit fractions; "Qn" has n bits before the point.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from host_sdk.model.arithmetic import Integers, quantize_multiplier, rescale, round_shift
from host_sdk.model.graph import Operator

_ONE = (1 << 31) - 1  # in Q0, as near as it gets
_SUM_BITS = 12  # before the point in softmax's sum
# The 16-bit curve is sigmoid(i / 24) in 65536ths, and at these knots one above its rounding.
_RAISED_KNOTS = (
    *(4, 8, 12, 14, 15, 16, 17, 19, 20, 21, 22, 25, 27, 28, 29, 30, 31, 33, 34, 35, 37, 39),
    *(40, 41, 43, 44, 45, 46, 49, 50, 54, 62, 63, 64, 66, 82, 86, 93, 100, 103, 112, 116, 135, 255),
)


def squashing_table(operator: Operator) -> NDArray[np.int8]:
    """LOGISTIC's or TANH's output for each input from -128 to 127."""
    [x] = operator.inputs
    centred = np.arange(-128, 128) - x.zero_point
    factor = quantize_multiplier(x.scale * 2**27)
    radius = (15 << 27) >> factor[1]
    size = np.abs(rescale(np.where(abs(centred) < radius, centred, 0), factor))
    if operator.name == "TANH":
        # Reading Q4 as Q5 doubles it, and tanh(x) = 2 / (1 + exp(-2x)) - 1.
        curve = _shifted(_double_reciprocal(_exp(-size, 5)) - (1 << 29), 2) * np.sign(centred)
        table = round_shift(curve, 24)
    else:
        curve = _reciprocal(_exp(-size, 4))
        curve = np.select([size == 0, centred < 0], [1 << 30, _ONE - curve], curve)
        table = round_shift(curve, 23) - 128
    table = np.select([centred <= -radius, centred >= radius], [-128, 127], table)
    return np.clip(table, -128, 127).astype(np.int8)


def softmax_table(operator: Operator) -> Integers:
    """The Q0 exponential of an input that is 0 to 255 steps below the largest."""
    real = min(operator.options["beta"] * operator.inputs[0].scale * 2**26, _ONE)
    factor = quantize_multiplier(real)
    below = np.arange(256)
    counted = below <= (31 << 26) >> factor[1]
    return _exp(rescale(-below * counted, factor), 5) * counted


def softmax(table: Integers, scores: NDArray[np.int8]) -> NDArray[np.int8]:
    powers = table[scores.max(axis=-1, keepdims=True).astype(np.int16) - scores]
    total = round_shift(powers, _SUM_BITS).sum(axis=-1, keepdims=True)
    spare_bits = 32 - np.frexp(total)[1].astype(np.int64)
    share = _times(_reciprocal((total << spare_bits) - (1 << 31)), powers)
    return np.clip(round_shift(share, _SUM_BITS - spare_bits + 23) - 128, -128, 127).astype(np.int8)


def sigmoid_knots() -> Integers:
    knots = np.rint(65536 / (1 + np.exp(-np.arange(256) / 24))).astype(np.int64)
    knots[list(_RAISED_KNOTS)] += 1
    return knots


@cache
def sigmoid16_table() -> NDArray[np.int16]:
    """Q0 outputs for every 16-bit Q3 input. Negative inputs index from the end."""
    x = 3 * _all_int16()
    curve = _between_knots(x, 9, 0x7FFF << 10)
    return (np.where(x >= 0, curve + 512, (1 << 25) - curve + 511) >> 10).astype(np.int16)


@cache
def tanh16_table(scale_power: int) -> NDArray[np.int16]:
    """Q0 outputs for every 16-bit input of scale 2**scale_power, indexed likewise."""
    x, shift = 3 * _all_int16(), scale_power + 12
    x = x << shift if shift >= 0 else (x + (1 << (-shift - 1))) >> -shift
    curve = _between_knots(x, 8, 0xFFFF << 8) - (1 << 23)
    return (np.where(x >= 0, curve + 128, 127 - curve) >> 8).astype(np.int16)


def _all_int16() -> Integers:
    return np.arange(1 << 16).astype(np.int16).astype(np.int64)


def _between_knots(x: Integers, bits: int, beyond: int) -> Integers:
    knots = sigmoid_knots()
    knot, part = np.divmod(np.abs(x), 1 << bits)
    left = np.minimum(knot, 254)
    return np.where(knot > 254, beyond, (knots[left] << bits) + part * np.diff(knots)[left])


def _fraction(value: float, integer_bits: int = 0) -> int:
    return round(value * 2 ** (31 - integer_bits))


def _times(a: Integers, b: Integers | int) -> Integers:
    return (a * b + (1 << 30)) >> 31


def _shifted(values: Integers, bits: int) -> Integers:
    return np.clip(values << bits, -_ONE - 1, _ONE)


def _exp(x: Integers, integer_bits: int) -> Integers:
    """exp(x) in Q0 for x <= 0: a series about -1/8, times a constant for each bit of quarters."""
    quarter = 1 << (29 - integer_bits)
    rest = (x & (quarter - 1)) - quarter
    d = (rest << integer_bits) + _fraction(1 / 8)
    square = _times(d, d)
    higher = round_shift(_times(square, square), 2) + _times(square, d)
    series = d + round_shift(_times(higher, _fraction(1 / 3)) + square, 1)
    centre = _fraction(math.exp(-1 / 8))
    result = centre + _times(series, centre)
    for bit in range(integer_bits + 2):
        factor = _fraction(math.exp(-(2.0**bit) / 4))
        result = np.where((rest - x) & (quarter << bit), _times(result, factor), result)
    return np.where(x == 0, _ONE, result)


def _double_reciprocal(x: Integers) -> Integers:
    """2 / (1 + x) in Q2 for x in Q0, by three steps of Newton's method."""
    half = (x + _ONE + 1) >> 1
    estimate = _fraction(48 / 17, 2) + _times(half, _fraction(-32 / 17, 2))
    for _ in range(3):
        estimate = estimate + _shifted(_times(estimate, (1 << 29) - _times(half, estimate)), 2)
    return estimate


def _reciprocal(x: Integers) -> Integers:
    return _shifted(_double_reciprocal(x), 1)
