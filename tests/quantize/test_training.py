import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from host_sdk.errors import DataError, MissingToolError, UsageError
from host_sdk.model import classify, cut_windows
from quantize.evaluation import evaluate_model
from quantize.fitting.batches import draw_batches
from quantize.recipes import Context, get_recipe
from quantize.training import Cancelled, cut_examples, train
from tests.support.needs import need_module
from tests.support.training import GAITS, insole_walk, quick_recipe, two_groups
from tests.support.walks import at_rest, joined, only

RECIPE = quick_recipe()


@pytest.fixture(scope="module")
def trained():
    need_module("keras")
    return train(RECIPE, two_groups(), folds=2, name="ours")


def test_a_trained_model_tells_new_people_apart_and_carries_its_figures(trained):
    for person, gait in enumerate(GAITS * 2, 100):
        assert classify(trained.model, insole_walk(person, gait)).label == gait
    result = json.loads(json.dumps(trained.to_dict(), allow_nan=False))
    for precision in ("int8", "float"):
        figures = result["evaluation"][precision]["person"]
        assert figures["auc"]["value"] > 0.9
        assert np.sum(figures["confusion"], axis=1).tolist() == [6, 6]
    card = trained.model.info.card
    assert card["evaluation"]["int8"] == result["evaluation"]["int8"]
    assert "simulated" in card["limits"][0]
    assert "P11" in str(result["evaluation"]["by_person"])
    assert "P11" not in str(card)


def test_a_trained_model_knows_when_to_be_unsure(trained):
    assert classify(trained.model, insole_walk(100, duration_s=5)).reason == "too_little_walking"
    walk = insole_walk(100)
    miswired = replace(walk, samples=walk.samples * np.repeat([1, 0.4], 8))
    assert classify(trained.model, miswired).reason == "unfamiliar_input"


def test_a_seed_repeats_the_model_and_too_few_people_get_no_figure(trained):
    first, other, again = (train(RECIPE, two_groups(people=4), seed=seed) for seed in (1, 2, 1))
    assert first.content == again.content
    assert first.model.info.known_answer != other.model.info.known_answer
    assert first.evaluation is None
    assert first.model.info.card["evaluation"] is None
    assert "each class needs 5" in first.no_accuracy


def test_a_model_is_judged_only_on_people_it_was_not_trained_on(trained):
    with pytest.raises(DataError, match="trained on all these people"):
        evaluate_model(trained.model, two_groups())
    evaluation = evaluate_model(trained.model, two_groups(people=22, visits=2))
    assert {row["person"] for row in evaluation.to_dict()["by_person"]} == {
        f"P{number}" for number in range(12, 22)
    }
    assert "trained on them" in evaluation.warnings[0]


def test_training_reports_progress_and_stops_when_asked(trained):
    reports = []
    with pytest.raises(Cancelled):
        train(
            RECIPE,
            two_groups(),
            folds=0,
            progress=lambda *report: reports.append(report),
            cancel=lambda: ("Training", 7, 60) in reports,
        )
    assert reports[-1] == ("Training", 7, 60)


def test_data_that_can_teach_nothing_is_refused():
    data = two_groups(people=2)
    with pytest.raises(DataError, match="nothing to tell apart"):
        train(RECIPE, data.relabel(lambda walk: "normal", ["normal"]))
    still = replace(data.walks[1], recording=at_rest(12, 350, 350))
    with pytest.raises(DataError, match="No window of walking is labelled left_limp"):
        train(RECIPE, replace(data, walks=(data.walks[0], still)))
    with pytest.raises(DataError, match="P0-0 has no waist"):
        train(RECIPE, data, parameters={"sensors": "waist"})
    with pytest.raises(UsageError, match="no data of its own"):
        train(RECIPE)


def test_without_tensorflow_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "keras", None)
    with pytest.raises(MissingToolError, match=r"\[train\]"):
        train(RECIPE, two_groups())


def test_listing_recipes_loads_no_tensorflow():
    script = (
        "import sys, quantize.training, quantize.recipes as r; assert len(r.list_recipes()) > 4;"
        " assert not {'keras', 'sklearn', 'tensorflow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_parameters_are_taken_as_typed():
    chosen = RECIPE.parameters({"epochs": "3", "window_s": "2", "walking_only": "No"})
    assert (chosen["epochs"], chosen["window_s"], chosen["walking_only"]) == (3, 2.0, False)


@pytest.mark.parametrize(
    "setting", ["epoch=3", "epochs=2.5", "epochs=0", "window_s=nan", "walking_only=maybe"]
)
def test_a_wrong_parameter_is_named(setting):
    name, value = setting.split("=")
    with pytest.raises(UsageError, match=name):
        get_recipe("general").parameters({name: value})


def test_examples_are_the_units_gated_windows_under_every_scaling():
    data = two_groups(people=2)
    paused = joined(insole_walk(0), only(at_rest(8, 350, 350), ("left", "right")), insole_walk(0))
    data = replace(data, walks=(replace(data.walks[0], recording=paused), data.walks[1]))
    for people in (["P0"], ["P1"]):
        spec = RECIPE.front_end(data.of_people(people), RECIPE.parameters())
        examples, expected = cut_examples(data, spec), cut_windows(spec, paused)
        assert np.array_equal(examples.inputs[0][examples.walks == 0], expected.inputs[0])
        assert len(expected.ends) < len(cut_windows(spec, paused, gate=False).ends)


def test_classes_and_people_weigh_the_same_however_long_they_walked():
    data = two_groups(people=3)
    long = replace(data.walks[0], recording=insole_walk(0, duration_s=40))
    data = replace(data, walks=(long, *data.walks[1:]))
    examples = cut_examples(data, RECIPE.front_end(data, RECIPE.parameters()))
    assert np.bincount(examples.people, examples.weights()) == pytest.approx([0.25, 0.5, 0.25])


def test_stretching_changes_the_pace_and_never_joins_two_walks():
    data, settings = two_groups(people=2), RECIPE.parameters({"window_s": 1, "stretch": 0.2})
    examples = cut_examples(data, RECIPE.front_end(data, settings))
    # Two ramps of two windows each, which rise by one step a row.
    ramps = np.arange(50) + np.array([-120, -70, 10, 60])[:, None]
    examples = replace(
        examples.take([0, 1, -2, -1]), inputs=[np.repeat(ramps[..., None], 2, 2).astype(np.int8)]
    )
    context = Context(examples.front_end, data.classes, settings)
    [batch], _ = next(draw_batches(examples, context, None, np.random.default_rng(0)))
    slopes = np.diff(batch[..., 0], axis=1) / examples.front_end.inputs[0].step
    assert np.ptp(slopes, axis=1).max() < 1e-3
    assert 0.8 <= slopes.min() < 0.9 and 1.1 < slopes.max() <= 1.2
