"""Ways to part training from test windows. Only those by person say anything of new people."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from quantize.datasets import Dataset
from quantize.evaluation.splits import person_folds
from quantize.fitting.examples import Examples

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Fold:
    seen: Dataset  # the walks that scaling may be fitted to
    part: Callable[[Examples], tuple[Mask, Mask]]  # the training windows, and the test windows


def by_person(data: Dataset, folds: int, seed: int) -> list[Fold]:
    """Everyone is tested once."""
    groups = person_folds(data, min(folds, len(data.people)), seed).values()
    return [_without_people(data, people) for people in groups]


def random_people(data: Dataset, share: float, seed: int) -> Fold:
    """`share` of the people train."""
    people = np.random.default_rng(seed).permutation(data.people)
    return _without_people(data, people[_count(share, len(people)) :].tolist())


def random_walks(data: Dataset, share: float, seed: int) -> Fold:
    """`share` of each class's walks train, whoever walked them."""
    rng = np.random.default_rng(seed)
    tested = np.zeros(len(data.walks), bool)
    for label in data.classes:
        walks = rng.permutation([k for k, walk in enumerate(data.walks) if walk.label == label])
        tested[walks[_count(share, len(walks)) :]] = True
    return _without_walks(data, tested)


def random_windows(data: Dataset, share: float, seed: int) -> Fold:
    """`share` of each class's windows train, so nearly every walk is on both sides."""

    def part(examples: Examples) -> tuple[Mask, Mask]:
        rng = np.random.default_rng(seed)
        training = np.zeros(len(examples), bool)
        for target in np.unique(examples.targets):
            rows = rng.permutation(np.flatnonzero(examples.targets == target))
            training[rows[: _count(share, len(rows))]] = True
        return training, ~training

    return Fold(data, part)


def start_of_each_walk(data: Dataset, share: float) -> Fold:
    """The first `share` of every walk's windows train, and the rest of it is tested."""

    def part(examples: Examples) -> tuple[Mask, Mask]:
        training = np.zeros(len(examples), bool)
        for walk in np.unique(examples.walks):
            rows = np.flatnonzero(examples.walks == walk)
            training[rows[: _count(share, len(rows))]] = True
        return training, ~training

    return Fold(data, part)


def all_on_both_sides(data: Dataset) -> Fold:
    return Fold(data, lambda examples: (np.ones(len(examples), bool),) * 2)


def _count(share: float, total: int) -> int:
    return max(min(round(share * total), total - 1), 1)


def _without_people(data: Dataset, people: Iterable[str]) -> Fold:
    held_out = set(people)
    return _without_walks(data, np.array([walk.person in held_out for walk in data.walks]))


def _without_walks(data: Dataset, tested: Mask) -> Fold:
    held_out = {walk for walk, is_tested in zip(data.walks, tested, strict=True) if is_tested}
    return Fold(data.where(lambda walk: walk not in held_out), partial(_by_walk, tested))


def _by_walk(tested: Mask, examples: Examples) -> tuple[Mask, Mask]:
    return ~tested[examples.walks], tested[examples.walks]
