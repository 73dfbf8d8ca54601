"""Measures of the stances in windows of insole force, and ways to vary such windows.

A window is (rows, 16) at 50 Hz: the square root of each sensor's force in body weights.
"""

import numpy as np
from numpy.typing import NDArray

from edge.channels import SENSORS_PER_INSOLE as _SENSORS
from quantize.recipes import Batch, Context

ROW_RATE_HZ = 50

_CONTACT_WEIGHTS = 0.08
_STANCE_S = (0.3, 1.5)
_PHASES = 16
_LONGEST_S = (1.8, 0.7, 1.3)  # stride, swing and stance; beyond them are turns and pauses
_LARGEST_STANCE_CHANGE_S = 0.1
_DRIFT_KNOTS = 8

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def measure_stances(windows: NDArray[np.float32]) -> Floats:
    """Each sensor's curve over a stance, and the timings: their means, how they change from one
    stride to the next, and how they differ between the feet.
    """
    feet = np.concatenate([windows[..., :_SENSORS], windows[..., _SENSORS:]])
    foot, start, end = _stances(feet)
    at = start[:, None] + (end - start)[:, None] * np.linspace(0, 1, _PHASES)
    row = np.minimum(at.astype(int), feet.shape[1] - 2)
    before, after = feet[foot[:, None], row], feet[foot[:, None], row + 1]
    curves = before + (at - row).astype(np.float32)[..., None] * (after - before)
    curves = curves.reshape(len(foot), _PHASES * _SENSORS)

    paired = foot[1:] == foot[:-1]
    stance_s = (end - start) / ROW_RATE_HZ
    stride_s = np.diff(start) / ROW_RATE_HZ
    timings = np.minimum(np.c_[stride_s, stride_s - stance_s[:-1], stance_s[:-1]], _LONGEST_S)[
        paired
    ]
    timings = np.c_[timings, timings[:, 2] / timings[:, 0]]
    stance_changes = np.minimum(np.abs(np.diff(stance_s)), _LARGEST_STANCE_CHANGE_S)
    changes = np.c_[np.abs(np.diff(curves, axis=0)), stance_changes][paired]

    curve = _by_foot(curves, foot, len(feet))
    timing = _by_foot(timings, foot[1:][paired], len(feet))
    change = _by_foot(changes, foot[1:][paired], len(feet))
    unevenness = np.abs(curve[0] - curve[1]).reshape(-1, _PHASES, _SENSORS).mean(axis=1)
    means = [values.mean(axis=0) for values in (curve, timing, change)]
    return np.hstack([*means, unevenness, np.abs(timing[0] - timing[1])])


def _stances(feet: NDArray[np.float32]) -> tuple[Ints, Floats, Floats]:
    """Each whole stance's foot, and the fractional rows at which it starts and ends."""
    load = np.einsum("frs,frs->fr", feet, feet) - _CONTACT_WEIGHTS
    down = load > 0
    foot, row = np.nonzero(down[:, 1:] != down[:, :-1])
    at = row + load[foot, row] / (load[foot, row] - load[foot, row + 1])
    lasts_s = np.diff(at) / ROW_RATE_HZ
    lands = down[foot, row + 1][:-1] & (foot[1:] == foot[:-1])
    first = np.flatnonzero(lands & (lasts_s > _STANCE_S[0]) & (lasts_s < _STANCE_S[1]))
    return foot[first], at[first], at[first + 1]


def _by_foot(values: NDArray[np.floating], foot: Ints, feet: int) -> Floats:
    """Means as (side, window, measure). A foot with no stance gets the mean of the others."""
    belongs = (foot == np.arange(feet)[:, None]).astype(np.float32)
    belongs[~belongs.any(axis=1)] = 1
    means = belongs @ values / np.maximum(belongs.sum(axis=1, keepdims=True), 1)
    return means.reshape(2, feet // 2, values.shape[1])


def vary_insoles(
    inputs: list[NDArray[np.float32]], targets: Ints, rng: np.random.Generator, context: Context
) -> Batch:
    """Makes other people's walks of these: each sensor's gain, lag, offset and curve change."""
    [x] = inputs
    count, rows, columns = x.shape
    amount = context.parameters["variation"]

    def draw(spread: float, *shape: int) -> NDArray[np.float32]:
        return amount * spread * rng.standard_normal((count, *shape), np.float32)

    weight = np.einsum("wrs,wrs->w", x, x)
    coupling = np.zeros((count, columns, columns), np.float32)
    coupling[:, :_SENSORS, :_SENSORS] = draw(0.3, _SENSORS, _SENSORS)
    coupling[:, _SENSORS:, _SENSORS:] = coupling[:, :_SENSORS, :_SENSORS]
    drift = draw(0.04, _DRIFT_KNOTS, columns) * rng.random((count, 1, 1), np.float32)
    gains = np.tile(draw(0.075, 1, _SENSORS), 2) + draw(0.04, 1, columns) + drift
    knots = np.linspace(0, _DRIFT_KNOTS - 1, rows)[:, None] - np.arange(_DRIFT_KNOTS)
    x = x * np.exp(
        (x - 0.25) @ coupling + np.maximum(1 - np.abs(knots), 0, dtype=np.float32) @ gains
    )
    x[:, 1:-1] += np.tile(draw(0.2, 1, _SENSORS), 2) * (x[:, 2:] - x[:, :-2])
    x = np.sqrt(np.maximum(x * np.abs(x) + draw(0.001, 1, columns), 0))
    # The front end divides by body weight, so the total stays what it was.
    x *= np.sqrt(weight / (np.einsum("wrs,wrs->w", x, x) + 1e-9))[:, None, None]
    return [np.minimum(x, 1)], targets
