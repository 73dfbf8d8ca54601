"""Sanchez-Casanova et al.'s experiments on simulated limps, and two checks on real IMUs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np

from host_sdk.errors import DataError
from host_sdk.files import read_recording
from host_sdk.joint_angles import with_joint_angles
from host_sdk.model import cut_windows
from host_sdk.paths import data_folder
from host_sdk.progress import Progress
from quantize.datasets import Dataset, Walk, load_dataset
from quantize.papers import splits
from quantize.papers.bench import Bench, Comparison, Fit, describe, few_of_each
from quantize.papers.results import Reproduction, Row, Table
from quantize.recipes import Parameters, Recipe
from quantize.recipes.sanchez import PUBLISHED, SMALL, simulate_limps

# Accuracy in %: with 128 units by the training share, and on half the data by units and layers.
_BY_SHARE = {50: 91, 90: 97}
_BY_SIZE = {(128, 4): 91, (256, 3): 88}


@dataclass(frozen=True)
class Plan:
    recipe: Recipe
    folds: int
    shares: tuple[int, ...]
    sizes: tuple[tuple[int, int], ...]  # units and layers
    size_shares: tuple[int, ...] = (50,)
    repeats: int = 1
    settings: Parameters = field(default_factory=dict)
    people: int = 31
    visits: int = 2
    people_a_class: int | None = None  # of truong


_ALL_SHARES = tuple(range(10, 100, 10))
PLANS = {
    "tiny": Plan(
        SMALL,
        2,
        shares=(),
        sizes=((4, 3),),
        settings={"epochs": 1, "batches_per_epoch": 2, "units": 4},
        people=2,
        visits=1,
        people_a_class=2,
    ),
    "narrow": Plan(SMALL, 4, (10, 50), ((4, 4), (16, 4), (32, 3), (32, 4), (64, 4))),
    "full": Plan(
        PUBLISHED,
        10,
        _ALL_SHARES,
        tuple(product((4, 8, 16, 32, 64, 128, 256), (3, 4))),
        size_shares=_ALL_SHARES,
        repeats=10,
        visits=8,
    ),
}


def run(result: Reproduction, plan: Plan, progress: Progress) -> None:
    data = simulate_limps(progress, plan.people, plan.visits)
    bench = Bench(plan.recipe, data, plan.settings, result.seed, progress)
    seeds = range(result.seed, result.seed + plan.repeats)

    def mixed(share: int) -> list[splits.Fold]:
        return [splits.random_windows(data, share / 100, seed) for seed in seeds]

    unseen = bench.fit("By person", splits.by_person(data, plan.folds, result.seed))
    limps = Comparison.of(bench.fit("The paper's split", mixed(90)), unseen)
    overall = [limps.row("accuracy", _BY_SHARE[90])]
    overall += [limps.row(f"{name} recall", None, "recall", name) for name in data.classes]
    by_share = []
    for share in plan.shares:
        label = f"{share}% train"
        people = [splits.random_people(data, share / 100, seed) for seed in seeds]
        by_share.append(bench.compare(label, mixed(share), people).row(label, _BY_SHARE.get(share)))
    by_size = []
    for (units, layers), share in product(plan.sizes, plan.size_shares):
        label = f"{units} units, {layers} layers, {share}% train"
        sized = bench.compare(label, mixed(share), units=units, layers=layers)
        by_size.append(sized.row(label, _BY_SIZE.get((units, layers)) if share == 50 else None))

    result.data.append(describe("No limp, left and right", data, unseen))
    result.paper_split = "90% of the fragments train and 10% test, drawn at random."
    result.person_split = f"{plan.folds} folds; in the sweep of shares, that share of the people."
    tables = [
        Table("Simulated limps, by fragment", overall),
        Table("Simulated limps: the sweep of the training share", by_share),
        Table("Simulated limps: the sweep of sizes", by_size),
    ]
    result.tables += [table for table in tables if table.rows]
    _on_truong(result, plan, progress)
    result.notes += check_stroke(plan.recipe, data_folder() / "stroke")
    result.departures += _departures(plan, bench.parameters())


def _on_truong(result: Reproduction, plan: Plan, progress: Progress) -> None:
    try:
        data = few_of_each(load_dataset("truong", progress=progress), plan.people_a_class)
    except DataError as error:
        result.notes.append(f"The network was not trained on real IMUs. {error}")
        return
    bench = Bench(plan.recipe, data, plan.settings, result.seed, progress)
    unseen = bench.fit("truong, by person", splits.by_person(data, plan.folds, result.seed))
    mixed = bench.fit("truong, the paper's split", [splits.random_windows(data, 0.9, result.seed)])
    found = Comparison.of(mixed, unseen)
    # Under the paper's split a person has a fragment or two to be judged by, which says little.
    people = replace(found, columns=(None, *found.by_walk().columns[1:]))
    rows = [
        found.row("by fragment", figure="balanced_accuracy"),
        people.row("one verdict a walk", figure="balanced_accuracy"),
        Row("from age alone, with no sensor", by_person=_from_age(data, unseen)),
    ]
    ages = (
        f"{name} {np.nanmean(_ages(data)[_targets(data) == k]):.0f}"
        for k, name in enumerate(data.classes)
    )
    result.data.append(describe("truong", data, unseen))
    result.tables.append(Table(f"truong, {' or '.join(data.classes)}: balanced accuracy", rows))
    result.notes.append(
        f"truong's groups differ in mean age ({', '.join(ages)}), so the network may be telling"
        " the old from the young. It has foot IMUs only, so its windows are not cut at knee peaks."
    )


def _ages(data: Dataset) -> np.ndarray:
    return np.array([walk.details["age"] for walk in data.walks], float)


def _targets(data: Dataset) -> np.ndarray:
    return np.array([data.classes.index(walk.label) for walk in data.walks])


def _from_age(data: Dataset, fits: list[Fit]) -> float:
    """The balanced accuracy of a logistic regression on age, under the network's folds."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.metrics import balanced_accuracy_score

    ages, targets = _ages(data)[:, None], _targets(data)
    known, said, true = np.flatnonzero(np.isfinite(ages)), [], []
    for fit in fits:
        training, test = (np.intersect1d(part.walks, known) for part in (fit.training, fit.test))
        rule = LogisticRegression(class_weight="balanced").fit(ages[training], targets[training])
        said += rule.predict(ages[test]).tolist()
        true += targets[test].tolist()
    return float(balanced_accuracy_score(true, said))


