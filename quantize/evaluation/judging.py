"""What a model made of each walk, and the temperature that makes its confidence honest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from host_sdk.model import Model, Scoring, Verdict
from quantize.datasets import Dataset
from quantize.fitting.examples import Examples, balanced_weights

_TEMPERATURES = np.geomspace(0.25, 16, 121)


@dataclass(frozen=True, eq=False)
class Judged:
    """One walk, before a model that never saw its person."""

    walk: int  # its place in the data set
    person: str
    target: int
    study: str
    fold: str
    windows: Mapping[str, NDArray[np.float64]]  # probabilities, by "int8" and "float"
    scoring: Scoring
    outputs: NDArray[np.int8] | None = None
    unfamiliar: int = 0
    temperature: float | None = None  # in place of the model's own

    def verdict(self) -> Verdict | None:
        """What a user would have been told."""
        if self.outputs is None:
            return None
        rule = self.scoring.calibration
        rule = replace(rule, temperature=self.temperature or rule.temperature)
        return replace(self.scoring, calibration=rule).verdict(self.outputs, self.unfamiliar)


def judge(
    data: Dataset,
    examples: Examples,
    fold: str,
    model: Model | Scoring,
    floats: NDArray[np.float64] | None = None,
) -> list[Judged]:
    """Runs `model` on `examples`. A bare Scoring stands for a network that was not quantized."""
    windows = {} if floats is None else {"float": floats}
    outputs, unfamiliar = None, np.zeros(len(examples), bool)
    scoring = model if isinstance(model, Scoring) else model.scoring
    if isinstance(model, Model):
        outputs = model.run(examples.inputs)
        windows["int8"] = scoring.probabilities(outputs)
        if usual := model.described.familiarity:
            unfamiliar = usual.unfamiliar(examples.inputs)
    judged = []
    for index in np.unique(examples.walks).tolist():
        walk, rows = data.walks[index], examples.walks == index
        judged.append(
            Judged(
                index,
                walk.person,
                examples.classes.index(walk.label),
                walk.study,
                fold,
                {precision: values[rows] for precision, values in windows.items()},
                scoring,
                None if outputs is None else outputs[rows],
                int(unfamiliar[rows].sum()),
            )
        )
    return judged


def fit_temperature(judged: Sequence[Judged]) -> float:
    """Changes how sure a verdict is, never which class it favours."""
    pooled = np.array([one.scoring.pool(one.windows["int8"]) for one in judged])
    targets = np.array([one.target for one in judged])
    names, people = np.unique([one.person for one in judged], return_inverse=True)
    # As in Platt's method, a few people can't justify certainty, even if all were judged rightly.
    count = pooled.shape[1]
    wanted = (np.eye(count)[targets] * len(names) + 1) / (len(names) + count)
    scores = np.log(np.maximum(pooled, 1e-30)) / _TEMPERATURES[:, None, None]
    scores -= np.logaddexp.reduce(scores, axis=2, keepdims=True)
    likelihoods = (scores * wanted).sum(axis=2) @ balanced_weights(targets, people)
    return round(float(_TEMPERATURES[likelihoods.argmax()]), 3)


def calibrate_across_folds(judged: Sequence[Judged]) -> list[Judged]:
    """Gives each fold the temperature that suits the others, so that none tunes its own."""
    temperatures = {
        fold: fit_temperature([one for one in judged if one.fold != fold] or judged)
        for fold in {one.fold for one in judged}
    }
    return [replace(one, temperature=temperatures[one.fold]) for one in judged]
