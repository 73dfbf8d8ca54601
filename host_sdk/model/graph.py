"""A network as plain data: what a .tflite file says, with its constant arguments resolved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Tensor:
    """A value is `scale * (stored - zero_point)`. Tensors compare and hash by identity."""

    name: str
    shape: tuple[int, ...]
    dtype: str = "int8"
    scales: tuple[float, ...] = ()  # float32 values: one, or one per index of `quantized_axis`
    zero_points: tuple[int, ...] = ()
    quantized_axis: int = 0
    data: NDArray[Any] | None = field(default=None, repr=False)  # of a constant, in its shape
    variable: bool = False  # an LSTM's state

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def scale(self) -> float:
        return self.scales[0]

    @property
    def zero_point(self) -> int:
        return self.zero_points[0]

    @property
    def values(self) -> NDArray[Any]:
        """The data of a tensor that is known to be constant."""
        assert self.data is not None
        return self.data


@dataclass(frozen=True, eq=False)
class Operator:
    """One step. `name` is TFLite's, but for LOOP, whose `body` runs once per row of a sequence.

    `inputs` holds data alone; axes, paddings and the like are in `options`:

    - CONV_2D, DEPTHWISE_CONV_2D (x, weights[, bias]): padding, stride, dilation, activation
    - FULLY_CONNECTED (x, weights[, bias]); ADD, SUB, MUL (a, b): activation
    - MAX_POOL_2D, AVERAGE_POOL_2D (x): padding, stride, kernel, activation
    - MEAN, REVERSE_V2 (x): axes; SPLIT (x), CONCATENATION (x, ...): axis
    - PAD (x): paddings, a (before, after) per axis; STRIDED_SLICE (x): ranges, a `range` per axis
    - SOFTMAX (x): beta; RESHAPE, LOGISTIC, TANH, QUANTIZE (x): none
    - UNIDIRECTIONAL_SEQUENCE_LSTM (x, 4 input weights, 4 recurrent weights, 4 biases, hidden
      state, cell state), gates in the order input, forget, cell, output: cell_clip, time_major
    - LOOP (sequence, first state, ...) gives the last states. Its body takes (row, state, ...)
      and gives the next states.
    """

    name: str
    inputs: tuple[Tensor, ...]
    outputs: tuple[Tensor, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    body: Graph | None = None


@dataclass(frozen=True, eq=False)
class Graph:
    inputs: tuple[Tensor, ...]
    outputs: tuple[Tensor, ...]
    operators: tuple[Operator, ...]  # in running order

    def walk(self) -> Iterator[Operator]:
        """Every operator, those in loops included."""
        for operator in self.operators:
            yield operator
            if operator.body:
                yield from operator.body.walk()


def window_geometry(operator: Operator) -> list[tuple[int, int, int]]:
    """For a convolution or pool: (outputs, padding before, padding after) in height and width."""
    options = operator.options
    kernel = options.get("kernel") or operator.inputs[1].shape[1:3]
    geometry = []
    for size, taps, stride, dilation in zip(
        operator.inputs[0].shape[1:3],
        kernel,
        options["stride"],
        options.get("dilation", (1, 1)),
        strict=True,
    ):
        reach = (taps - 1) * dilation + 1
        starts = size if options["padding"] == "SAME" else size - reach + 1
        outputs = -(-starts // stride)
        padding = max((outputs - 1) * stride + reach - size, 0)
        geometry.append((outputs, padding // 2, padding - padding // 2))
    return geometry


def patch_values(convolution: Operator) -> int:
    """How many input values all the placings of a convolution's kernel cover, with repeats."""
    (x, weights, *_), [y] = convolution.inputs, convolution.outputs
    return math.prod((*y.shape[:3], *weights.shape[1:3], x.shape[3]))
