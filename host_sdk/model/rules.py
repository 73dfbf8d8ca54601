"""What each operator demands of its shapes and quantization, as TFLite Micro does."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from host_sdk.errors import ModelError
from host_sdk.model.graph import Operator, Tensor, patch_values, window_geometry
from host_sdk.model.schema import LSTM

_FUSED = ("NONE", "RELU", "RELU6", "RELU_N1_TO_1")
_LARGEST_RESCALE = 2.0**30  # beyond it the fixed-point shift is undefined
_LARGEST_STEP = 1 << 15
_MAX_MULTIPLIES = 1 << 34
_MAX_PATCH_VALUES = 1 << 27
_ADD_HEADROOM = 1 << 20
_MAX_SOFTMAX_CLASSES = 511


class Inconsistent(Exception):
    """The message is a clause that says what is wrong."""


def need(condition: object, otherwise: str) -> None:
    if not condition:
        raise Inconsistent(otherwise)


def same_form(a: Tensor, b: Tensor) -> bool:
    return a.shape == b.shape and _same_quantization(a, b)


def _same_quantization(a: Tensor, b: Tensor) -> bool:
    return (a.dtype, a.scales, a.zero_points) == (b.dtype, b.scales, b.zero_points)


def _operands(operator: Operator, fewest: int = 1, most: int = 1) -> tuple[Tensor, Tensor]:
    """The first input and the one output."""
    need(fewest <= len(operator.inputs) <= most, "the number of inputs is wrong")
    need(len(operator.outputs) == 1, "the number of outputs is wrong")
    activation = operator.options.get("activation", "NONE")
    need(activation in _FUSED, f"{activation} can't be a fused activation")
    _activations(operator.inputs[:1])
    return operator.inputs[0], operator.outputs[0]


def _activations(tensors: Sequence[Tensor]) -> None:
    need(all(t.dtype == "int8" and len(t.scales) == 1 for t in tensors), "an input is not int8")


def _shaped(tensor: Tensor, shape: Sequence[int]) -> None:
    need(tensor.shape == tuple(shape), f"a shape is {tensor.shape} instead of {tuple(shape)}")


def _rescales(factor: float) -> None:
    need(factor < _LARGEST_RESCALE, "the scales are too far apart")


def _unchanged(*tensors: Tensor) -> None:
    first = tensors[0]
    need(
        all(
            math.isclose(t.scale, first.scale, rel_tol=1e-6) and t.zero_point == first.zero_point
            for t in tensors
        ),
        "the quantization changes",
    )


def _weights(weights: Tensor, rank: int, axis: int, x: Tensor, output_scale: float) -> None:
    need(weights.dtype == "int8" and weights.data is not None, "the weights are not constant int8")
    need(len(weights.shape) == rank, f"the weights don't have {rank} axes")
    per_channel = (len(weights.scales), weights.quantized_axis) == (weights.shape[axis], axis)
    need(len(weights.scales) == 1 or per_channel, "the weights have the wrong number of scales")
    need(not any(weights.zero_points), "the weights have a zero point")
    _rescales(x.scale * max(weights.scales) / output_scale)


def _biases(biases: Sequence[Tensor], count: int) -> None:
    for bias in biases:
        need(bias.dtype == "int32" and bias.data is not None, "the bias is not constant int32")
        need(bias.size == count, "the bias has the wrong size")


def _affordable(multiplies: int) -> None:
    need(multiplies <= _MAX_MULTIPLIES, f"the limit of {_MAX_MULTIPLIES:,} multiplies is passed")


def _slides(operator: Operator, channels: int) -> None:
    x = operator.inputs[0]
    for key in ("stride", "dilation", "kernel"):
        sizes = operator.options.get(key, ())
        need(all(0 < size < _LARGEST_STEP for size in sizes), f"the {key} is impossible")
    geometry = window_geometry(operator)
    _shaped(operator.outputs[0], (x.shape[0], geometry[0][0], geometry[1][0], channels))
    padded = math.prod(size + sum(g[1:]) for size, g in zip(x.shape[1:3], geometry, strict=True))
    need(padded * x.shape[3] <= max(4 * x.size, 1 << 22), "the padding dwarfs the input")


def _convolution(operator: Operator) -> None:
    x, y = _operands(operator, 2, 3)
    weights = operator.inputs[1]
    axis = 0 if operator.name == "CONV_2D" else 3
    need(len(x.shape) == 4, "the input doesn't have 4 axes")
    _weights(weights, 4, axis, x, y.scale)
    channels = weights.shape[axis]
    if axis == 0:
        need(weights.shape[3] == x.shape[3], "the filters are grouped or don't match the input")
    else:
        need(weights.shape[0] == 1 and channels % x.shape[3] == 0, "the filters don't match")
    _biases(operator.inputs[2:], channels)
    _slides(operator, channels)
    _affordable(y.size // channels * weights.size)
    need(patch_values(operator) <= _MAX_PATCH_VALUES, "the kernel is too large for its input")


def _dense(operator: Operator) -> None:
    x, y = _operands(operator, 2, 3)
    _weights(operator.inputs[1], 2, 0, x, y.scale)
    units, depth = operator.inputs[1].shape
    _biases(operator.inputs[2:], units)
    need(y.shape[-1:] == (units,) and x.size == y.size // units * depth, "the shapes don't match")
    _affordable(y.size * depth)


def _pool(operator: Operator) -> None:
    x, y = _operands(operator)
    need(len(x.shape) == 4, "the input doesn't have 4 axes")
    _slides(operator, x.shape[3])
    _unchanged(x, y)
    _affordable(y.size * math.prod(operator.options["kernel"]))


def _mean(operator: Operator) -> None:
    x, y = _operands(operator)
    axes = operator.options["axes"]
    kept = tuple(1 if axis in axes else size for axis, size in enumerate(x.shape))
    if y.shape != kept:
        _shaped(y, [size for axis, size in enumerate(x.shape) if axis not in axes])
    _rescales(x.scale / y.scale)


def _elementwise(operator: Operator) -> None:
    a, y = _operands(operator, 2, 2)
    b = operator.inputs[1]
    _activations([b])
    try:
        _shaped(y, np.broadcast_shapes(a.shape, b.shape))
    except ValueError:
        raise Inconsistent(f"shapes {a.shape} and {b.shape} don't broadcast") from None
    if operator.name == "MUL":
        _rescales(a.scale * b.scale / y.scale)
    else:
        need(2 * max(a.scale, b.scale) < _ADD_HEADROOM * y.scale, "the scales are too far apart")


def _squashing(operator: Operator) -> None:
    x, y = _operands(operator)
    _shaped(y, x.shape)
    scale, zero_point = (1 / 128, 0) if operator.name == "TANH" else (1 / 256, -128)
    need(
        math.isclose(y.scale, scale, rel_tol=1e-3) and y.zero_point == zero_point,
        f"the output's scale and zero point are not {scale} and {zero_point}",
    )
    if operator.name == "SOFTMAX":
        need(x.shape, "there are no classes")
        if x.shape[-1] > _MAX_SOFTMAX_CLASSES:
            raise ModelError(
                f"The model has a SOFTMAX over {x.shape[-1]:,} values, and the limit is"
                f" {_MAX_SOFTMAX_CLASSES}. End the network at its logits."
            )
        need(2.0**-26 < operator.options["beta"] * x.scale < math.inf, "the scale is impossible")
    else:
        need(2.0**-28 <= x.scale < _LARGEST_RESCALE, "the input's scale is out of range")


def _quantize(operator: Operator) -> None:
    x, y = _operands(operator)
    _shaped(y, x.shape)
    _rescales(x.scale / y.scale)


def _reshape(operator: Operator) -> None:
    x, y = _operands(operator)
    need(x.size == y.size, f"{x.shape} can't become {y.shape}")


def _pad(operator: Operator) -> None:
    x, y = _operands(operator)
    paddings = operator.options["paddings"]
    need(all(min(pair) >= 0 for pair in paddings), "a padding is negative")
    _shaped(y, [size + sum(pair) for size, pair in zip(x.shape, paddings, strict=True)])
    _unchanged(x, y)


def _joins(parts: Sequence[Tensor], whole: Tensor, axis: int) -> None:
    _activations([*parts, whole])
    need(all(len(part.shape) == len(whole.shape) for part in parts), "the ranks differ")
    length = sum(part.shape[axis] for part in parts)
    for part in parts:
        _shaped(whole, (*part.shape[:axis], length, *part.shape[axis + 1 :]))
    _unchanged(whole, *parts)


def _concatenation(operator: Operator) -> None:
    _, y = _operands(operator, 1, len(operator.inputs))
    need(operator.options.get("activation", "NONE") == "NONE", "an activation is fused")
    _joins(operator.inputs, y, operator.options["axis"])


def _split(operator: Operator) -> None:
    need(len(operator.inputs) == 1, "the number of inputs is wrong")
    need(len({part.shape for part in operator.outputs}) == 1, "the parts differ")
    _joins(operator.outputs, operator.inputs[0], operator.options["axis"])


def _slice(operator: Operator) -> None:
    _, y = _operands(operator)
    taken = [len(each) for each in operator.options["ranges"]]
    lengths = iter(taken)
    need(
        y.size == math.prod(taken) and all(size in lengths for size in y.shape),
        f"a slice of {tuple(taken)} can't be {y.shape}",
    )


def _reverse(operator: Operator) -> None:
    x, y = _operands(operator)
    _shaped(y, x.shape)


def _lstm(operator: Operator) -> None:
    x, y = _operands(operator, 15, 15)
    hidden, cell = operator.inputs[-2:]
    need(len(x.shape) == len(y.shape) == 3, "the sequence doesn't have 3 axes")
    units, batch = y.shape[2], x.shape[1 if operator.options["time_major"] else 0]
    _shaped(y, (*x.shape[:2], units))
    need(hidden.variable and cell.variable, "the states are not variables")
    need(cell.dtype == "int16" and len(cell.scales) == 1, "the cell state is not int16")
    _activations([hidden])
    for state in (hidden, cell):
        _shaped(state, (batch, units))
    need(-20 <= round(math.log2(cell.scale)) <= 0, "the cell state's scale is out of range")
    need(0 <= operator.options["cell_clip"] < math.inf, "the cell's clip is impossible")
    _rescales(2.0**-30 / hidden.scale)
    for source, gates in ((x, operator.inputs[1:5]), (hidden, operator.inputs[5:9])):
        for weights in gates:
            _weights(weights, 2, 0, source, 2.0**-12)
            need(len(weights.scales) == 1, "a gate has more than one scale")
            _shaped(weights, (units, source.shape[-1]))
    _biases(operator.inputs[9:13], units)
    _affordable(4 * y.size * (units + x.shape[2]))


def _loop(operator: Operator) -> None:
    assert operator.body
    (sequence, *firsts), (row, *states) = operator.inputs, operator.body.inputs
    _activations(operator.inputs)
    need(len(sequence.shape) == 3 and sequence.shape[0] == 1, "the sequence is not (1, T, F)")
    _shaped(row, (1, sequence.shape[2]))
    _unchanged(sequence, row)
    need(len(firsts) == len(states) == len(operator.outputs), "the states don't match")
    for first, state, last in zip(firsts, states, operator.outputs, strict=True):
        need(first.data is not None, "a first state is not constant")
        need(same_form(first, state) and same_form(state, last), "a state changes its form")
    _affordable(sequence.shape[1] * sum(t.size for op in operator.body.walk() for t in op.inputs))


RULES: dict[str, Callable[[Operator], None]] = {
    "ADD": _elementwise,
    "AVERAGE_POOL_2D": _pool,
    "CONCATENATION": _concatenation,
    "CONV_2D": _convolution,
    "DEPTHWISE_CONV_2D": _convolution,
    "FULLY_CONNECTED": _dense,
    "LOGISTIC": _squashing,
    "LOOP": _loop,
    "MAX_POOL_2D": _pool,
    "MEAN": _mean,
    "MUL": _elementwise,
    "PAD": _pad,
    "QUANTIZE": _quantize,
    "RESHAPE": _reshape,
    "REVERSE_V2": _reverse,
    "SOFTMAX": _squashing,
    "SPLIT": _split,
    "STRIDED_SLICE": _slice,
    "SUB": _elementwise,
    "TANH": _squashing,
    LSTM: _lstm,
}
