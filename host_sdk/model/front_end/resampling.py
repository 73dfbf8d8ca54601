"""Changes a recording's rate, with the same result however it is cut into chunks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from host_sdk.recording import Recording

_SINC_LOBES = 3


def resample(chunks: Iterable[Recording], rate_hz: float) -> Iterator[Recording]:
    """Interpolates linearly, after a filter against aliasing if the rate falls."""
    from scipy.ndimage import convolve1d

    held = None  # the samples that later ones still depend on; the first has index `first`
    first = made = 0
    stream = iter(chunks)
    chunk = next(stream, None)
    while chunk is not None:
        following = next(stream, None)
        ratio = chunk.rate_hz / rate_hz
        margin = math.ceil(_SINC_LOBES * ratio) if ratio > 1 else 0
        held = chunk.samples if held is None else np.concatenate([held, chunk.samples])
        last = first + len(held) - 1 - (0 if following is None else margin + 1)
        times = np.arange(made, math.floor(last / ratio) + 1) * ratio
        smooth = held
        if margin and len(times):
            lags = np.arange(-margin, margin + 1)
            taps = np.sinc(lags / ratio) * np.hamming(len(lags))
            smooth = convolve1d(held, taps / taps.sum(), axis=0, mode="nearest")
        below = times.astype(np.int64) - first
        above = np.minimum(np.ceil(times).astype(np.int64) - first, len(held) - 1)
        samples = smooth[below] + (times % 1)[:, None] * (smooth[above] - smooth[below])
        yield replace(chunk, rate_hz=rate_hz, samples=samples, labels=())
        made += len(times)
        spent = min(max(int(made * ratio) - margin - first, 0), len(held))
        held, first, chunk = held[spent:], first + spent, following
