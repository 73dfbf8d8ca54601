"""What a model made of the sessions, and how sure that is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.model import Model, Scoring, Verdict, classify, load_model, shipped_models
from host_sdk.progress import Progress
from host_sdk.session import Session

_RUN = 10  # neighbouring windows overlap, so they are resampled in runs
_RESAMPLES = 200


@dataclass(frozen=True, eq=False)
class Classification:
    model: str
    where: str
    verdict: Verdict
    times_s: NDArray[np.float64]  # of each window's end, with the sessions laid end to end
    intervals: dict[str, tuple[float, float]]
    card: Mapping[str, Any]
    accuracy: list[tuple[str, str]]
    method: str
    notes: list[str]


def classification_of(
    sessions: Sequence[Session], model: Model | None, progress: Progress
) -> Classification | None:
    logged = [each for session in sessions for each in session.all_predictions]
    if model is None and not logged:
        return None
    sha256 = model.sha256 if model else logged[-1].model_sha256
    scoring = model.scoring if model else logged[-1].scoring
    known = model or next(
        (m for m in map(load_model, shipped_models()) if m.sha256 == sha256), None
    )
    notes: list[str] = []
    outputs, times_s = [], []
    unfamiliar, offset_s = 0, 0.0
    for done, session in enumerate(sessions):
        if model:
            progress("Classifying", done, len(sessions))
            found = classify(model, session.chunks())
            outputs.append(found.outputs)
            times_s.append(offset_s + found.times_s)
            notes += found.warnings
            unfamiliar += found.windows * (found.reason == "unfamiliar_input")
        else:
            for each in session.all_predictions:
                if each.model_sha256 == sha256:
                    outputs.append(each.outputs)
                    times_s.append(offset_s + each.ends / session.rate_hz)
                elif len(each):
                    notes.append(f"Predictions of an earlier model, {each.model}, are left out.")
        offset_s += session.samples / session.rate_hz
    verdict = scoring.verdict(np.concatenate([each.ravel() for each in outputs]), unfamiliar)
    card = known.described.card if known else {}
    return Classification(
        model=model.described.name if model else logged[-1].model,
        where="on this computer" if model else "on the unit",
        verdict=verdict,
        times_s=np.concatenate(times_s),
        intervals=_intervals(scoring, verdict.window_probabilities),
        card=card,
        notes=list(dict.fromkeys(notes)),
        **_accuracy(card.get("evaluation")),
    )


def _intervals(scoring: Scoring, windows: NDArray[np.float64]) -> dict[str, tuple[float, float]]:
    if len(windows) < 3 * _RUN:
        return {}
    rng = np.random.default_rng(0)
    starts = rng.integers(len(windows) - _RUN + 1, size=(_RESAMPLES, len(windows) // _RUN, 1))
    pooled = [scoring.pool(windows[(runs + np.arange(_RUN)).ravel()]) for runs in starts]
    low, high = np.percentile(pooled, [2.5, 97.5], axis=0)
    return dict(zip(scoring.classes, zip(low.tolist(), high.tolist(), strict=True), strict=True))


def _accuracy(evaluation: Any) -> dict[str, Any]:
    from quantize.evaluation.wording import FIGURES, describe_figure, describe_method

    try:
        found = evaluation["int8"]["person"]
        figures = [(title, describe_figure(found.get(name))) for name, title in FIGURES.items()]
        return {
            "accuracy": [row for row in figures if row[1]],
            "method": describe_method(evaluation),
        }
    except (AttributeError, LookupError, TypeError, ValueError):  # a card may come from anywhere
        return {"accuracy": [], "method": ""}
