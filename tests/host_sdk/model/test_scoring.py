import json

import numpy as np
import pytest

from host_sdk.errors import ModelError
from host_sdk.model import Calibration, Scoring

CLASSES = ("control", "parkinson")


def softmax_scoring(**calibration):
    return Scoring(CLASSES, 1 / 256, -128, False, calibration=Calibration(**calibration))


def outputs(*shares):
    """Of an int8 softmax that gives the second class these shares."""
    return np.rint([(256 * (1 - share) - 128, 256 * share - 128) for share in shares])


def test_logits_probabilities_and_single_outputs_are_read_alike():
    step = np.log(3) / 10
    for scoring, output in [
        (softmax_scoring(), [-64, 64]),
        (Scoring(CLASSES, step, 5, True), [5, 15]),
        (Scoring(CLASSES, step, 5, True, single=True), [15]),
        (Scoring(CLASSES, 1 / 256, -128, False, single=True), [64]),
    ]:
        assert scoring.probabilities([output])[0] == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(
    ("calibration", "expected"),
    [
        ({}, 7 / 12),
        ({"pooling": "logit"}, 1 / (1 + 3 ** (-1 / 3))),
        ({"pooling": "vote"}, (2 + 7 / 12) / 4),
        ({"temperature": 0.5}, 49 / 74),
        ({"bias": (np.log(7 / 5), 0)}, 0.5),
    ],
)
def test_pooling_and_calibration(calibration, expected):
    verdict = softmax_scoring(**calibration).verdict(outputs(0.75, 0.75, 0.25))
    assert verdict.probabilities["parkinson"] == pytest.approx(expected)
    assert sum(verdict.probabilities.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("shares", "unfamiliar", "reason"),
    [
        ([0.9] * 3, 1, None),
        ([0.9] * 2, 0, "too_little_walking"),
        ([0.9] * 3, 2, "unfamiliar_input"),
        ([0.55] * 3, 0, "low_confidence"),
    ],
)
def test_a_verdict_is_unsure_only_for_a_reason(shares, unfamiliar, reason):
    verdict = softmax_scoring(min_windows=3, min_confidence=0.6).verdict(
        outputs(*shares), unfamiliar
    )
    assert (verdict.reason, verdict.most_likely) == (reason, "parkinson")
    assert verdict.label == ("unsure" if reason else "parkinson")
    assert bool(verdict.explanation) == bool(reason)


def test_no_windows_give_no_probabilities():
    verdict = softmax_scoring().verdict([])
    assert (verdict.label, verdict.most_likely, verdict.probabilities) == ("unsure", None, {})


def test_scoring_travels_as_plain_data():
    scoring = softmax_scoring(bias=(0.5, -0.5), pooling="vote")
    stored = json.loads(json.dumps(scoring.to_dict()))
    assert Scoring.from_dict(stored) == scoring
    with pytest.raises(ModelError, match="newer"):
        Scoring.from_dict(stored | {"version": 2})
    with pytest.raises(ModelError, match="damaged"):
        Scoring.from_dict(stored | {"scale": "large"})
