"""True shapes for a model that was converted with its batch left open.

The file states 1 for every open size. That is right for one window until a RESHAPE folds time into
the batch, as Keras does for a dense layer over a sequence.
"""

from __future__ import annotations

import math
from dataclasses import replace

from host_sdk.errors import ModelError
from host_sdk.model.graph import Operator, Tensor

_KEEP_THE_BATCH = (
    *("CONV_2D", "DEPTHWISE_CONV_2D", "MAX_POOL_2D", "AVERAGE_POOL_2D", "MEAN", "PAD"),
    *("ADD", "SUB", "MUL", "LOGISTIC", "TANH", "SOFTMAX", "QUANTIZE", "RELU"),
)


class Batches:
    """Is given a graph's operators in running order."""

    def __init__(self, open_axes: dict[Tensor, list[int]]) -> None:
        self._open_axes = open_axes
        self._corrected: dict[Tensor, Tensor] = {}
        self._flat: set[Tensor] = set()  # only their size is known, which is all a dense layer asks

    def tensor(self, stated: Tensor) -> Tensor:
        return self._corrected.get(stated, stated)

    def operator(self, stated: Operator) -> Operator:
        inputs = tuple(map(self.tensor, stated.inputs))
        if not inputs or not stated.outputs or stated.outputs[0].dtype != "int8":
            return stated
        x, y = inputs[0], stated.outputs[0]
        open_axes = self._open_axes.get(y, [])
        if stated.name == "RESHAPE":
            if x.size != y.size and open_axes:
                self._reshape(x, y, open_axes)
        elif inputs != stated.inputs:
            self._correct(y, (self._batch(stated.name, inputs, open_axes), *y.shape[1:]))
        return replace(stated, inputs=inputs, outputs=tuple(map(self.tensor, stated.outputs)))

    def _reshape(self, x: Tensor, y: Tensor, open_axes: list[int]) -> None:
        shape = list(y.shape)
        shape[open_axes[0]] *= x.size // max(y.size, 1)
        self._correct(y, tuple(shape))
        if len(open_axes) > 1:
            self._flat.add(self.tensor(y))

    def _batch(self, name: str, inputs: tuple[Tensor, ...], open_axes: list[int]) -> int:
        if open_axes == [0] and name == "FULLY_CONNECTED" and len(inputs) > 1:
            return inputs[0].size // max(math.prod(inputs[1].shape[1:]), 1)
        if open_axes == [0] and name in _KEEP_THE_BATCH and self._flat.isdisjoint(inputs):
            return max(math.prod(x.shape[:1]) for x in inputs if x.data is None)
        raise ModelError(
            f"The model leaves the shape of a {name} open until it runs. Convert it with a fixed"
            " batch_size=1."
        )

    def _correct(self, stated: Tensor, shape: tuple[int, ...]) -> None:
        self._corrected[stated] = replace(stated, shape=shape)
