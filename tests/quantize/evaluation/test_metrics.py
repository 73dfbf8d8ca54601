import numpy as np
import pytest

from quantize.evaluation.metrics import reliability, score, score_with_intervals
from tests.support.needs import need_module


@pytest.mark.parametrize("classes", ["ab", "abcd"])
@pytest.mark.parametrize("seed", range(3))
def test_figures_equal_those_of_scikit_learn_even_with_ties(classes, seed):
    need_module("sklearn")
    from sklearn import metrics

    rng = np.random.default_rng(seed)
    targets = rng.integers(len(classes), size=60)
    votes = rng.integers(1, 4, (60, len(classes))) + np.eye(len(classes))[targets]
    probabilities = votes / votes.sum(axis=1, keepdims=True)
    called, ours = probabilities.argmax(axis=1), score(targets, probabilities, classes)
    ranked = probabilities[:, 1] if len(classes) == 2 else probabilities
    expected = {
        "auc": metrics.roc_auc_score(targets, ranked, multi_class="ovr"),
        "balanced_accuracy": metrics.balanced_accuracy_score(targets, called),
        "accuracy": metrics.accuracy_score(targets, called),
    }
    if len(classes) == 2:
        expected["specificity"], expected["sensitivity"] = metrics.recall_score(
            targets, called, average=None
        )
    assert {name: ours[name]["value"] for name in expected} == pytest.approx(expected)
    assert ours["confusion"] == metrics.confusion_matrix(targets, called).tolist()
    per_class = [list(ours["per_class"][name].values()) for name in classes]
    theirs = metrics.precision_recall_fscore_support(targets, called)[:3]
    assert np.allclose(per_class, np.transpose(theirs))


def test_intervals_follow_the_people_and_not_how_often_they_walked():
    targets = np.arange(100) % 2
    called = np.where(np.arange(100) < 80, targets, 1 - targets)

    def accuracy(walks):
        people = np.tile(np.arange(100), walks)
        repeats = np.eye(2)[called[people]][None]
        return score_with_intervals(targets[people], repeats, people, "ab")["accuracy"]

    # The binomial interval for 80 of 100.
    assert accuracy(1) == pytest.approx({"value": 0.8, "low": 0.72, "high": 0.88}, abs=0.015)
    assert accuracy(10) == pytest.approx(accuracy(1))


def test_an_auc_of_one_class_is_not_a_number():
    figures = score_with_intervals(np.zeros(3, int), np.full((1, 3, 2), 0.5), np.arange(3), "ab")
    assert figures["auc"] == {"value": None, "low": None, "high": None}


def test_reliability_shows_overconfidence():
    targets, repeats = np.array([1, 1, 0, 0, 0]), np.array([[[0.1, 0.9]] * 4 + [[1.0, 0.0]]])
    assert reliability(targets, repeats) == [
        {"predicted": 0.0, "observed": 0.0, "cases": 1},
        {"predicted": 0.9, "observed": 0.5, "cases": 4},
    ]
