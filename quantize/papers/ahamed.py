"""Ahamed et al.'s experiment: four stages on gaitpdb, with the figures of their Table 5."""

from __future__ import annotations

from dataclasses import dataclass, field

from host_sdk.progress import Progress
from quantize.datasets import load_dataset
from quantize.papers import splits
from quantize.papers.bench import Bench, Comparison, describe, few_of_each
from quantize.papers.results import Reproduction, Table
from quantize.recipes import Parameters, Recipe
from quantize.recipes.ahamed import PUBLISHED, SMALL, WINDOW_FRAMES

_ACCURACY = 97
_FIGURES = ("precision", "recall", "f1")
_PER_CLASS = {
    "control": (98, 96, 97),
    "stage_2": (93, 97, 95),
    "stage_2.5": (99, 96, 98),
    "stage_3": (97, 97, 97),
}


@dataclass(frozen=True)
class Plan:
    recipe: Recipe
    folds: int
    settings: Parameters = field(default_factory=dict)
    people_a_class: int | None = None


PLANS = {
    "tiny": Plan(SMALL, 2, {"epochs": 1, "batches_per_epoch": 2}, people_a_class=2),
    "narrow": Plan(SMALL, 5),
    "full": Plan(PUBLISHED, 5),
}


def run(result: Reproduction, plan: Plan, progress: Progress) -> None:
    data = few_of_each(load_dataset("gaitpdb-stages", progress=progress), plan.people_a_class)
    bench = Bench(plan.recipe, data, plan.settings, result.seed, progress)
    shuffled = bench.fit("The paper's split", [splits.random_windows(data, 0.8, result.seed)])
    unseen = bench.fit("By person", splits.by_person(data, plan.folds, result.seed))
    stages = Comparison.of(shuffled, unseen)

    result.data.append(describe("gaitpdb", data, unseen))
    result.paper_split = "80% of the windows train and 20% test, drawn at random."
    result.person_split = f"{plan.folds} folds."
    overall = [
        stages.row("accuracy", _ACCURACY),
        stages.row("balanced accuracy (chance is 25)", figure="balanced_accuracy"),
    ]
    per_class = [
        stages.row(f"{name} {figure}", published, figure, name)
        for name, figures in _PER_CLASS.items()
        for figure, published in zip(_FIGURES, figures, strict=True)
    ]
    result.tables += [Table("Four stages, by window", overall), Table("Each class", per_class)]
    result.departures += _departures(plan, bench.parameters())


def _departures(plan: Plan, p: Parameters) -> list[str]:
    departures = [
        "The paper has 166 people and 6,259 windows. Here, windows without steady walking are"
        " left out.",
        "Batches weigh classes, and people within a class, equally.",
        f"Training runs for {p['epochs']} epochs. The paper stops on the test windows' accuracy,"
        " after 12.",
    ]
    if plan.recipe is not PUBLISHED:
        departures.append(
            f"{plan.recipe.name}: {WINDOW_FRAMES // p['decimate']} rows a window instead of 500,"
            f" {p['filters']} to {8 * p['filters']} filters instead of 128 to 1024, {p['units']}"
            " dense units instead of 512, and AdamW with a cosine decay."
        )
    return departures
