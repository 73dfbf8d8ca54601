"""Tells windows that are unlike a model's training data, on which its answer means little."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_sdk.model.front_end.columns import is_positive, require

FEATURES_PER_COLUMN = 3
_LEAST_SPREAD = 1.0  # int8 steps
_USUAL_SHARE = 0.99
_MARGIN = 1.25  # people whom the model never saw lie further out than those it did
_LEAST_LIMIT = 2.0
_BATCH = 256


@dataclass(frozen=True)
class Familiarity:
    """A window's distance is the RMS z-score of its columns' mean, deviation and roughness."""

    centres: tuple[float, ...]
    spreads: tuple[float, ...]
    limit: float

    def __post_init__(self) -> None:
        require(
            len(self.centres) == len(self.spreads)
            and all(abs(centre) <= 256 for centre in self.centres)
            and all(map(is_positive, (*self.spreads, self.limit))),
            "the summary of the training data must be finite",
        )

    @classmethod
    def fit(cls, inputs: Sequence[NDArray[np.int8]]) -> Familiarity:
        """From training windows: for each input, (windows, rows, columns)."""
        features = _features(inputs)
        centres = features.mean(axis=0).round(2)
        spreads = np.maximum(features.std(axis=0), _LEAST_SPREAD).round(2)
        usual = np.quantile(_rms((features - centres) / spreads), _USUAL_SHARE)
        limit = round(max(_MARGIN * float(usual), _LEAST_LIMIT), 2)
        return cls(tuple(centres.tolist()), tuple(spreads.tolist()), limit)

    def distances(self, inputs: Sequence[NDArray[np.int8]]) -> NDArray[np.float64]:
        return _rms((_features(inputs) - self.centres) / self.spreads)

    def unfamiliar(self, inputs: Sequence[NDArray[np.int8]]) -> NDArray[np.bool_]:
        return self.distances(inputs) > self.limit


def _features(inputs: Sequence[NDArray[np.int8]]) -> NDArray[np.float64]:
    batches = []
    for start in range(0, max(len(inputs[0]), 1), _BATCH):
        features = []
        for windows in inputs:
            x = windows[start : start + _BATCH].astype(np.float32)
            roughness = np.abs(np.diff(x, axis=1)).sum(axis=1) / max(x.shape[1] - 1, 1)
            features += [x.mean(axis=1), x.std(axis=1), roughness]
        batches.append(np.hstack(features))
    return np.vstack(batches).astype(np.float64)


def _rms(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sqrt(np.mean(scores**2, axis=1))
