from dataclasses import replace

import numpy as np
import pytest

from firmware_tools.compiler import compile_model
from host_sdk.errors import DataError
from host_sdk.model import classify, cut_windows, load_model
from quantize.datasets import simulated
from quantize.recipes import Context
from quantize.recipes.limp_side import RECIPE
from quantize.simulator import make_person, simulate_walk


@pytest.mark.parametrize("gait", simulated.LIMPS)
def test_the_shipped_model_names_the_side_of_someone_it_never_saw(gait):
    walk = simulate_walk(make_person(0), gait, 12, severity=0.8)
    assert classify(load_model("limp-side"), walk).label == gait


def test_the_shipped_model_is_small_streams_and_says_it_is_simulated():
    model = load_model("limp-side")
    info = model.described
    assert info.card["simulated"]
    assert info.front_end == RECIPE.front_end(simulated.load(people=1, duration_s=1), {})
    assert info.front_end.input_hops == (50,)
    assert compile_model(model).ram_bytes <= 36 * 1024


def test_a_mirrored_left_limp_is_a_right_limp_to_the_model_and_in_its_label():
    model = load_model("limp-side")
    spec, classes = model.described.front_end, model.described.classes
    walk = simulate_walk(make_person(0), "left_limp", 20, severity=1)
    inputs = spec.dequantize(cut_windows(spec, walk, gate=False).inputs)
    targets = np.full(len(inputs[0]), classes.index("left_limp"))
    [varied], labels = RECIPE.augment(
        inputs, targets, np.random.default_rng(0), Context(spec, classes, {})
    )
    assert {classes[label] for label in labels} == {"left_limp", "right_limp"}
    windows = np.clip(np.rint(varied / spec.inputs[0].step), -128, 127).astype(np.int8)
    assert np.mean(model.run([windows]).argmax(axis=1) == labels) > 0.85


def test_labels_that_it_cannot_mirror_are_refused():
    data = replace(simulated.load(people=1, duration_s=1), classes=("well", "left", "right"))
    with pytest.raises(DataError, match="left_limp"):
        RECIPE.front_end(data, {})
