"""Figures of merit, and their bootstrap intervals over people.

Each takes a matrix of weights, one row a resample, so that a thousand resamples cost one pass.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_RESAMPLES = 1000
_INTERVAL = (2.5, 97.5)
_WEIGHTS_AT_ONCE = 2_000_000
_CALIBRATION_BINS = 5


def score(targets: Ints, probabilities: Floats, classes: Sequence[str]) -> dict[str, Any]:
    """`probabilities` has a row a case, or a matrix of those for each repeat."""
    targets = np.asarray(targets)
    repeats = np.asarray(probabilities).reshape(-1, len(targets), len(classes))
    figures = _mean_figures(targets, repeats, np.ones((1, len(targets))))
    confusion = np.zeros((len(classes), len(classes)), int)
    np.add.at(confusion, (targets, repeats.argmax(axis=2)), 1)
    hits, true, called = confusion.diagonal(), confusion.sum(axis=1), confusion.sum(axis=0)
    return {
        "cases": len(targets),
        **{name: {"value": _number(values[0])} for name, values in figures.items()},
        "confusion": confusion.tolist(),
        "per_class": {
            name: {
                "precision": float(hits[k] / max(called[k], 1)),
                "recall": float(hits[k] / max(true[k], 1)),
                "f1": float(2 * hits[k] / max(called[k] + true[k], 1)),
            }
            for k, name in enumerate(classes)
        },
    }


def score_with_intervals(
    targets: Ints, repeats: Floats, people: Ints, classes: Sequence[str]
) -> dict[str, Any]:
    """Adds 95% intervals. Whole people are resampled: one person's cases are not independent."""
    result = score(targets, repeats, classes)
    names, person_of = np.unique(people, return_inverse=True)
    shares = np.full(len(names), 1 / len(names))
    draws = np.random.default_rng(0).multinomial(len(names), shares, _RESAMPLES).astype(float)
    parts = np.array_split(draws, min(1 + draws.shape[0] * len(targets) // _WEIGHTS_AT_ONCE, 1000))
    resampled = [_mean_figures(targets, repeats, part[:, person_of]) for part in parts]
    for name in resampled[0]:
        values = np.concatenate([figures[name] for figures in resampled])
        values = values[np.isfinite(values)]
        low, high = np.percentile(values, _INTERVAL) if len(values) else (np.nan, np.nan)
        result[name] |= {"low": _number(low), "high": _number(high)}
    return result


def reliability(targets: Ints, repeats: Floats) -> list[dict[str, float]]:
    """How often a class was the true one, by the probability that it was given."""
    truth = np.broadcast_to(np.eye(repeats.shape[2])[targets], repeats.shape)
    columns = slice(1, 2) if repeats.shape[2] == 2 else slice(None)
    said, was = repeats[..., columns].ravel(), truth[..., columns].ravel()
    bins = np.minimum((said * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
    return [
        {
            "predicted": float(said[bins == k].mean()),
            "observed": float(was[bins == k].mean()),
            "cases": int((bins == k).sum()),
        }
        for k in np.unique(bins)
    ]


def _mean_figures(targets: Ints, repeats: Floats, weights: Floats) -> dict[str, Floats]:
    with np.errstate(invalid="ignore", divide="ignore"):
        each = [_figures(targets, probabilities, weights) for probabilities in repeats]
    return {name: np.mean([figures[name] for figures in each], axis=0) for name in each[0]}


def _figures(targets: Ints, probabilities: Floats, weights: Floats) -> dict[str, Floats]:
    count = probabilities.shape[1]
    members = np.eye(count)[targets]
    right = probabilities.argmax(axis=1) == targets
    recalls = weights @ (members * right[:, None]) / (weights @ members)
    present = np.unique(targets)
    ranked = [1] if count == 2 else present
    figures = {
        "auc": np.mean([_auc(targets == k, probabilities[:, k], weights) for k in ranked], axis=0),
        "balanced_accuracy": recalls[:, present].mean(axis=1),
        "accuracy": weights @ right / weights.sum(axis=1),
    }
    if count == 2:
        figures |= {"sensitivity": recalls[:, 1], "specificity": recalls[:, 0]}
    return figures


def _auc(positive: NDArray[np.bool_], scores: Floats, weights: Floats) -> Floats:
    """The chance that a positive case outscores a negative one; a tie counts half."""
    order = np.argsort(scores)
    starts = np.unique(scores[order], return_index=True)[1]
    positives = np.add.reduceat((weights * positive)[:, order], starts, axis=1)
    negatives = np.add.reduceat((weights * ~positive)[:, order], starts, axis=1)
    beaten = negatives.cumsum(axis=1) - negatives / 2
    return (positives * beaten).sum(axis=1) / (positives.sum(axis=1) * negatives.sum(axis=1))


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
