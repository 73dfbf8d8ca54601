import numpy as np
import pytest

from host_sdk.model import Column, FrontEndSpec, Input
from host_sdk.progress import no_progress
from host_sdk.recording import Channel, Recording
from quantize.datasets import Dataset, Walk
from quantize.papers import splits
from quantize.papers.bench import Bench, Guesses
from quantize.recipes import Recipe

CHANNELS = (Channel("left_force", "N"),)
PEOPLE, WALKS, WINDOWS = 12, 24, 10


@pytest.fixture
def bench():
    """Its front end is scaled to the number of walks that it was shown."""
    recording = Recording(100, CHANNELS, np.ones((WINDOWS, 1)))
    walks = tuple(Walk(str(k), f"p{k // 2:02}", "abc"[k // 2 % 3], recording) for k in range(WALKS))

    def front_end(data, p):
        column = Column.of("left_force", scale=len(data.walks))
        return FrontEndSpec(CHANNELS, 100, (Input((column,), 1),), 1, gated=False)

    recipe = Recipe("made-up", "", front_end, None)
    return Bench(recipe, Dataset("made-up", walks, tuple("abc")), {}, 0, no_progress)


def test_by_person_tests_everyone_once_and_shows_them_to_neither_training_nor_scaling(bench):
    tested = []
    for fold in splits.by_person(bench.data, 4, seed=0):
        training, test = bench.windows(fold)
        assert not set(training.people) & set(test.people)
        assert test.front_end.inputs[0].columns[0].scale == len(set(training.walks)) == 18
        tested += set(test.people)
    assert sorted(tested) == list(range(PEOPLE))


def test_ten_people_in_twelve_train(bench):
    training, test = bench.windows(splits.random_people(bench.data, 10 / 12, seed=0))
    assert (len(set(training.people)), len(set(test.people) - set(training.people))) == (10, 2)


def test_the_papers_splits_share_people_as_they_did(bench):
    training, test = bench.windows(splits.random_windows(bench.data, 0.8, seed=0))
    assert (len(training), len(test)) == (192, 48) and set(test.walks) <= set(training.walks)

    training, test = bench.windows(splits.random_walks(bench.data, 0.75, seed=0))
    assert len(test) == 60 and not set(training.walks) & set(test.walks)
    assert set(training.people) & set(test.people)

    training, test = bench.windows(splits.start_of_each_walk(bench.data, 0.8))
    assert training.ends.max() < test.ends.min() and len(set(test.walks)) == WALKS


def test_a_task_merges_some_classes_and_drops_the_rest(bench):
    fold = splits.all_on_both_sides(bench.data)
    merged, _ = bench.windows(fold, {"well": ("c",), "ill": ("a", "b")})
    assert merged.classes == ("well", "ill") and np.bincount(merged.targets).tolist() == [80, 160]
    pair, _ = bench.windows(fold, {"well": ("c",), "ill": ("a",)})
    assert {bench.data.walks[k].label for k in pair.walks[pair.targets == 1]} == {"a"}
    assert len(pair) == 160


def test_a_vote_counts_windows_and_a_mean_weighs_them():
    said = np.array([[0.6, 0.4], [0.6, 0.4], [0.0, 1.0], [0.2, 0.8]])
    guesses = Guesses(("a", "b"), np.array([0, 0, 0, 1]), np.array([5, 5, 5, 2]), said)
    assert guesses.figure("accuracy") == 0.75
    assert guesses.by_walk(vote=True).figure("accuracy") == 1
    assert guesses.by_walk().figure("accuracy") == 0.5
