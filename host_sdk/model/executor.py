"""Runs a checked graph on many windows at once, giving the bytes that TFLite Micro gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import ModelError
from host_sdk.model.graph import Graph, Operator, Tensor, patch_values
from host_sdk.model.kernels import KERNELS, Int8, Kernel
from host_sdk.model.schema import LSTM

Inputs = NDArray[Any] | Sequence[NDArray[Any]]

_BATCH_VALUES = 1 << 17  # in the widest step, so that numpy's passes stay in the cache
_BATCH_BYTES = 1 << 25  # in the largest tensor


def run_graph(graph: Graph, inputs: Inputs) -> Int8:
    """Outputs for int8 windows: an array for each of the graph's inputs, one window a row."""
    return Executor(graph).run(inputs)


class Executor:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._steps = [(operator, _kernel(operator)) for operator in graph.operators]

    def run(self, inputs: Inputs) -> Int8:
        arrays = self._checked([inputs] if isinstance(inputs, np.ndarray) else inputs)
        shape = self._graph.outputs[0].shape
        outputs = np.empty((len(arrays[0]), *shape), np.int8)
        batch = _batch_size(self._graph)
        for start in range(0, len(outputs), batch):
            rows = slice(start, start + batch)
            [outputs[rows]] = self.evaluate([array[rows] for array in arrays])
        return outputs[:, 0] if shape[:1] == (1,) and len(shape) > 1 else outputs

    def evaluate(self, arrays: Sequence[Int8]) -> list[Int8]:
        count = len(arrays[0])
        values = dict(zip(self._graph.inputs, arrays, strict=True))

        def value(tensor: Tensor) -> Any:
            if tensor.data is not None:
                return np.broadcast_to(tensor.data, (count, *tensor.shape))
            return values.get(tensor)

        for operator, kernel in self._steps:
            result = kernel(*map(value, operator.inputs))
            results = result if isinstance(result, list) else [result]
            for tensor, array in zip(operator.outputs, results, strict=True):
                values[tensor] = array.reshape(count, *tensor.shape)
        return [values[tensor] for tensor in self._graph.outputs]

    def _checked(self, arrays: Sequence[NDArray[Any]]) -> list[Int8]:
        tensors = self._graph.inputs
        if len(arrays) != len(tensors) or not all(
            array.dtype == np.int8 and array.ndim and array.size == len(arrays[0]) * tensor.size
            for array, tensor in zip(arrays, tensors, strict=True)
        ):
            wanted = " and ".join(str(tensor.shape[1:] or tensor.shape) for tensor in tensors)
            given = " and ".join(f"{array.dtype} {array.shape}" for array in arrays)
            raise ModelError(
                f"The model takes int8 windows of shape {wanted}, not {given or 'nothing'}."
                " Give an int8 array for each input, with one window a row of the first axis."
            )
        return [a.reshape(len(a), *t.shape) for a, t in zip(arrays, tensors, strict=True)]


def _kernel(operator: Operator) -> Kernel:
    if operator.body is None:
        return KERNELS[operator.name](operator)
    body = Executor(operator.body)

    def loop(sequence: Int8, *firsts: Int8) -> list[Int8]:
        states = list(firsts)
        for row in np.moveaxis(sequence, 2, 0):
            states = body.evaluate([row, *states])
        return states

    return loop


def _batch_size(graph: Graph) -> int:
    widest = largest = 1
    for operator in graph.walk():
        sizes = [t.size for t in (*operator.inputs, *operator.outputs) if t.data is None]
        largest = max(largest, *sizes, patch_values(operator) if operator.name == "CONV_2D" else 0)
        if operator.name == LSTM:
            widest = max(widest, 8 * operator.inputs[-1].size)
        elif operator.name in ("CONV_2D", "DEPTHWISE_CONV_2D", "FULLY_CONNECTED"):
            widest = max(widest, operator.outputs[0].size)
    return max(1, min(_BATCH_VALUES // widest, _BATCH_BYTES // largest))
