"""Each operator in numpy. Arrays have one more axis than their tensors: the first, for windows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from host_sdk.model import arithmetic, nonlinear
from host_sdk.model.arithmetic import Integers, quantize_multiplier, rescale
from host_sdk.model.graph import Operator, Tensor, window_geometry
from host_sdk.model.schema import LSTM

Int8 = NDArray[np.int8]
Kernel = Callable[..., Any]  # from an operator's inputs to its output, or a list of its outputs

_EXACT_IN_FLOAT32 = 1 << 24
_ALL_INT8 = np.arange(256).astype(np.int8).astype(np.int64)  # negative values index from the end


class _Matrix:
    """Integer products through BLAS, in a float type that holds every partial sum exactly."""

    def __init__(self, weights: Int8, zero_point: int, bias: Any = 0) -> None:
        largest = 128 * np.abs(weights.astype(np.int16)).sum(axis=1).max()
        self._weights = weights.T.astype(np.float32 if largest <= _EXACT_IN_FLOAT32 else np.float64)
        self._bias = bias - zero_point * weights.sum(axis=1, dtype=np.int64)

    def __call__(self, x: Int8) -> NDArray[np.int32]:
        rows = x.astype(self._weights.dtype, order="C").reshape(-1, len(self._weights))
        return ((rows @ self._weights).astype(np.int64) + self._bias).astype(np.int32)


def _bias(operator: Operator) -> Any:
    return operator.inputs[2].values.ravel() if len(operator.inputs) > 2 else 0


def _stored(operator: Operator, values: Integers) -> Int8:
    """Add the output's zero point, in place, and apply the fused activation."""
    values += operator.outputs[0].zero_point
    return _clipped(operator, values)


def _clipped(operator: Operator, values: NDArray[Any]) -> Int8:
    activation = operator.options.get("activation", "NONE")
    low, high = arithmetic.activation_range(activation, operator.outputs[0])
    return np.clip(values, low, high, out=values).astype(np.int8)


def patches(operator: Operator, x: NDArray[Any], padding: float) -> NDArray[Any]:
    """A view of shape (windows, batch, height, width, kernel height, kernel width, channels)."""
    options = operator.options
    kernel = options.get("kernel") or operator.inputs[1].shape[1:3]
    (stride_h, stride_w), dilation = options["stride"], options.get("dilation", (1, 1))
    margins = [(0, 0), (0, 0), *(sizes[1:] for sizes in window_geometry(operator)), (0, 0)]
    if any(map(any, margins)):
        x = np.pad(x, margins, constant_values=padding)
    reach = [(taps - 1) * gap + 1 for taps, gap in zip(kernel, dilation, strict=True)]
    view = sliding_window_view(x, reach, axis=(2, 3))  # type: ignore[call-overload]
    return np.moveaxis(view[:, :, ::stride_h, ::stride_w, :, :: dilation[0], :: dilation[1]], 4, -1)


