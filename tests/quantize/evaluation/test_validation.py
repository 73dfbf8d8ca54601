from dataclasses import replace

import numpy as np
import pytest

from host_sdk.errors import UsageError
from host_sdk.model import Calibration, Scoring
from quantize.datasets import Walk
from quantize.evaluation import TooFewPeopleError, cross_validate, shuffle_labels, validation
from quantize.evaluation.judging import Judged, fit_temperature
from quantize.training import cut_examples, fit_network, predict_float
from tests.support.needs import need_module
from tests.support.training import quick_recipe, two_groups
from tests.support.walks import at_rest


@pytest.fixture
def keras():
    return need_module("keras")


def test_shuffled_labels_give_chance_although_the_network_can_learn_them(keras):
    recipe = quick_recipe()
    settings = recipe.parameters({"batches_per_epoch": 150, "cells": True, "variation": 0})
    data = shuffle_labels(two_groups(people=60), seed=0)
    figures = cross_validate(recipe, data, parameters=settings, folds=3).figures()
    assert figures["auc"]["low"] < 0.5 < figures["auc"]["high"]
    assert figures["auc"]["value"] == pytest.approx(0.5, abs=0.15)

    # Had the folds shared people, the check above would have failed.
    examples = cut_examples(data, recipe.front_end(data, settings))
    leaky = fit_network(recipe, examples.take(slice(0, None, 2)), settings)
    rest = examples.take(slice(1, None, 2))
    assert np.mean(predict_float(leaky, rest).argmax(axis=1) == rest.targets) > 0.8


def test_scaling_fitting_and_int8_ranges_never_see_a_held_out_person(keras, monkeypatch):
    data, seen, folds = two_groups(visits=2), {}, []

    def watch(name, examples_at):
        real = getattr(validation, name)

        def watched(*arguments):
            examples = arguments[examples_at]
            seen[name] = {data.people[k] for k in examples.people}, examples.front_end
            if name == "judge":
                folds.append(dict(seen))
            return real(*arguments)

        monkeypatch.setattr(validation, name, watched)

    for name in ("fit_network", "quantize_network", "judge"):
        watch(name, 1)
    recipe = quick_recipe()
    evaluation = cross_validate(recipe, data, folds=2)
    assert sorted(person for fold in folds for person in fold["judge"][0]) == data.people
    for fold in folds:
        others = set(data.people) - fold["judge"][0]
        scaled = recipe.front_end(data.of_people(others), recipe.parameters())
        assert fold["fit_network"] == fold["quantize_network"] == (others, scaled)
        assert fold["judge"][1] == scaled
    assert [evaluation.figures(level=level)["cases"] for level in ("person", "walk")] == [12, 24]
    assert list(evaluation.summary()["by_study"]) == ["north", "south"]


def test_people_who_never_walked_do_not_count_towards_enough():
    data = two_groups(people=9)
    still = Walk("still", "P9", "left_limp", at_rest(12, 350, 350))
    with pytest.raises(TooFewPeopleError, match="left_limp has 4"):
        cross_validate(quick_recipe(), replace(data, walks=(*data.walks, still)))


@pytest.mark.parametrize("plan", [{"folds": 1}, {"repeats": 0}, {"seed": -1}, {"by": "window"}])
def test_an_impossible_plan_is_refused(plan):
    with pytest.raises(UsageError):
        cross_validate(quick_recipe(), two_groups(), **plan)


def test_the_temperature_undoes_overconfidence():
    rng = np.random.default_rng(0)
    scoring = Scoring(("a", "b"), 1.0, 0, True, calibration=Calibration(pooling="logit"))
    judged = []
    for person, logit in enumerate(rng.normal(0, 1.5, 2000)):
        target = int(rng.random() < 1 / (1 + np.exp(-logit)))
        stated = 1 / (1 + np.exp(-3 * logit))
        windows = {"int8": np.array([[1 - stated, stated]])}
        judged.append(Judged(person, str(person), target, "", "", windows, scoring))
    assert fit_temperature(judged) == pytest.approx(3, rel=0.15)
