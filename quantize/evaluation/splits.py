"""Which people are held out together, and whether there are enough of them to judge by."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from host_sdk.errors import DataError, UsageError
from quantize.datasets import Dataset

FEWEST_PEOPLE = 5  # of each class

Split = dict[str, list[str]]
"""The people of each fold, by the fold's name."""


class TooFewPeopleError(DataError):
    """No honest figure can be given."""


def require_enough_people(people_by_class: Mapping[str, int]) -> None:
    short = [f"{name} has {n}" for name, n in people_by_class.items() if n < FEWEST_PEOPLE]
    if short:
        raise TooFewPeopleError(
            f"Too few people to state an accuracy: each class needs {FEWEST_PEOPLE} with usable"
            f" walking, and {', '.join(short)}. Record more people."
        )


def person_folds(data: Dataset, folds: int, seed: int) -> Split:
    """Deals people like cards, class by class, so that each fold has its share of each."""
    if not 2 <= folds <= len(data.people):
        raise UsageError(f"{folds} folds won't do. Give from 2 to {len(data.people)}, the people.")
    labels = _labels_by_person(data)
    shuffled = [data.people[k] for k in np.random.default_rng(seed).permutation(len(labels))]
    ordered = sorted(shuffled, key=labels.__getitem__)
    return {f"fold {k + 1}": sorted(ordered[k::folds]) for k in range(folds)}


def study_folds(data: Dataset) -> Split:
    studies: dict[str, str] = {}
    for walk in data.walks:
        if studies.setdefault(walk.person, walk.study) != walk.study:
            raise DataError(f"{walk.person} is in two studies. Give each person one study.")
    names = sorted(set(studies.values()))
    if len(names) < 2 or "" in names:
        raise DataError(
            f"{data.name} does not place everyone in one of several studies."
            " Evaluate by person, or give the table of labels a study column."
        )
    return {name: sorted(p for p in studies if studies[p] == name) for name in names}


def shuffle_labels(data: Dataset, seed: int) -> Dataset:
    """Cuts the tie between gait and label, but keeps that between person and label.

    An honest evaluation of the result gives chance. One that leaks people does far better.
    """
    rng = np.random.default_rng(seed)
    labels = _labels_by_person(data)
    single = [person for person in sorted(labels) if len(labels[person]) == 1]
    donors = dict(zip(single, rng.permutation(single), strict=True))
    renamed = {}
    for person, own in sorted(labels.items()):
        new = labels[donors[person]] if person in donors else rng.permutation(own).tolist()
        renamed[person] = dict(zip(own, new, strict=True))
    shuffled = data.relabel(lambda walk: renamed[walk.person][walk.label], data.classes)
    return replace(shuffled, name=f"{data.name} with shuffled labels")


def _labels_by_person(data: Dataset) -> dict[str, list[str]]:
    labels = defaultdict(set)
    for walk in data.walks:
        labels[walk.person].add(walk.label)
    return {person: sorted(own) for person, own in labels.items()}