def _taps(view: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (view[..., i, j, :] for i, j in np.ndindex(view.shape[4:6]))


def _weighted(operator: Operator) -> Kernel:
    source, weights = operator.inputs[:2]
    matrix = _Matrix(
        weights.values.reshape(weights.shape[0], -1), source.zero_point, _bias(operator)
    )
    factors = arithmetic.weight_factors(operator)

    def run(x: Int8, *_: Any) -> Int8:
        rows = patches(operator, x, source.zero_point) if operator.name == "CONV_2D" else x
        return _stored(operator, rescale(matrix(rows), factors))

    return run


def depthwise_sums(operator: Operator, centred: NDArray[Any], weights: NDArray[Any]) -> Any:
    spread = np.repeat(centred, weights.shape[3] // centred.shape[-1], axis=-1)
    taps = zip(
        _taps(patches(operator, spread, 0)), weights.reshape(-1, weights.shape[3]), strict=True
    )
    return sum(values * tap for values, tap in taps)


def _depthwise(operator: Operator) -> Kernel:
    source, weights = operator.inputs[:2]
    factors = arithmetic.weight_factors(operator)

    def run(x: Int8, *_: Any) -> Int8:
        sums = depthwise_sums(operator, x.astype(np.int32) - source.zero_point, weights.values)
        return _stored(operator, rescale(sums + _bias(operator), factors))

    return run


def pooled(operator: Operator, x: NDArray[Any], padding: float, combine: np.ufunc) -> NDArray[Any]:
    view = patches(operator, x, padding)
    if math.prod(view.shape[4:6]) > math.prod(view.shape[2:4]):
        return combine.reduce(view, axis=(4, 5))
    taps = _taps(view)  # numpy is slow to reduce short axes
    result = next(taps).copy()
    for values in taps:
        combine(result, values, out=result)
    return result


def _max_pool(operator: Operator) -> Kernel:
    return lambda x: _clipped(operator, pooled(operator, x, -128, np.maximum))


def _average_pool(operator: Operator) -> Kernel:
    inside = np.ones((1, 1, *operator.inputs[0].shape[1:3], 1), np.int32)
    counts = pooled(operator, inside, 0, np.add)

    def run(x: Int8) -> Int8:
        sums = pooled(operator, x.astype(np.int32), 0, np.add)
        return _clipped(operator, np.sign(sums) * ((np.abs(sums) + counts // 2) // counts))

    return run


def _mean(operator: Operator) -> Kernel:
    [source], factor = operator.inputs, arithmetic.mean_factor(operator)
    offset = source.zero_point * (source.size // operator.outputs[0].size)
    axes = tuple(axis + 1 for axis in operator.options["axes"])
    return lambda x: _stored(operator, rescale(x.sum(axes, np.int64) - offset, factor))


def _elementwise(operator: Operator) -> Kernel:
    (first, second), [output] = operator.inputs, operator.outputs
    a, b = _ALL_INT8[:, None] - first.zero_point, _ALL_INT8 - second.zero_point
    if operator.name == "MUL":
        results = rescale(a * b, quantize_multiplier(first.scale * second.scale / output.scale))
    else:
        a_factor, b_factor, factor = arithmetic.sum_factors(operator)
        a, b = (
            rescale(a << arithmetic.ADD_SHIFT, a_factor),
            rescale(b << arithmetic.ADD_SHIFT, b_factor),
        )
        results = rescale(a + b if operator.name == "ADD" else a - b, factor)
    table = _stored(operator, results).ravel()

    def aligned(x: Int8, tensor: Tensor) -> NDArray[np.uint8]:
        ones = (1,) * (len(output.shape) - len(tensor.shape))
        return x.reshape(len(x), *ones, *tensor.shape).view(np.uint8)

    return lambda x, y: table.take(aligned(x, first).astype(np.uint16) << 8 | aligned(y, second))


def _squashing(operator: Operator) -> Kernel:
    table = np.roll(nonlinear.squashing_table(operator), 128)
    return lambda x: table.take(x.view(np.uint8))


def _quantize(operator: Operator) -> Kernel:
    [source], [output] = operator.inputs, operator.outputs
    factor = quantize_multiplier(source.scale / output.scale)
    table = _stored(operator, rescale(_ALL_INT8 - source.zero_point, factor))
    return lambda x: table.take(x.view(np.uint8))


def _softmax(operator: Operator) -> Kernel:
    table = nonlinear.softmax_table(operator)
    return lambda x: nonlinear.softmax(table, x)


def _pad(operator: Operator) -> Kernel:
    paddings = ((0, 0), *operator.options["paddings"])
    return lambda x: np.pad(x, paddings, constant_values=operator.outputs[0].zero_point)


def _slice(operator: Operator) -> Kernel:
    slices = [
        slice(r.start, r.stop if r.stop >= 0 else None, r.step) for r in operator.options["ranges"]
    ]
    return lambda x: x[:, *slices]


def _int16(values: Integers) -> Integers:
    return np.clip(values, -32768, 32767, out=values)


def _lstm(operator: Operator) -> Kernel:
    source, *constants, hidden, cell = operator.inputs
    units, time_major = hidden.shape[1], operator.options["time_major"]

    def product(x: Tensor, gates: list[Tensor], bias: Any) -> Callable[[Int8], Integers]:
        matrix = _Matrix(np.concatenate([gate.values for gate in gates]), x.zero_point, bias)
        factors = [arithmetic.dense_factor(x, gate, arithmetic.GATE_SCALE) for gate in gates]
        multipliers, shifts = np.repeat(factors, units, axis=0).T.copy()
        return lambda values: _int16(rescale(matrix(values), (multipliers, shifts)))

    biases = np.concatenate([bias.values.ravel() for bias in constants[8:]])
    from_input = product(source, constants[:4], biases)
    from_hidden = product(hidden, constants[4:8], 0)
    keep, admit, emit = map(
        quantize_multiplier, (2**-15, 2**-30 / cell.scale, 2**-30 / hidden.scale)
    )
    sigmoid, tanh = nonlinear.sigmoid16_table(), nonlinear.tanh16_table(-12)
    cell_tanh = nonlinear.tanh16_table(round(math.log2(cell.scale)))
    clip = int(min(operator.options["cell_clip"] / cell.scale, 32767))

    def run(x: Int8, *_: Any) -> Int8:
        steps = np.moveaxis(x, 1 if time_major else 2, 0)
        outputs = np.empty((*steps.shape[:3], units), np.int8)
        h = np.full((outputs[0].size // units, units), hidden.zero_point, np.int8)
        c = np.zeros(h.shape, np.int64)
        for row, output in zip(steps, outputs, strict=True):
            i, f, g, o = np.split(_int16(from_input(row) + from_hidden(h)), 4, axis=1)
            added = _int16(rescale(sigmoid[i].astype(np.int32) * tanh[g], admit))
            c = _int16(_int16(rescale(sigmoid[f] * c, keep)) + added)
            if operator.options["cell_clip"] > 0:
                c = np.clip(c, -clip, clip)
            emitted = rescale(sigmoid[o].astype(np.int32) * cell_tanh[c], emit)
            h = np.clip(emitted + hidden.zero_point, -128, 127).astype(np.int8)
            output[...] = h.reshape(output.shape)
        return np.moveaxis(outputs, 0, 1 if time_major else 2)

    return run


KERNELS: dict[str, Callable[[Operator], Kernel]] = {
    "ADD": _elementwise,
    "AVERAGE_POOL_2D": _average_pool,
    "CONCATENATION": lambda op: lambda *parts: np.concatenate(parts, op.options["axis"] + 1),
    "CONV_2D": _weighted,
    "DEPTHWISE_CONV_2D": _depthwise,
    "FULLY_CONNECTED": _weighted,
    "LOGISTIC": _squashing,
    "MAX_POOL_2D": _max_pool,
    "MEAN": _mean,
    "MUL": _elementwise,
    "PAD": _pad,
    "QUANTIZE": _quantize,
    "RESHAPE": lambda op: lambda x: x,
    "REVERSE_V2": lambda op: lambda x: np.flip(x, tuple(a + 1 for a in op.options["axes"])),
    "SOFTMAX": _softmax,
    "SPLIT": lambda op: lambda x: np.split(x, len(op.outputs), op.options["axis"] + 1),
    "STRIDED_SLICE": _slice,
    "SUB": _elementwise,
    "TANH": _squashing,
    LSTM: _lstm,
}
