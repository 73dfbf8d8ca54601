"""Pachón-Suescún et al.'s comparison of skeleton features, with their Tables 1 and 2."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from host_sdk.progress import Progress
from quantize.datasets import Dataset, load_dataset
from quantize.fitting.networks import predict_float, predict_int8
from quantize.papers import splits
from quantize.papers.bench import Bench, Comparison, Fit, describe, few_of_each
from quantize.papers.results import Reproduction, Row, Table
from quantize.recipes import Parameters
from quantize.recipes.pachon import GAITS, PUBLISHED, simulate_gaits

_LABELS = {
    "x": "X",
    "y": "Y",
    "dp": "DP, distance to the picture's corner",
    "dcb": "DCB, distance to the hip",
    "dcb3d": "DCB in three dimensions (not in the paper)",
}
_ACCURACY = {"x": 71.2, "y": 50.0, "dp": 59.6, "dcb": 98.1}
_DCB_RECALL = dict(zip(GAITS, (92.3, 100, 100, 100), strict=True))
_DCB_MS = dict(zip(GAITS, (20.9, 21.3, 21.0, 22.8), strict=True))
_TRAINING_SHARE = 168 / 220
_TIMED_WALKS = 5


@dataclass(frozen=True)
class Plan:
    folds: int
    settings: Parameters = field(default_factory=dict)
    features: tuple[str, ...] = tuple(_LABELS)
    people: int | None = None
    visits: int = 5


PLANS = {
    "tiny": Plan(2, {"epochs": 1, "batches_per_epoch": 2}, ("dcb",), people=2, visits=2),
    "narrow": Plan(4, {"epochs": 4, "batch_size": 32, "learning_rate": 0.005}),
    "full": Plan(11),
}


def run(result: Reproduction, plan: Plan, progress: Progress) -> None:
    # The real data first: if it is missing, that should be said at once.
    gist = few_of_each(load_dataset("gist", progress=progress), plan.people)
    simulated = simulate_gaits(progress, plan.people or 11, plan.visits)
    dcb, fits = _compare_features(result, plan, "Four gaits, simulated", simulated, progress)
    recalls = [dcb.row(gait, published, "recall", gait) for gait, published in _DCB_RECALL.items()]
    result.tables += [
        Table("Four gaits, simulated: recall with DCB", recalls),
        Table("Time to classify a walk with DCB, on this computer", _times(fits[0]), unit="ms"),
    ]
    _compare_features(result, plan, "Six gaits, gist", gist, progress)
    result.paper_split = "76% of each gait's walks train and 24% test, whoever walked them."
    result.person_split = f"{plan.folds} folds, or one a person where there are fewer people."
    result.departures += _departures(plan, PUBLISHED.parameters(plan.settings))


def _compare_features(
    result: Reproduction, plan: Plan, name: str, data: Dataset, progress: Progress
) -> tuple[Comparison, list[Fit]]:
    """Adds the table, and returns what DCB gave. gist has other gaits, so no published figure."""
    bench = Bench(PUBLISHED, data, plan.settings, result.seed, progress)
    own = [splits.random_walks(data, _TRAINING_SHARE, result.seed)]
    unseen = splits.by_person(data, plan.folds, result.seed)
    published: Mapping[str, float] = _ACCURACY if data.simulated else {}
    found, rows = {}, []
    for feature in plan.features:
        task = f"{name}, {feature.upper()}"
        fits = bench.fit(f"{task}, by person", unseen, feature=feature)
        mixed = bench.fit(f"{task}, the paper's split", own, feature=feature)
        found[feature] = Comparison.of(mixed, fits).by_walk(), fits
        rows.append(found[feature][0].row(_LABELS[feature], published.get(feature)))
    result.data.append(describe(name, data, found["dcb"][1]))
    result.tables.append(Table(f"{name}: accuracy by walk", rows))
    return found["dcb"]


def _times(fit: Fit) -> list[Row]:
    rows = []
    for target, gait in enumerate(fit.test.classes):
        numbers = np.unique(fit.test.walks[fit.test.targets == target])[:_TIMED_WALKS]
        walks = [fit.test.take(fit.test.walks == number) for number in numbers]
        in_float = np.median([_cpu_ms(predict_float, fit.network, walk) for walk in walks])
        in_int8 = np.median([_cpu_ms(predict_int8, fit.model, walk) for walk in walks])
        rows.append(Row(gait, _DCB_MS[gait], None, float(in_float), float(in_int8)))
    return rows


def _cpu_ms(predict: Callable[..., object], *arguments: object) -> float:
    predict(*arguments)  # the first call for a shape compiles
    started = time.process_time()
    predict(*arguments)
    return 1000 * (time.process_time() - started)


def _departures(plan: Plan, p: Parameters) -> list[str]:
    departures = [
        "The paper's walks are not public. Its four gaits are simulated, and gist has other ones.",
        "Joints are in metres as seen from the side, not in pixels, and are standardized on the"
        " training walks. The paper mentions no scaling.",
        f"The network reads windows of {p['frames']} frames, and a walk's verdict is their mean."
        " The paper reads a whole walk at once.",
        "The paper names no optimizer; this is Adam. Its times are a GTX 1050 Ti's.",
    ]
    if plan.settings:
        departures.append(
            f"{p['epochs'] * p['batches_per_epoch']} batches of {p['batch_size']} from a rate of"
            f" {p['learning_rate']:g}, instead of 25,200 of one from 0.0001. The tenfold drop after"
            " 60% of them, and the network, are as published."
        )
    return departures
