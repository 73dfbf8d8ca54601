"""A model's decisions about a session, as runs of one class that a person can accept or correct."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import host_sdk
from gaitbelt.app.cache import Derived, derive
from host_sdk import Model, Store, StoredSession


@dataclass(frozen=True)
class Run:
    model: str
    text: str
    start: int
    stop: int
    probability: float  # the mean over its windows


def classified(store: Store, entry: StoredSession, model: Model) -> Derived:
    """The verdict of a model run on this computer, and its windows in the session's samples."""

    def build() -> Derived:
        verdict, front_end = (
            host_sdk.classify(model, store.chunks(entry)),
            model.described.front_end,
        )
        window_s = front_end.window_frames / (front_end.rate_hz or entry.rate_hz)
        spans_s = np.column_stack([verdict.times_s - window_s, verdict.times_s])
        facts = {
            "models": [[model.described.name, model.described.classes]],
            "label": verdict.label,
            "probabilities": list(verdict.probabilities.items()),
            "windows": verdict.windows,
            "explanation": verdict.explanation,
            "warnings": verdict.warnings,
        }
        arrays: dict[str, NDArray[Any]] = {
            "windows_0": np.rint(spans_s * entry.rate_hz).clip(0, entry.samples).astype(np.int64),
            "probabilities_0": verdict.window_probabilities.astype(np.float32),
        }
        return Derived(facts, arrays)

    return derive(entry, f"classified-{model.sha256[:12]}", build)


def runs_in(kept: Derived, start: int, stop: int) -> list[Run]:
    """Those that reach into a span. Where windows of two classes overlap, they meet half-way."""
    runs = []
    for number, (model, classes) in enumerate(kept.facts["models"]):
        starts, ends = kept.arrays[f"windows_{number}"].T
        if not len(ends):
            continue
        probabilities = kept.arrays[f"probabilities_{number}"]
        best, touches = probabilities.argmax(axis=1), starts[1:] <= ends[:-1]
        meeting = (starts[1:] + ends[:-1]) // 2
        starts = np.r_[starts[0], np.where(touches, meeting, starts[1:])]
        ends = np.r_[np.where(touches, meeting, ends[:-1]), ends[-1]]
        firsts = np.flatnonzero(np.r_[True, ~touches | (best[1:] != best[:-1])])
        lasts = np.r_[firsts[1:], len(best)] - 1
        means = np.add.reduceat(probabilities.max(axis=1), firsts) / (lasts - firsts + 1)
        rows = (best[firsts], starts[firsts], ends[lasts], means)
        runs += [
            Run(model, classes[which], begins, finishes, mean)
            for which, begins, finishes, mean in zip(*(row.tolist() for row in rows), strict=True)
            if begins < stop and finishes > start
        ]
    return runs
