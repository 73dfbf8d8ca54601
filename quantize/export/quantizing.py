"""From a float graph and its observed ranges to an int8 graph."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from host_sdk.errors import ModelError
from host_sdk.model import Graph, Operator, Tensor
from host_sdk.model.schema import LSTM
from quantize.export.calibration import Floats, Observer

Quantization = tuple[float, int]  # scale and zero point

_FIXED = {"LOGISTIC": (1 / 256, -128), "SOFTMAX": (1 / 256, -128), "TANH": (1 / 128, 0)}
_SATURATED_BEYOND = {"LOGISTIC": 6.5, "TANH": 3.3}
_MOVES_VALUES = {
    *("AVERAGE_POOL_2D", "MAX_POOL_2D", "PAD", "RESHAPE", "REVERSE_V2", "SPLIT", "STRIDED_SLICE")
}
_CHANNEL_AXES = {"CONV_2D": 0, "DEPTHWISE_CONV_2D": 3, "FULLY_CONNECTED": 0}
_NARROWEST_RANGE = 1e-3
_SMALLEST_WEIGHT_SCALE = 1e-9
_LARGEST_BIAS = 1 << 28  # leaves room for the products in 32 bits
_CELL_POWERS = (-15, -9)  # what LiteRT takes


def quantize_graph(graph: Graph, observer: Observer, inputs: Sequence[Quantization]) -> Graph:
    for tensor, bounds in observer.ranges.items():
        if not all(map(math.isfinite, bounds)):
            raise ModelError(
                f"The layer {tensor.name!r} gives values that are not numbers. Its training has"
                " diverged; train it again with a lower learning rate."
            )
    return _Quantizer(observer).graph(graph, inputs)


def spanning(low: float, high: float) -> Quantization:
    """For a range that includes zero, which must be exact for padding and ReLU."""
    scale = float(np.float32(max(high - low, _NARROWEST_RANGE) / 255))
    return scale, min(round(-128 - low / scale), 127)


class _Quantizer:
    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._ranges = dict(observer.ranges)
        self._twins: dict[Tensor, Tensor] = {}

    def graph(self, graph: Graph, inputs: Sequence[Quantization]) -> Graph:
        self._suit_readers(graph)
        twins = tuple(self._define(t, pair) for t, pair in zip(graph.inputs, inputs, strict=True))
        operators = [new for operator in graph.operators for new in self._operators(operator)]
        return Graph(twins, tuple(self._twins[t] for t in graph.outputs), tuple(operators))

    def _suit_readers(self, graph: Graph) -> None:
        """Gives a tensor with one reader the range that serves that reader best."""
        readers = Counter(tensor for operator in graph.operators for tensor in operator.inputs)
        readers.update(graph.outputs)
        for operator in reversed(graph.operators):
            for tensor in operator.inputs:
                if readers[tensor] != 1 or tensor not in self._ranges:
                    continue
                if operator.name in ("CONCATENATION", "RESHAPE"):
                    self._ranges[tensor] = self._ranges[operator.outputs[0]]
                elif limit := _SATURATED_BEYOND.get(operator.name):
                    low, high = self._ranges[tensor]
                    self._ranges[tensor] = max(low, -limit), min(high, limit)

    def _define(self, tensor: Tensor, quantization: Quantization, dtype: str = "int8") -> Tensor:
        scale, zero_point = quantization
        twin = replace(tensor, dtype=dtype, scales=(scale,), zero_points=(zero_point,))
        self._twins[tensor] = twin
        return twin

    def _operators(self, operator: Operator) -> list[Operator]:
        if operator.body:
            return [self._loop(operator, operator.body)]
        name, x = operator.name, self._twins[operator.inputs[0]]
        if name in _MOVES_VALUES:
            quantization = (x.scale, x.zero_point)
        else:
            quantization = _FIXED.get(name) or spanning(*self._ranges[operator.outputs[0]])
        outputs = tuple(self._define(tensor, quantization) for tensor in operator.outputs)
        conversions = []
        if name in _CHANNEL_AXES:
            source, weights, bias = operator.inputs
            inputs = [x, *self._weights(source, weights.values, bias.values, _CHANNEL_AXES[name])]
        elif name == LSTM:
            inputs = [x, *self._lstm_inputs(operator, quantization)]
        else:
            inputs = [self._twins[tensor] for tensor in operator.inputs]
        for at, part in enumerate(inputs if name == "CONCATENATION" else ()):
            if (part.scale, part.zero_point) != quantization:
                inputs[at] = replace(outputs[0], shape=part.shape)
                conversions.append(Operator("QUANTIZE", (part,), (inputs[at],)))
        return [*conversions, Operator(name, tuple(inputs), outputs, operator.options)]

    def _weights(self, x: Tensor, weights: Floats, bias: Floats, axis: int | None) -> list[Tensor]:
        """With a scale for each index of `axis`, or one in all; then the bias."""
        x_scale = self._twins[x].scale
        rows = np.moveaxis(weights, axis or 0, 0).astype(np.float64)
        flat = rows.reshape(len(rows), -1)
        scales = np.maximum(abs(flat).max(axis=1) / 127, abs(bias) / (x_scale * _LARGEST_BIAS))
        scales = np.maximum(
            scales.max(keepdims=True) if axis is None else scales, _SMALLEST_WEIGHT_SCALE
        )
        scales = scales.astype(np.float32)
        stored = np.rint(flat / scales[:, None])
        # Rounding the weights shifts every output by a mean amount, which the bias takes back.
        errors, means = flat - stored * scales[:, None], self._observer.channel_means(x)
        if axis == 3:
            shift = errors.sum(axis=1) * np.repeat(means, len(rows) // len(means))
        else:
            shift = errors @ np.resize(means, flat.shape[1])
        bias_scales = scales * np.float32(x_scale)
        data = np.moveaxis(stored.reshape(rows.shape), 0, axis or 0)
        return [
            _constant(data, "int8", scales, axis or 0),
            _constant(np.rint((bias + shift) / bias_scales), "int32", bias_scales, 0),
        ]

    def _lstm_inputs(self, operator: Operator, hidden_quantization: Quantization) -> list[Tensor]:
        x, *constants, hidden, cell = operator.inputs
        direct, recurrent, biases = [], [], []
        for gate in range(4):
            from_x, from_hidden, bias = (tensor.values for tensor in constants[gate::4])
            # The output is the hidden state, so its means serve for the recurrent weights.
            weights, shift = self._weights(operator.outputs[0], from_hidden, 0 * bias, None)
            recurrent.append(weights)
            weights, total = self._weights(x, from_x, bias + shift.values * shift.scale, None)
            direct.append(weights)
            biases.append(total)
        largest = max(1.0, *map(abs, self._ranges[cell]))
        power = min(math.ceil(math.log2(largest)) + _CELL_POWERS[0] + 1, _CELL_POWERS[1])
        states = (
            self._define(hidden, hidden_quantization),
            self._define(cell, (2.0**power, 0), "int16"),
        )
        return [*direct, *recurrent, *biases, *states]

    def _loop(self, operator: Operator, body: Graph) -> Operator:
        sequence = self._twins[operator.inputs[0]]
        states = [spanning(*self._ranges[tensor]) for tensor in body.outputs]
        step = self.graph(body, [(sequence.scale, sequence.zero_point), *states])
        firsts = [replace(t, data=np.full(t.shape, t.zero_point, np.int8)) for t in step.inputs[1:]]
        lasts = tuple(
            self._define(t, pair) for t, pair in zip(operator.outputs, states, strict=True)
        )
        return Operator("LOOP", (sequence, *firsts), lasts, body=step)


def _constant(values: Any, dtype: str, scales: Any, axis: int) -> Tensor:
    data = np.ascontiguousarray(values, dtype)
    return Tensor("", data.shape, dtype, tuple(scales.tolist()), (0,) * len(scales), axis, data)