def check_stroke(recipe: Recipe, folder: Path) -> list[str]:
    """Runs the angles, filters and cutting on each of the folder's Xsens trials."""
    notes = []
    for trial in sorted({path.parent for path in folder.rglob("sensorspec.json*")}):
        person = trial.relative_to(folder).parts[0] if trial != folder else folder.name
        recording = with_joint_angles(read_recording(trial))
        walks = Dataset("stroke", (Walk(person, person, "stroke", recording),), ("stroke",))
        spec = recipe.front_end(walks, recipe.parameters())
        apart_s = np.diff(cut_windows(spec, recording).ends) / recording.rate_hz
        notes.append(
            f"Real walking after a stroke, {person}: {len(spec.channels)} of the 81 signals,"
            f" {len(apart_s) + 1} fragments from {recording.duration_s:.0f} s, cut at peaks of"
            f" {spec.peak_channel} a median {np.median(apart_s):.2f} s apart."
        )
    return notes or [f"The preprocessing was not run on stroke recordings: {folder} has none."]


def _departures(plan: Plan, p: Parameters) -> list[str]:
    departures = [
        "The paper's recordings are not public, so a padded sole is simulated. Its test on two"
        " real sprains (83%) can't be rerun.",
        "Joint angles come from VQF on the host, without magnetometers, not from a Kalman filter"
        " in each IMU.",
        "The Butterworth filters are causal and of second order; the paper gives no order.",
        f"A fragment is the {p['fragment_s']} s up to each peak of right knee flexion, so fragments"
        " overlap. The paper cuts a walk between peaks, then into four.",
        "Signals are standardized, the output is a softmax instead of sigmoids, and batches weigh"
        " classes and people equally.",
        "The stroke recordings have no thigh IMUs: they are cut at ankle peaks, not classified.",
    ]
    if plan.recipe is not PUBLISHED:
        departures += [
            f"{plan.recipe.name}: {p['units']} units instead of 128, {p['decimate']} samples"
            " averaged into each step, and AdamW with a cosine decay.",
            "The sweeps are thinned, and each split is drawn once, not ten times.",
        ]
    return departures
