"""By-products of TensorFlow's converter, respelt in operators that give the same bytes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from host_sdk.model.flatbuffer import Damaged
from host_sdk.model.graph import Operator, Tensor

_MOST_JOINED = 10  # by one CONCATENATION of TFLite Micro's, which must run a described model too
_MOST_GROUPS = 256


def respelt(operator: Operator) -> list[Operator]:
    """Operators that do the same, or the operator itself. `check_graph` judges either."""
    respell = _RESPELLINGS.get(operator.name)
    if respell is None or any(t.dtype != "int8" for t in (*operator.inputs[:1], *operator.outputs)):
        return [operator]
    return respell(operator)


def _like(tensor: Tensor, shape: Iterable[int]) -> Tensor:
    return replace(tensor, shape=tuple(shape), data=None)


def _with_axis(shape: tuple[int, ...], axis: int, size: int) -> tuple[int, ...]:
    return (*shape[:axis], size, *shape[axis + 1 :])


def _max_pool(x: Tensor, y: Tensor, shape: tuple[int, int, int], activation: str) -> list[Operator]:
    """Over the whole middle axis of `x`, seen as `shape`."""
    before, after = _like(x, (1, *shape)), _like(y, (1, shape[0], 1, shape[2]))
    options = {"kernel": (1, shape[1]), "stride": (1, 1), "padding": "VALID"}
    return [
        Operator("RESHAPE", (x,), (before,)),
        Operator("MAX_POOL_2D", (before,), (after,), {**options, "activation": activation}),
        Operator("RESHAPE", (after,), (y,)),
    ]


def _part(x: Tensor, y: Tensor, axis: int, start: int, count: int) -> Operator:
    ranges = [range(size) for size in x.shape]
    ranges[axis] = ranges[axis][start : start + count]
    return Operator("STRIDED_SLICE", (x,), (y,), {"ranges": tuple(ranges)})


def _joined(parts: Sequence[Tensor], y: Tensor, axis: int) -> list[Operator]:
    """The parts have the rank of `y`."""
    operators = []
    while len(parts) > _MOST_JOINED:
        groups = [parts[n : n + _MOST_JOINED] for n in range(0, len(parts), _MOST_JOINED)]
        lengths = [sum(part.shape[axis] for part in group) for group in groups]
        parts = [_like(y, _with_axis(y.shape, axis, length)) for length in lengths]
        for group, joined in zip(groups, parts, strict=True):
            operators += _joined(group, joined, axis)
    options = {"axis": axis, "activation": "NONE"}
    return [*operators, Operator("CONCATENATION", tuple(parts), (y,), options)]


def _relu(operator: Operator) -> list[Operator]:
    x, y = operator.inputs[0], operator.outputs[0]
    if y.zero_points == (-128,):  # as a rule: saturation is then the ReLU
        return [Operator("QUANTIZE", (x,), (y,))]
    rescaled, shape = _like(y, y.shape), (math.prod(y.shape[:-1]), 1, math.prod(y.shape[-1:]))
    return [Operator("QUANTIZE", (x,), (rescaled,)), *_max_pool(rescaled, y, shape, "RELU")]


def _reduce_max(operator: Operator) -> list[Operator]:
    x, y, operators = operator.inputs[0], operator.outputs[0], []
    for axis in operator.options["axes"]:
        shape = (math.prod(x.shape[:axis]), x.shape[axis], math.prod(x.shape[axis + 1 :]))
        reduced = _like(y, _with_axis(x.shape, axis, 1))
        operators += _max_pool(x, reduced, shape, "NONE")
        x = reduced
    return [*operators, Operator("RESHAPE", (x,), (y,))]


def _pack(operator: Operator) -> list[Operator]:
    y, axis = operator.outputs[0], operator.options["axis"]
    pairs = [(x, _like(x, _with_axis(y.shape, axis, 1))) for x in operator.inputs]
    reshapes = [Operator("RESHAPE", (x,), (part,)) for x, part in pairs]
    return reshapes + _joined([part for _, part in pairs], y, axis)


def _unpack(operator: Operator) -> list[Operator]:
    x, axis = operator.inputs[0], operator.options["axis"]
    return [_part(x, y, axis, index, 1) for index, y in enumerate(operator.outputs)]


def _split_unevenly(operator: Operator) -> list[Operator]:
    x, axis = operator.inputs[0], operator.options["axis"]
    operators, start = [], 0
    for y in operator.outputs:
        if len(y.shape) != len(x.shape):
            raise Damaged("a SPLIT_V changes the number of axes")
        operators.append(_part(x, y, axis, start, y.shape[axis]))
        start += y.shape[axis]
    return operators


def _transpose(operator: Operator) -> list[Operator]:
    """One that only moves axes of one value, such as the batch, moves no bytes."""
    long_axes = [axis for axis in operator.options["order"] if operator.inputs[0].shape[axis] > 1]
    if long_axes != sorted(long_axes):
        return [operator]
    return [Operator("RESHAPE", operator.inputs, operator.outputs)]


def _convolution(operator: Operator) -> list[Operator]:
    """A grouped one is a convolution for each group."""
    (x, *constants), y = operator.inputs, operator.outputs[0]
    if not constants or any(len(t.shape) != 4 or not t.size for t in (x, constants[0], y)):
        return [operator]
    depth, filters = constants[0].shape[3], y.shape[3]
    groups, spare = divmod(x.shape[3], depth)
    if spare or not 1 < groups <= _MOST_GROUPS or filters % groups:
        return [operator]
    if any(t.data is None or t.shape[:1] != (filters,) for t in constants):
        return [operator]
    count, operators, parts = filters // groups, [], []
    for group in range(groups):
        source = _like(x, _with_axis(x.shape, 3, depth))
        parts.append(_like(y, _with_axis(y.shape, 3, count)))
        own = [_filters(t, slice(group * count, (group + 1) * count)) for t in constants]
        operators.append(_part(x, source, 3, group * depth, depth))
        operators.append(Operator("CONV_2D", (source, *own), (parts[-1],), operator.options))
    return operators + _joined(parts, y, 3)


def _filters(constant: Tensor, chosen: slice) -> Tensor:
    data, scaled = constant.values[chosen], chosen if len(constant.scales) > 1 else slice(None)
    scales, zero_points = constant.scales[scaled], constant.zero_points[scaled]
    return replace(constant, shape=data.shape, data=data, scales=scales, zero_points=zero_points)


_RESPELLINGS: dict[str, Callable[[Operator], list[Operator]]] = {
    "CONV_2D": _convolution,
    "PACK": _pack,
    "REDUCE_MAX": _reduce_max,
    "RELU": _relu,
    "SPLIT_V": _split_unevenly,
    "TRANSPOSE": _transpose,
    "UNPACK": _unpack,
}
