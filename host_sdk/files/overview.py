"""What a recording holds, gathered in one pass and bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from host_sdk.files.screening import Gaps
from host_sdk.files.stream import Samples, Stream, as_stream
from host_sdk.recording import Recording

_MOST_BINS = 512


@dataclass(frozen=True)
class Overview:
    """The arrays have a column a channel. `swing` has a row for each equal slice of time."""

    stream: Stream
    samples: int
    gaps: list[list[int]]
    missing: Samples
    mean: Samples
    least: Samples
    greatest: Samples
    swing: Samples  # the standard deviation within each slice


def overview(chunks: Iterable[Recording], slices: int) -> Overview:
    stream = as_stream(chunks)
    width = len(stream.channels)
    gaps = Gaps()
    least, greatest = np.full((2, width), np.nan)
    bins = np.zeros((3, _MOST_BINS, width))  # count, sum, sum of squares
    bin_rows = 1
    for block in stream.blocks:
        start, is_there = gaps.samples_seen, ~np.isnan(block)
        gaps.add(~is_there.any(axis=1))
        least = np.fmin(least, np.fmin.reduce(block))
        greatest = np.fmax(greatest, np.fmax.reduce(block))
        while gaps.samples_seen > bin_rows * _MOST_BINS:
            halved = bins[:, ::2] + bins[:, 1::2]
            bins, bin_rows = np.concatenate([halved, np.zeros_like(halved)], axis=1), 2 * bin_rows
        places, edges = np.unique(
            np.arange(start, gaps.samples_seen) // bin_rows, return_index=True
        )
        values = np.where(is_there, block, 0)
        with np.errstate(over="ignore"):
            for totals, terms in zip(bins, (is_there, values, values**2), strict=True):
                totals[places] += np.add.reduceat(terms, edges, dtype=np.float64)
    used = -(-gaps.samples_seen // bin_rows)
    edges = np.unique(np.arange(slices) * used // slices)
    count, total, squares = np.add.reduceat(bins, edges, axis=1)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        swing = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))
        mean = total.sum(axis=0) / count.sum(axis=0)
    missing = gaps.samples_seen - count.sum(axis=0)
    return Overview(stream, gaps.samples_seen, gaps.spans, missing, mean, least, greatest, swing)
