"""A float graph under construction, in the operators that will be quantized.

One more operator exists only here: AFFINE (x, gains, offsets), along the last axis.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from host_sdk.model import Operator, Tensor
from host_sdk.model.graph import window_geometry

Shape = tuple[int, ...]


class Unsupported(Exception):
    """The message says what about a layer can't be exported, and what to do instead."""


@dataclass(frozen=True)
class Flow:
    """A tensor and the shape that Keras gives it. A RESHAPE is written only where one is needed."""

    tensor: Tensor
    shape: Shape


def blank(name: str, shape: Sequence[int]) -> Flow:
    sizes = tuple(map(int, shape))
    return Flow(Tensor(name, sizes, "float32"), sizes)


def constant(values: ArrayLike) -> Tensor:
    data = np.array(values, np.float32, order="C", ndmin=1)
    return Tensor("", data.shape, "float32", data=data)


def image_shape(shape: Shape) -> Shape:
    """Four axes, with time first and channels last."""
    height = shape[1] if len(shape) > 2 else 1
    return (1, height, math.prod(shape[2:-1]), shape[-1])


class Sketch:
    def __init__(self) -> None:
        self.operators: list[Operator] = []
        self.name = ""  # of the layer at hand, for its tensors

    def emit(
        self, name: str, inputs: Sequence[Tensor], shape: Sequence[int], **options: Any
    ) -> Flow:
        output = blank(self.name, shape)
        self.operators.append(Operator(name, tuple(inputs), (output.tensor,), options))
        return output

    def shaped(self, x: Flow, shape: Shape | None = None) -> Tensor:
        shape = shape or x.shape
        if x.tensor.shape == shape:
            return x.tensor
        return self.emit("RESHAPE", [x.tensor], shape).tensor

    def along_channels(self, name: str, x: Flow, *constants: Tensor, **options: Any) -> Flow:
        """An operator that keeps the shape and minds only the last axis."""
        tensor = x.tensor if x.tensor.shape[-1] == x.shape[-1] else self.shaped(x)
        return replace(
            self.emit(name, [tensor, *constants], tensor.shape, **options), shape=x.shape
        )

    def affine(self, x: Flow, gains: Any, offsets: Any, activation: str = "NONE") -> Flow:
        if any(np.size(v) != np.shape(v)[-1] for v in (gains, offsets) if np.ndim(v)):
            raise Unsupported("it works along another axis than the last. Use the last.")
        constants = (constant(np.resize(v, x.shape[-1])) for v in (gains, offsets))
        return self.along_channels("AFFINE", x, *constants, activation=activation)

    def dense(self, x: Flow, weights: Any, bias: Any) -> Flow:
        """`weights` is (inputs, units), as in Keras."""
        tensor = (
            x.tensor if len(x.shape) > 2 and x.tensor.shape[-1] == x.shape[-1] else self.shaped(x)
        )
        units = weights.shape[1]
        inputs = (tensor, constant(weights.T), constant(bias))
        y = self.emit("FULLY_CONNECTED", inputs, (*tensor.shape[:-1], units), activation="NONE")
        return replace(y, shape=(*x.shape[:-1], units))

    def slide(self, name: str, x: Flow, *constants: Tensor, **options: Any) -> Flow:
        """A convolution or a pool over one or two axes."""
        inputs = (self.shaped(x, image_shape(x.shape)), *constants)
        height, width = (sizes[0] for sizes in window_geometry(Operator(name, inputs, (), options)))
        channels = constants[-1].size if constants else x.shape[-1]
        y = self.emit(name, inputs, (1, height, width, channels), activation="NONE", **options)
        return y if len(x.shape) == 4 else replace(y, shape=(1, height, channels))

    def combine(self, name: str, a: Flow, b: Flow) -> Flow:
        """ADD, SUB or MUL."""
        shape = np.broadcast_shapes(a.shape, b.shape)
        if a.shape == b.shape:
            inputs = (a.tensor, self.shaped(b, a.tensor.shape))
            return replace(self.emit(name, inputs, a.tensor.shape, activation="NONE"), shape=shape)
        return self.emit(name, (self.shaped(a), self.shaped(b)), shape, activation="NONE")

    def concatenate(self, parts: Sequence[Flow], axis: int) -> Flow:
        shape = list(parts[0].shape)
        shape[axis] = sum(part.shape[axis] for part in parts)
        inputs = [self.shaped(part) for part in parts]
        return self.emit("CONCATENATION", inputs, shape, axis=axis % len(shape))

    def pad(self, x: Flow, paddings: Sequence[Sequence[int]]) -> Flow:
        """`paddings` are for the axes between the first and the last."""
        pairs = ((0, 0), *(tuple(pair) for pair in paddings), (0, 0))
        shape = [size + sum(pair) for size, pair in zip(x.shape, pairs, strict=True)]
        return self.emit("PAD", [self.shaped(x)], shape, paddings=pairs)

    def slice(self, x: Flow, index: Sequence[Any]) -> Flow:
        """`index` has a slice or a number for the first axes."""
        picks = [range(size)[each] for size, each in zip(x.shape, index, strict=False)]
        picks += map(range, x.shape[len(picks) :])
        ranges = tuple(p if isinstance(p, range) else range(p, p + 1) for p in picks)
        y = self.emit("STRIDED_SLICE", [self.shaped(x)], list(map(len, ranges)), ranges=ranges)
        return replace(y, shape=tuple(len(p) for p in picks if isinstance(p, range)))

    def reverse(self, x: Flow, axis: int) -> Flow:
        return self.emit("REVERSE_V2", [self.shaped(x)], x.shape, axes=(axis % len(x.shape),))
