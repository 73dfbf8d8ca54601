"""Filters without delay, and the bookkeeping of runs, along the first axis."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_WIDEST_EXACT_KERNEL = 6.0


def smooth(values: Floats, sigma: float) -> Floats:
    """A Gaussian mean over `sigma` samples; for wide ones three moving means, which cost less."""
    if sigma <= _WIDEST_EXACT_KERNEL:
        return gaussian_filter1d(values, sigma, axis=0, mode="nearest", truncate=3)
    for _ in range(3):
        values = uniform_filter1d(values, 2 * round(sigma) + 1, axis=0, mode="reflect")
    return values


def without_drift(values: Floats, sigma: float) -> Floats:
    """A high-pass filter, applied twice so that it also removes a parabola."""
    values = values - smooth(values, sigma)
    return values - smooth(values, sigma)


def runs(flags: Flags) -> tuple[Indices, Indices]:
    """Where each run of True starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def in_runs(starts: Indices, stops: Indices, length: int) -> Flags:
    marks = np.zeros(length + 1, np.intp)
    np.add.at(marks, np.clip(starts, 0, length), 1)
    np.add.at(marks, np.clip(stops, 0, length), -1)
    return np.cumsum(marks[:-1]) > 0


def long_runs(flags: Flags, least: float) -> Flags:
    starts, stops = runs(flags)
    long = stops - starts >= least
    return in_runs(starts[long], stops[long], len(flags))


def all_missing(values: Floats) -> Flags:
    return np.asarray(np.isnan(values).all(axis=1))


def any_missing(values: Floats) -> Flags:
    return np.asarray(np.isnan(values).any(axis=1))


def bridged(values: Floats) -> Floats:
    """Columns with straight lines across their missing values. An empty column becomes zeros."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return values
    values = np.where(missing, 0.0, values)
    for column in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        absent, present = np.flatnonzero(missing[:, column]), np.flatnonzero(~missing[:, column])
        values[absent, column] = np.interp(absent, present, values[present, column])
    return values


def means_between(values: Floats, starts: Indices, stops: Indices) -> Floats:
    sums = np.concatenate([[0.0], np.cumsum(values)])
    starts, stops = np.clip(starts, 0, len(values)), np.clip(stops, 0, len(values))
    return (sums[stops] - sums[starts]) / np.maximum(stops - starts, 1)


def around(values: Floats, centres: Indices, before: int, after: int) -> Floats:
    """One row a centre: the values from `before` samples ahead of it to `after` behind."""
    return values[np.clip(centres[:, None] + np.arange(-before, after + 1), 0, len(values) - 1)]


def peak_offsets(values: Floats, peaks: Indices) -> Floats:
    """How far, within half a sample, the parabola through each peak puts its top."""
    before, top, after = around(values, peaks, 1, 1).T
    return np.clip((after - before) / np.maximum(2 * (2 * top - before - after), 1e-12), -0.5, 0.5)
