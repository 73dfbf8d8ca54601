"""Judges a recipe, or a finished model, on people whom it never saw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from host_sdk.errors import DataError, UsageError
from host_sdk.model import Model, Scoring, load_model
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import list_some
from quantize.datasets import Dataset
from quantize.datasets.dataset import folded
from quantize.evaluation.judging import Judged, calibrate_across_folds, judge
from quantize.evaluation.result import Evaluation
from quantize.evaluation.splits import person_folds, require_enough_people, study_folds
from quantize.fitting.control import Cancel, cancellable, stage
from quantize.fitting.examples import Examples, cut_examples
from quantize.fitting.frameworks import import_frameworks
from quantize.fitting.networks import fit_network, predict_float, quantize_network
from quantize.recipes import Parameters, Recipe, get_recipe

_MOST_REPEATS = 100
_LARGEST_SEED = 2**31


def cross_validate(
    recipe: Recipe | str,
    data: Dataset | None = None,
    *,
    parameters: Parameters | None = None,
    folds: int = 5,
    repeats: int = 1,
    seed: int = 0,
    by: str = "person",
    int8: bool = True,
    progress: Progress = no_progress,
    cancel: Cancel | None = None,
) -> Evaluation:
    """Each fold's scaling, weights and int8 ranges come from the other folds' people alone.

    `by="study"` holds out one study at a time. Repeat `k` uses `seed + k`.
    """
    recipe, progress = get_recipe(recipe), cancellable(progress, cancel)
    chosen = recipe.parameters(parameters)
    check_plan(folds, repeats, seed, by)
    data = recipe.dataset(data, progress)
    examples = cut_examples(data, recipe.front_end(data, chosen), progress)
    usable, warnings = _usable(data, examples)
    import_frameworks()
    results = []
    for repeat in range(repeats):
        split = study_folds(usable) if by == "study" else person_folds(usable, folds, seed + repeat)
        judged: list[Judged] = []
        for number, (fold, held_out) in enumerate(split.items()):
            index, count = repeat * len(split) + number, repeats * len(split)
            report = stage(progress, "Judging on unseen people", index, count)
            front_end = recipe.front_end(usable.of_people({*data.people} - {*held_out}), chosen)
            if front_end != examples.front_end:
                examples = cut_examples(data, front_end, cancellable(no_progress, cancel))
            unseen = np.isin(np.array(data.people)[examples.people], held_out)
            seen, tested = examples.take(~unseen), examples.take(unseen)
            network = fit_network(recipe, seen, chosen, seed + index, report)
            rule = recipe.calibration(len(data.classes))
            model: Model | Scoring = Scoring(data.classes, 1.0, 0, True, calibration=rule)
            if int8:
                model = quantize_network(network, seen, recipe.name, rule)
            judged += judge(data, tested, fold, model, predict_float(network, tested))
        judged.sort(key=lambda one: one.walk)
        results.append(calibrate_across_folds(judged) if int8 else judged)
    method = {"recipe": recipe.name, "data": data.name, "simulated": data.simulated, "split": by}
    method_sizes = {"folds": len(split), "repeats": repeats, "seed": seed, "parameters": chosen}
    return Evaluation(data.classes, results, method | method_sizes, warnings)


def check_plan(folds: int, repeats: int, seed: int, by: str = "person") -> None:
    if by not in ("person", "study"):
        raise UsageError(f"People can't be held out by {by}. Choose person or study.")
    if folds < 2:
        raise UsageError(f"{folds} folds can't hold anyone out. Give 2 or more.")
    if not 1 <= repeats <= _MOST_REPEATS:
        raise UsageError(f"{repeats} repeats won't do. Give from 1 to {_MOST_REPEATS}.")
    if not 0 <= seed <= _LARGEST_SEED:
        raise UsageError(f"The seed can't be {seed}. Give one from 0 to {_LARGEST_SEED}.")


def evaluate_model(
    model: Model | str | Path, data: Dataset, progress: Progress = no_progress
) -> Evaluation:
    """People who have a recording that the model was trained on are left out."""
    model = load_model(model)
    info = model.described
    spelling = {folded(name): name for name in info.classes}
    if strange := [name for name in data.classes if folded(name) not in spelling]:
        raise DataError(
            f"{info.name} knows {list_some(info.classes, 8)}, but the data also has"
            f" {list_some(strange)}. Relabel it, or leave those out with --classes."
        )
    trained_on = set(info.card.get("fingerprints", ()))
    seen = sorted({walk.person for walk in data.walks if walk.fingerprint in trained_on})
    if len(seen) == len(data.people):
        raise DataError(
            f"{info.name} was trained on all these people, so they can't judge it. Give it"
            " other people's walks, or evaluate its recipe, which holds people out."
        )
    notes = [f"Left out, because the model was trained on them: {list_some(seen)}."] * bool(seen)
    if not trained_on:
        notes.append("The model does not say what it was trained on. Check that it is not this.")
    data = data.of_people({*data.people} - {*seen})
    data = data.relabel(lambda walk: spelling[folded(walk.label)], info.classes)
    examples = cut_examples(data, info.front_end, progress)
    _, warnings = _usable(data, examples, notes)
    method = {"model": info.name, "data": data.name, "simulated": data.simulated, "split": "none"}
    judged = judge(data, examples, "", model)
    return Evaluation(info.classes, [judged], method | {"repeats": 1}, warnings)


def _usable(
    data: Dataset, examples: Examples, notes: Sequence[str] = ()
) -> tuple[Dataset, tuple[str, ...]]:
    """The walks that have windows, if they are of enough people, and a warning of the rest."""
    usable = replace(data, walks=tuple(data.walks[k] for k in np.unique(examples.walks)))
    require_enough_people(usable.people_by_class())
    return usable, (*notes, *examples.warnings(data))
