"""From labelled walks to a finished int8 model, with its figures on its card."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from edge import VERSION
from host_sdk.model import Model, ModelInfo, with_info
from host_sdk.progress import Progress, no_progress
from quantize.datasets import Dataset
from quantize.evaluation import Evaluation, TooFewPeopleError, cross_validate
from quantize.evaluation.judging import fit_temperature
from quantize.evaluation.validation import check_plan
from quantize.fitting.control import Cancel, Cancelled, cancellable
from quantize.fitting.examples import Examples, cut_examples
from quantize.fitting.networks import fit_network, predict_float, predict_int8, quantize_network
from quantize.recipes import Parameters, Recipe, get_recipe

__all__ = [
    "Cancelled",
    "Examples",
    "Trained",
    "cut_examples",
    "fit_network",
    "predict_float",
    "predict_int8",
    "quantize_network",
    "train",
]

_COMPARED_WINDOWS = 1000
_NO_DIAGNOSIS = "It reports resemblance to a gait pattern. It does not diagnose."
_SIMULATED = "It was trained and judged on simulated walks alone."


@dataclass(frozen=True, eq=False)
class Trained:
    model: Model
    evaluation: Evaluation | None
    no_accuracy: str | None  # why there is no evaluation
    agreement: float  # the share of training windows on which int8 and float pick one class
    warnings: tuple[str, ...]

    @property
    def content(self) -> bytes:
        return self.model.content

    def save(self, path: str | Path) -> None:
        self.model.save(path)

    def to_dict(self) -> dict[str, Any]:
        info = self.model.described
        card = {key: value for key, value in info.card.items() if key != "evaluation"}
        return {
            "name": info.name,
            "classes": list(info.classes),
            "sha256": self.model.sha256,
            "bytes": len(self.content),
            "card": {key: value for key, value in card.items() if key != "fingerprints"},
            "evaluation": self.evaluation and self.evaluation.to_dict(),
            "no_accuracy": self.no_accuracy,
            "agreement": self.agreement,
            "warnings": list(self.warnings),
        }


def train(
    recipe: Recipe | str,
    data: Dataset | None = None,
    *,
    parameters: Parameters | None = None,
    seed: int = 0,
    folds: int = 5,
    repeats: int = 1,
    name: str | None = None,
    progress: Progress = no_progress,
    cancel: Cancel | None = None,
) -> Trained:
    """Judges the recipe in `folds` by person, then fits it to everyone.

    With `folds=0`, or too few people, the model is trained but no accuracy is stated.
    """
    recipe, report = get_recipe(recipe), cancellable(progress, cancel)
    chosen = recipe.parameters(parameters)
    check_plan(folds or 2, repeats, seed)
    data = recipe.dataset(data, report)
    # Made now, so that an impossible name or class is refused before the long part.
    info = ModelInfo(name or recipe.name, data.classes, recipe.front_end(data, chosen))
    rule = recipe.calibration(len(data.classes))
    evaluation, no_accuracy = None, None if folds else "Judging on unseen people was skipped."
    if folds:
        try:
            evaluation = cross_validate(
                recipe,
                data,
                parameters=chosen,
                folds=folds,
                repeats=repeats,
                seed=seed,
                progress=progress,
                cancel=cancel,
            )
        except TooFewPeopleError as error:
            no_accuracy = str(error)
        else:
            judged = [one for repeat in evaluation.repeats for one in repeat]
            rule = replace(rule, temperature=fit_temperature(judged))
    examples = cut_examples(data, info.front_end, report)
    network = fit_network(recipe, examples, chosen, seed, report)
    model = quantize_network(network, examples, info.name, rule)
    card = _card(recipe, data, examples) | {
        "parameters": chosen,
        "seed": seed,
        "evaluation": evaluation and evaluation.summary(),
        "no_accuracy": no_accuracy,
    }
    model = with_info(model, replace(model.described, card=card))
    some = examples.take(slice(None, None, 1 + len(examples) // _COMPARED_WINDOWS))
    same = predict_float(network, some).argmax(axis=1) == predict_int8(model, some).argmax(axis=1)
    return Trained(model, evaluation, no_accuracy, float(same.mean()), examples.warnings(data))


def _card(recipe: Recipe, data: Dataset, examples: Examples) -> dict[str, Any]:
    used = replace(data, walks=tuple(data.walks[k] for k in np.unique(examples.walks)))
    return {
        "summary": recipe.summary,
        "data": data.name,
        "credit": data.credit,
        "simulated": data.simulated,
        "people": len(used.people),
        "people_by_class": used.people_by_class(),
        "walks": len(used.walks),
        "sensors": recipe.sensors or ", ".join(examples.front_end.names),
        "limits": [*[_SIMULATED] * data.simulated, *recipe.limits, _NO_DIAGNOSIS],
        "recipe": recipe.name,
        "gaitbelt": VERSION,
        "fingerprints": sorted(walk.fingerprint for walk in data.walks),
    }
