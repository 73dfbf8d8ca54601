"""Runs a float graph on windows, and notes the range and mean of every tensor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from host_sdk.model import Graph, Operator, Tensor, kernels
from host_sdk.model.arithmetic import ACTIVATION_BOUNDS
from host_sdk.model.graph import patch_values
from host_sdk.model.schema import LSTM

Floats = NDArray[np.floating[Any]]

_BATCH_VALUES = 1 << 22
_ELEMENTWISE = {"ADD": np.add, "SUB": np.subtract, "MUL": np.multiply}


class Observer:
    def __init__(self) -> None:
        self.ranges: dict[Tensor, tuple[float, float]] = {}  # each includes zero
        self._sums: dict[Tensor, tuple[Any, int]] = {}

    def channel_means(self, tensor: Tensor) -> Floats:
        total, count = self._sums[tensor]
        return total / count

    def run(self, graph: Graph, inputs: Sequence[Floats]) -> Floats:
        largest = max(
            patch_values(op) if op.name == "CONV_2D" else op.outputs[0].size for op in graph.walk()
        )
        batch = max(_BATCH_VALUES // largest, 1)
        with np.errstate(all="ignore"):  # the caller looks for ranges that are not finite
            outputs = [
                self._evaluate(graph, [values[start : start + batch] for values in inputs])[0]
                for start in range(0, len(inputs[0]), batch)
            ]
        return np.concatenate(outputs)

    def _note(self, tensor: Tensor, values: Floats) -> None:
        low, high = self.ranges.get(tensor, (0.0, 0.0))
        self.ranges[tensor] = float(values.min(initial=low)), float(values.max(initial=high))
        rows = values.reshape(-1, tensor.shape[-1])
        total, count = self._sums.get(tensor, (np.zeros(rows.shape[1]), 0))
        self._sums[tensor] = total + rows.sum(axis=0), count + len(rows)

    def _evaluate(self, graph: Graph, inputs: Sequence[Floats]) -> list[Floats]:
        count = len(inputs[0])
        known: dict[Tensor, Floats] = {}

        def define(tensors: Sequence[Tensor], arrays: Sequence[Floats]) -> None:
            for tensor, values in zip(tensors, arrays, strict=True):
                known[tensor] = values.reshape(count, *tensor.shape)
                self._note(tensor, known[tensor])

        define(graph.inputs, inputs)
        for operator in graph.operators:
            result = self._compute(operator, *(known.get(t, t.data) for t in operator.inputs))
            if (activation := operator.options.get("activation", "NONE")) != "NONE":
                result = np.clip(result, *ACTIVATION_BOUNDS[activation])
            define(operator.outputs, result if isinstance(result, list) else [result])
        return [known[tensor] for tensor in graph.outputs]

    def _compute(self, operator: Operator, x: Any, *rest: Any) -> Any:
        name, options = operator.name, operator.options
        if operator.body:
            states = [np.repeat(first[None], len(x), axis=0) for first in rest]
            for row in np.moveaxis(x, 2, 0):
                states = self._evaluate(operator.body, [row, *states])
            return states
        if name in _ELEMENTWISE:
            rank = len(operator.outputs[0].shape)
            a, b = (
                v.reshape(len(v), *(1,) * (rank + 1 - v.ndim), *v.shape[1:]) for v in (x, *rest)
            )
            return _ELEMENTWISE[name](a, b)
        match name:
            case "CONV_2D" | "FULLY_CONNECTED":
                weights = rest[0].reshape(len(rest[0]), -1)
                rows = kernels.patches(operator, x, 0) if name == "CONV_2D" else x
                return rows.reshape(-1, weights.shape[1]) @ weights.T + rest[1]
            case "DEPTHWISE_CONV_2D":
                return kernels.depthwise_sums(operator, x, rest[0]) + rest[1]
            case "MAX_POOL_2D":
                return kernels.pooled(operator, x, -np.inf, np.maximum)
            case "AVERAGE_POOL_2D":
                sums, counts = (kernels.pooled(operator, v, 0, np.add) for v in (x, 0 * x[:1] + 1))
                return sums / counts
            case "MEAN":
                return x.mean(tuple(axis + 1 for axis in options["axes"]))
            case "LOGISTIC":
                return expit(x)
            case "TANH":
                return np.tanh(x)
            case "SOFTMAX":
                return softmax(x, axis=-1)
            case "PAD":
                return np.pad(x, ((0, 0), *options["paddings"]))
        return (
            self._lstm(operator, x) if name == LSTM else kernels.KERNELS[name](operator)(x, *rest)
        )

    def _lstm(self, operator: Operator, x: Floats) -> Floats:
        *constants, hidden, cell = operator.inputs[1:]
        direct, recurrent, bias = (
            np.concatenate([gate.values for gate in constants[at : at + 4]]).T for at in (0, 4, 8)
        )
        h = c = np.zeros((len(x), hidden.size), np.float32)
        outputs = []
        for row in np.moveaxis(x[:, 0], 1, 0):
            i, f, g, o = np.split(row @ direct + h @ recurrent + bias, 4, axis=1)
            c = expit(f) * c + expit(i) * np.tanh(g)
            h = expit(o) * np.tanh(c)
            self._note(cell, c)
            outputs.append(h)
        return np.stack(outputs, axis=1)
