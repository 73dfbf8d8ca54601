"""Trains a recipe under a split, and turns its predictions into rows of figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.model import FrontEndSpec, Model
from host_sdk.progress import Progress
from quantize.datasets import Dataset
from quantize.evaluation.metrics import score
from quantize.fitting.control import stage
from quantize.fitting.examples import Examples, cut_examples
from quantize.fitting.networks import fit_network, predict_float, predict_int8, quantize_network
from quantize.papers.results import Row
from quantize.papers.splits import Fold
from quantize.recipes import Parameters, Recipe

Groups = Mapping[str, Sequence[str]]
"""The classes of a task, each made of some of the data set's."""

_CUTS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Fit:
    fold: Fold
    network: Any
    training: Examples
    test: Examples

    @cached_property
    def model(self) -> Model:
        return quantize_network(self.network, self.training, "reproduction")


@dataclass(frozen=True)
class Guesses:
    """What was said of each test window."""

    classes: tuple[str, ...]
    targets: NDArray[np.int64]
    walks: NDArray[np.int64]
    probabilities: NDArray[np.float64]

    @classmethod
    def of(cls, fits: Sequence[Fit], int8: bool = False) -> Guesses | None:
        if not fits:
            return None
        said = [
            predict_int8(fit.model, fit.test) if int8 else predict_float(fit.network, fit.test)
            for fit in fits
        ]
        targets = np.concatenate([fit.test.targets for fit in fits])
        walks = np.concatenate([fit.test.walks for fit in fits])
        return cls(fits[0].test.classes, targets, walks, np.concatenate(said))

    def by_walk(self, vote: bool = False) -> Guesses:
        """One guess a walk: the mean over its windows, or their vote with the mean for a tie."""
        walks, first, index = np.unique(self.walks, return_index=True, return_inverse=True)
        sums = np.zeros((len(walks), len(self.classes)))
        np.add.at(sums, index, self.probabilities)
        sums /= np.bincount(index)[:, None]
        if vote:
            np.add.at(sums, (index, self.probabilities.argmax(axis=1)), 1)
        return Guesses(self.classes, self.targets[first], walks, sums / sums.sum(1, keepdims=True))

    def figure(self, name: str, of_class: str | None = None) -> float | None:
        figures = score(self.targets, self.probabilities, self.classes)
        return figures["per_class"][of_class][name] if of_class else figures[name]["value"]


@dataclass(frozen=True)
class Comparison:
    """One network's guesses under the paper's split, by person, and by person in int8."""

    columns: tuple[Guesses | None, ...]

    @classmethod
    def of(cls, paper_split: Sequence[Fit], by_person: Sequence[Fit] = ()) -> Comparison:
        return cls((Guesses.of(paper_split), Guesses.of(by_person), Guesses.of(by_person, True)))

    def by_walk(self, vote: bool = False) -> Comparison:
        return Comparison(tuple(column and column.by_walk(vote) for column in self.columns))

    def row(
        self,
        label: str,
        paper_percent: float | None = None,
        figure: str = "accuracy",
        of_class: str | None = None,
    ) -> Row:
        paper = None if paper_percent is None else round(paper_percent / 100, 4)
        return Row(label, paper, *(c.figure(figure, of_class) if c else None for c in self.columns))


@dataclass
class Bench:
    """A recipe, its settings for this run, and one data set, which is cut once a front end."""

    recipe: Recipe
    data: Dataset
    settings: Parameters
    seed: int
    progress: Progress
    _cuts: list[Examples] = field(default_factory=list)

    def parameters(self, **changes: Any) -> Parameters:
        return self.recipe.parameters({**self.settings, **changes})

    def compare(
        self,
        task: str,
        paper_split: Sequence[Fold],
        by_person: Sequence[Fold] = (),
        groups: Groups | None = None,
        **changes: Any,
    ) -> Comparison:
        return Comparison.of(
            self.fit(f"{task}, the paper's split", paper_split, groups, **changes),
            self.fit(f"{task}, by person", by_person, groups, **changes),
        )

    def fit(
        self, task: str, folds: Sequence[Fold], groups: Groups | None = None, **changes: Any
    ) -> list[Fit]:
        """A network a fold. Each trains for a fixed time: no test window picks an epoch."""
        parameters, fits = self.parameters(**changes), []
        for index, fold in enumerate(folds):
            training, test = self.windows(fold, groups, **changes)
            if len(test):
                progress = stage(self.progress, task, index, len(folds))
                network = fit_network(self.recipe, training, parameters, self.seed, progress)
                fits.append(Fit(fold, network, training, test))
        return fits

    def windows(
        self, fold: Fold, groups: Groups | None = None, **changes: Any
    ) -> tuple[Examples, Examples]:
        examples = self._cut(self.recipe.front_end(fold.seen, self.parameters(**changes)))
        if groups:
            examples = _regroup(examples, groups)
        training, test = fold.part(examples)
        return examples.take(training), examples.take(test)

    def _cut(self, spec: FrontEndSpec) -> Examples:
        for known in self._cuts:
            # A network with fewer inputs is judged on the same windows as the whole one.
            parts = known.front_end.inputs
            if set(spec.inputs) <= set(parts) and replace(spec, inputs=parts) == known.front_end:
                inputs = [known.inputs[parts.index(part)] for part in spec.inputs]
                return replace(known, front_end=spec, inputs=inputs)
        self._cuts = [*self._cuts[-_CUTS_KEPT:], cut_examples(self.data, spec, self.progress)]
        return self._cuts[-1]


def _regroup(examples: Examples, groups: Groups) -> Examples:
    group_of = {label: k for k, labels in enumerate(groups.values()) for label in labels}
    targets = np.array([group_of.get(label, -1) for label in examples.classes])[examples.targets]
    return replace(examples, classes=tuple(groups), targets=targets).take(targets >= 0)


def describe(name: str, data: Dataset, fits: Sequence[Fit]) -> str:
    """Who and what is behind the figures, from fits that test everyone once."""
    people, walks = (
        len(np.unique(np.concatenate([getattr(fit.test, owner) for fit in fits])))
        for owner in ("people", "walks")
    )
    windows = sum(len(fit.test) for fit in fits)
    text = f"{name}: {windows:,} windows from {walks} walks by {people} people"
    if walks < len(data.walks):
        text += f" ({len(data.walks) - walks} more gave no window)"
    return f"{text}. {data.credit}"


def few_of_each(data: Dataset, people: int | None) -> Dataset:
    """The first `people` of each class; None is everyone."""
    chosen = [
        person
        for label in data.classes
        for person in sorted({walk.person for walk in data.walks if walk.label == label})[:people]
    ]
    return data.of_people(chosen)
