"""Zhao et al.'s experiments on gaitndd, with the figures of their Tables 3 and 5 to 7."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from host_sdk.progress import Progress
from quantize.datasets import load_dataset
from quantize.papers import splits
from quantize.papers.bench import Bench, Comparison, describe, few_of_each
from quantize.papers.results import Reproduction, Table
from quantize.recipes import Parameters, Recipe
from quantize.recipes.zhao import PUBLISHED, SMALL

_DISEASES = ("als", "parkinson", "huntington")
_CONTROLS = {"control": ("control",)}
_ALL, _THREE = "All against controls", "The three diseases"
_TASKS: dict[str, dict[str, tuple[str, ...]]] = {
    "ALS against controls": {**_CONTROLS, "als": ("als",)},
    "Parkinson's against controls": {**_CONTROLS, "parkinson": ("parkinson",)},
    "Huntington's against controls": {**_CONTROLS, "huntington": ("huntington",)},
    _ALL: {**_CONTROLS, "disease": _DISEASES},
    _THREE: {name: (name,) for name in _DISEASES},
}
_WHOLE = "two channels, two layers"
# Accuracy in %, in the order of the tasks. The paper doesn't say what its one channel reads.
_ONE_CHANNEL = (93.28, 90.69, 87.45, None, 89.58)
_PUBLISHED: dict[str, tuple[float | None, ...]] = {
    _WHOLE: (97.43, 97.33, 94.96, 96.42, 95.67),
    "force alone": _ONE_CHANNEL,
    "timings alone": _ONE_CHANNEL,
    "half the force steps": (97.25, 96.47, 92.11, 96.14, 95.38),
    "one layer": (94.03, 95.43, 92.10, 95.04, 93.44),
    "one layer, half the force steps": (93.58, 93.45, 92.66, 95.23, None),
    "LSTM cells": (None,) * 5,
}
_ON_TRAINING_DATA = (99.57, 100, 100, 97.88, None)


@dataclass(frozen=True)
class Plan:
    recipe: Recipe
    folds: int
    tasks: tuple[str, ...] = tuple(_TASKS)
    ablated: tuple[str, ...] = (_THREE,)  # tasks
    ablations: tuple[str, ...] = tuple(_PUBLISHED)[1:]
    settings: Parameters = field(default_factory=dict)
    people_a_class: int | None = None


PLANS = {
    "tiny": Plan(
        SMALL,
        2,
        tasks=(_ALL,),
        ablated=(_ALL,),
        ablations=("timings alone",),
        settings={"epochs": 1, "batches_per_epoch": 2, "layers": 1, "hop_s": 20, "xla": False},
        people_a_class=2,
    ),
    "narrow": Plan(SMALL, 3, ablations=tuple(_PUBLISHED)[1:5]),
    "full": Plan(PUBLISHED, 64, ablated=tuple(_TASKS)),
}


def run(result: Reproduction, plan: Plan, progress: Progress) -> None:
    data = few_of_each(load_dataset("gaitndd", progress=progress), plan.people_a_class)
    bench = Bench(plan.recipe, data, plan.settings, result.seed, progress)
    own = [splits.start_of_each_walk(data, 0.8)]
    unseen = splits.by_person(data, plan.folds, result.seed)
    windows, people, recalled, ablations = [], [], [], []
    for task in plan.tasks:
        index, groups = list(_TASKS).index(task), _TASKS[task]
        fits = bench.fit(f"{task}, by person", unseen, groups)
        whole = Comparison.of(bench.fit(f"{task}, the paper's split", own, groups), fits)
        windows.append(whole.row(task, _PUBLISHED[_WHOLE][index]))
        people.append(whole.by_walk().row(task, figure="balanced_accuracy"))
        if task == _ALL:
            result.data.append(describe("gaitndd", data, fits))
        if _ON_TRAINING_DATA[index]:
            same = bench.fit(f"{task}, all windows", [splits.all_on_both_sides(data)], groups)
            recalled.append(Comparison.of(same).row(task, _ON_TRAINING_DATA[index]))
        if task in plan.ablated:
            rows = [whole.row(_WHOLE, _PUBLISHED[_WHOLE][index])]
            for name, changes in _ablations(plan, bench.parameters()):
                ablated = bench.compare(f"{task}, {name}", own, unseen, groups, **changes)
                rows.append(ablated.row(name, _PUBLISHED[name][index]))
            ablations.append(Table(f"{task}: baselines and ablations, accuracy by window", rows))

    result.paper_split = "The first 80% of everyone's record trains, and the last 20% tests."
    result.person_split = f"{len(unseen)} folds."
    result.tables += [
        Table("Accuracy by window", windows),
        Table("Balanced accuracy, one verdict a person", people),
        Table("Accuracy when all windows both train and test", recalled),
        *ablations,
    ]
    result.departures += _departures(plan, bench.parameters())


def _ablations(plan: Plan, p: Parameters) -> Iterator[tuple[str, dict[str, Any]]]:
    half = {"force_steps": p["force_steps"] // 2}
    changes: dict[str, dict[str, Any]] = {
        "force alone": {"inputs": "force"},
        "timings alone": {"inputs": "timings"},
        "half the force steps": half,
        "one layer": {"layers": 1},
        "one layer, half the force steps": {"layers": 1, **half},
        "LSTM cells": {"cell": "lstm"},
    }
    return ((name, changes[name]) for name in plan.ablations)


def _departures(plan: Plan, p: Parameters) -> list[str]:
    departures = [
        "The paper calls its figures leave-one-out, but also cuts each person's record in two and"
        " tests on 20%. The second reading is run as its split.",
        "Timings come from the unit's step detection, not the publishers' tables, and elapsed"
        " time is not an input. Strides over 3 s, or 30% off the running median, are outliers.",
        "Force is scaled to 0..1 in each window, and timings by fixed spans.",
        "The paper doesn't say what its one-channel baseline reads, so both are run.",
        "Batches weigh classes, and people within a class, equally.",
    ]
    if plan.recipe is not PUBLISHED:
        departures += [
            f"{plan.recipe.name}: {p['units']} units instead of 128, a second of force in"
            f" {p['force_steps']} steps instead of 100, a window every {p['hop_s']} s, and"
            f" {p['epochs'] * p['batches_per_epoch']} batches of AdamW with a cosine decay.",
            "Baselines and ablations are thinned, and run on one task.",
        ]
    return departures
