"""Each kind of Keras layer, in float operators. Layers are known by their class's name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantize.export.sketch import Flow, Sketch, Unsupported, constant, image_shape

Translation = Callable[..., Any]  # (sketch, layer, the layer's arguments...) -> its output

_RELUS = {"relu": "RELU", "relu6": "RELU6"}
_CURVES = {"sigmoid": "LOGISTIC", "tanh": "TANH"}
_SMALLEST_DEVIATION = 1e-7  # as Keras's Normalization has it


def values(variable: Any, default: Any = None) -> NDArray[np.float64]:
    if variable is None:
        return np.asarray(default, np.float64)
    return np.asarray(variable.numpy() if hasattr(variable, "numpy") else variable, np.float64)


def function_name(function: Any) -> str:
    return str(getattr(function, "__name__", function))


def _activate(sketch: Sketch, x: Flow, name: str) -> Flow:
    if name in _RELUS:
        return sketch.affine(x, 1, 0, _RELUS[name])
    if name in _CURVES:
        return sketch.along_channels(_CURVES[name], x)
    if name == "softmax":
        return sketch.along_channels("SOFTMAX", x, beta=1.0)
    if name != "linear":
        raise Unsupported(f"units don't run {name}. Use relu, relu6, tanh, sigmoid or softmax.")
    return x


def _activation(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    return _activate(sketch, x, function_name(layer.activation))


def _relu(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    if layer.negative_slope or layer.threshold or layer.max_value not in (None, 6):
        raise Unsupported("it has a slope, a threshold or a cap other than 6. Use a plain ReLU.")
    return _activate(sketch, x, "relu6" if layer.max_value else "relu")


def _dense(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    y = sketch.dense(x, values(layer.kernel), values(layer.bias, np.zeros(layer.units)))
    return _activation(sketch, layer, y)


def _pair(sizes: Any) -> tuple[int, ...]:
    return (*sizes, 1)[:2]


def _filter(sketch: Sketch, layer: Any, x: Flow, name: str, kernel: Any, bias: Any) -> Flow:
    weights = values(kernel)
    weights = weights.reshape(*_pair(layer.kernel_size), *weights.shape[-2:])
    if name == "CONV_2D":
        weights, channels = np.moveaxis(weights, 3, 0), weights.shape[3]
    else:
        weights = weights.reshape(1, *weights.shape[:2], -1)
        channels = weights.shape[3]
    if layer.padding == "causal":
        x = sketch.pad(x, [((layer.kernel_size[0] - 1) * layer.dilation_rate[0], 0)])
    return sketch.slide(
        name,
        x,
        constant(weights),
        constant(values(bias, np.zeros(channels))),
        padding="SAME" if layer.padding == "same" else "VALID",
        stride=_pair(layer.strides),
        dilation=_pair(layer.dilation_rate),
    )


def _convolution(name: str, sketch: Sketch, layer: Any, x: Flow) -> Flow:
    if getattr(layer, "groups", 1) != 1:
        raise Unsupported("it is grouped. Use a depthwise or an ungrouped convolution.")
    return _activation(sketch, layer, _filter(sketch, layer, x, name, layer.kernel, layer.bias))


def _separable(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    x = _filter(sketch, layer, x, "DEPTHWISE_CONV_2D", layer.depthwise_kernel, None)
    weights = values(layer.pointwise_kernel).reshape(-1, layer.filters).T[:, None, None]
    constants = constant(weights), constant(values(layer.bias, np.zeros(layer.filters)))
    y = sketch.slide("CONV_2D", x, *constants, padding="VALID", stride=(1, 1), dilation=(1, 1))
    return _activation(sketch, layer, y)


def _pool(name: str, sketch: Sketch, layer: Any, x: Flow) -> Flow:
    sizes = {"kernel": _pair(layer.pool_size), "stride": _pair(layer.strides)}
    return sketch.slide(name, x, padding=layer.padding.upper(), **sizes)


def _global_average(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    image = sketch.shaped(x, image_shape(x.shape))
    return _reshape(sketch, layer, sketch.emit("MEAN", [image], (1, x.shape[-1]), axes=(1, 2)), x)


def _global_max(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    whole = image_shape(x.shape)[1:3]
    y = sketch.slide("MAX_POOL_2D", x, padding="VALID", kernel=whole, stride=whole)
    return _reshape(sketch, layer, y, x)


def _reshape(sketch: Sketch, layer: Any, x: Flow, source: Flow | None = None) -> Flow:
    return replace(x, shape=tuple(layer.compute_output_shape((source or x).shape)))


def _batch_normalization(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    if layer.axis not in (-1, len(x.shape) - 1):
        raise Unsupported("it normalizes another axis than the last. Use the last.")
    gains = values(layer.gamma, 1) / np.sqrt(values(layer.moving_variance) + layer.epsilon)
    return sketch.affine(x, gains, values(layer.beta, 0) - values(layer.moving_mean) * gains)


def _normalization(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    gains = 1 / np.maximum(np.sqrt(values(layer.variance)), _SMALLEST_DEVIATION)
    return sketch.affine(x, gains, -values(layer.mean) * gains)


def _merge(name: str, sketch: Sketch, layer: Any, *arguments: Any) -> Flow:
    """A layer takes a list of tensors; an arithmetic operator takes two, or one and a number."""
    operands = arguments[0] if len(arguments) == 1 else arguments
    if all(isinstance(operand, Flow) for operand in operands):
        return reduce(partial(sketch.combine, name), operands)
    a, b = operands
    x, number = (a, values(b)) if isinstance(a, Flow) else (b, values(a))
    if name == "SUB":
        return sketch.affine(x, 1, -number) if x is a else sketch.affine(x, -1, number)
    return sketch.affine(x, 1, number) if name == "ADD" else sketch.affine(x, number, 0)


def _average(sketch: Sketch, layer: Any, parts: list[Flow]) -> Flow:
    return sketch.affine(_merge("ADD", sketch, layer, parts), 1 / len(parts), 0)


def _crop(sketch: Sketch, layer: Any, x: Flow) -> Flow:
    pairs = np.reshape(layer.cropping, (-1, 2)).tolist()
    return sketch.slice(x, [slice(None), *(slice(first, -last or None) for first, last in pairs)])


def _get_item(sketch: Sketch, operation: Any, x: Flow, key: Any) -> Flow:
    index = list(key) if isinstance(key, tuple) else [key]
    if Ellipsis in index:
        at = index.index(Ellipsis)
        index[at : at + 1] = [slice(None)] * (len(x.shape) - len(index) + 1)
    if not all(isinstance(each, int | slice) for each in index):
        raise Unsupported("it is indexed by more than numbers and slices. Use a Reshape layer.")
    return sketch.slice(x, index)


def _mean(sketch: Sketch, operation: Any, x: Flow) -> Flow:
    axes = tuple(sorted(axis % len(x.shape) for axis in np.ravel(operation.axis or 0).tolist()))
    shape = np.empty(x.shape, bool).any(axes, keepdims=operation.keepdims).shape
    return sketch.emit("MEAN", [sketch.shaped(x)], shape, axes=axes)


def _with_axes(change: Callable[..., Any], sketch: Sketch, operation: Any, x: Flow) -> Flow:
    return replace(x, shape=change(np.empty(x.shape, bool), operation.axis).shape)


_BY_DIMENSIONS: dict[str, Translation] = {
    "AveragePooling": partial(_pool, "AVERAGE_POOL_2D"),
    "Conv": partial(_convolution, "CONV_2D"),
    "Cropping": _crop,
    "DepthwiseConv": partial(_convolution, "DEPTHWISE_CONV_2D"),
    "GlobalAveragePooling": _global_average,
    "GlobalMaxPooling": _global_max,
    "MaxPooling": partial(_pool, "MAX_POOL_2D"),
    "SeparableConv": _separable,
    "ZeroPadding": lambda s, layer, x: s.pad(x, np.reshape(layer.padding, (-1, 2)).tolist()),
}
TRANSLATIONS: dict[str, Translation] = {
    **{f"{name}{rank}D": how for name, how in _BY_DIMENSIONS.items() for rank in (1, 2)},
    "Activation": _activation,
    "Add": partial(_merge, "ADD"),
    "Average": _average,
    "BatchNormalization": _batch_normalization,
    "Concatenate": lambda sketch, layer, parts: sketch.concatenate(parts, layer.axis),
    "Dense": _dense,
    "ExpandDims": partial(_with_axes, np.expand_dims),
    "Flatten": _reshape,
    "Flip": lambda sketch, operation, x: sketch.reverse(x, operation.axis),
    "GetItem": _get_item,
    "Mean": _mean,
    "Multiply": partial(_merge, "MUL"),
    "Normalization": _normalization,
    "ReLU": _relu,
    "Rescaling": lambda s, layer, x: s.affine(x, values(layer.scale), values(layer.offset)),
    "Reshape": _reshape,
    "Softmax": lambda sketch, layer, x: _activate(sketch, x, "softmax"),
    "Squeeze": partial(_with_axes, np.squeeze),
    "Subtract": partial(_merge, "SUB"),
}
