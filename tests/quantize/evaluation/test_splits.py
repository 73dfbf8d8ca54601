from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, strategies as st

from host_sdk.errors import DataError, UsageError
from quantize.datasets import Dataset, Walk
from quantize.evaluation import person_folds, shuffle_labels
from quantize.evaluation.splits import study_folds


def labelled(labels_by_person):
    walks = [
        Walk(f"{person}{label}", f"P{person}", label, None, study="xy"[person % 2])
        for person, labels in enumerate(labels_by_person)
        for label in labels
    ]
    return Dataset("made up", tuple(walks), tuple("abc"))


@given(st.lists(st.sampled_from("abc"), min_size=5), st.integers(2, 5), st.integers(0, 99))
def test_each_person_is_held_out_once_and_each_class_is_spread_evenly(labels, folds, seed):
    data = labelled([label * 2 for label in labels])
    split = person_folds(data, folds, seed).values()
    assert sorted(person for fold in split for person in fold) == data.people
    for label in "abc":
        counts = [data.of_people(fold).people_by_class()[label] for fold in split]
        assert max(counts) - min(counts) <= 1


def test_folds_repeat_from_a_seed_and_need_enough_people():
    data = labelled("ab" * 10)
    assert person_folds(data, 5, 1) == person_folds(data, 5, 1) != person_folds(data, 5, 2)
    with pytest.raises(UsageError, match="from 2 to 20"):
        person_folds(data, 21, 0)


def test_studies_are_held_out_whole():
    data = labelled("aabb")
    assert study_folds(data) == {"x": ["P0", "P2"], "y": ["P1", "P3"]}
    with pytest.raises(DataError, match="study column"):
        study_folds(data.of_people(["P0", "P2"]))
    with pytest.raises(DataError, match="P0 is in two studies"):
        study_folds(replace(data, walks=(*data.walks, replace(data.walks[0], study="y"))))


def test_shuffling_moves_labels_between_people_and_keeps_a_persons_walks_together():
    data = labelled(["aa"] * 12 + ["bb"] * 8)
    shuffled = shuffle_labels(data, 0)
    assert shuffled.people_by_class() == data.people_by_class()
    assert set(Counter((w.person, w.label) for w in shuffled.walks).values()) == {2}
    assert [w.label for w in shuffled.walks] != [w.label for w in data.walks]


def test_people_who_walked_in_every_way_have_their_own_labels_shuffled():
    shuffled = shuffle_labels(labelled(["abc"] * 12), 0)
    assert shuffled.people_by_class() == {"a": 12, "b": 12, "c": 12}
    assert {walk.label for walk in shuffled.walks if walk.name.endswith("a")} == set("abc")
