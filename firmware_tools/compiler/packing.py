"""Weights in the order in which the kernel reads them; see edge/engine/kernel/products.h."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack_products(weights: NDArray[np.int8], biases: NDArray[Any], input_zero: int) -> bytes:
    """For CONV and GATE. `weights` has a row for each channel."""
    folded = biases - input_zero * weights.sum(axis=1, dtype=np.int64)
    channels, size = weights.shape
    padded = np.pad(weights, ((0, channels % 2), (0, -size % 4)))
    # Axes: pair, channel, four inputs, and the input's two bits within those four.
    pairs = padded.reshape(len(padded) // 2, 2, -1, 2, 2).transpose(0, 2, 4, 3, 1)
    return _after_biases(folded, pairs, 2)


def pack_depthwise(weights: NDArray[np.int8], biases: NDArray[Any]) -> bytes:
    """`weights` has a row for each tap."""
    padded = np.pad(weights, ((0, 0), (0, -weights.shape[1] % 4)))
    return _after_biases(biases, padded.reshape(len(padded), -1, 4).transpose(1, 0, 2), 4)


def _after_biases(biases: NDArray[Any], groups: NDArray[np.int8], group: int) -> bytes:
    words = np.pad(biases, (0, -len(biases) % group)).astype("<i4")
    heads = words.view(np.int8).reshape(len(groups), -1)
    return np.concatenate([heads, groups.reshape(len(groups), -1)], axis=1).tobytes()
