"""Draws batches in which classes, and the people within a class, weigh the same."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import UsageError
from quantize.fitting.examples import Examples
from quantize.recipes import Augment, Batch, Context


def draw_batches(
    examples: Examples, context: Context, augment: Augment | None, rng: np.random.Generator
) -> Iterator[Batch]:
    size, stretch = context.parameters["batch_size"], context.parameters["stretch"]
    spec = examples.front_end
    if stretch and None in spec.input_hops:
        raise UsageError("This recipe's windows can't be stretched in time. Leave stretch at 0.")
    shares = np.cumsum(examples.weights())
    follows = (np.diff(examples.walks) == 0) & (np.diff(examples.ends) == spec.hop_frames)
    has_next = np.r_[follows, False]
    while True:
        rows = np.searchsorted(shares, rng.random(size) * shares[-1])
        inputs = spec.dequantize([values[rows] for values in examples.inputs])
        if stretch:
            later = spec.dequantize([values[rows + has_next[rows]] for values in examples.inputs])
            pace = np.asarray(rng.uniform(1 - stretch, 1 + stretch, size))
            phase = np.asarray(rng.random(size))
            inputs = [
                _retime(window, after, hop or 0, has_next[rows], pace, phase)
                for window, after, hop in zip(inputs, later, spec.input_hops, strict=True)
            ]
        batch = (inputs, examples.targets[rows])
        yield batch if augment is None else augment(*batch, rng, context)


def _retime(
    windows: NDArray[np.float32],
    later: NDArray[np.float32],
    hop: int,
    has_next: NDArray[np.bool_],
    pace: NDArray[np.float64],
    phase: NDArray[np.float64],
) -> NDArray[np.float32]:
    """Windows at another pace and offset. A faster one borrows rows from the window after it."""
    count, rows = windows.shape[:2]
    if rows < 2:
        return windows
    extra = hop if hop <= rows else 0
    joined = np.concatenate([windows, later[:, rows - extra :]], axis=1)
    last = rows - 1 + extra * has_next
    span = np.minimum(pace * (rows - 1), last)
    at = (phase * (last - span))[:, None] + span[:, None] * np.linspace(0, 1, rows)
    below = np.minimum(at.astype(int), last[:, None] - 1)
    flat = joined.reshape(-1, joined.shape[2])
    first = below + np.arange(count)[:, None] * joined.shape[1]
    before = flat[first]
    return before + (at - below).astype(np.float32)[..., None] * (flat[first + 1] - before)
