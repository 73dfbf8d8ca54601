from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from boards.budgets import BUDGETS, REFERENCE
from firmware_tools.compiler import compile_model
from host_sdk.files import read_recording
from host_sdk.model import classify, load_model
from quantize.datasets import Dataset, Walk
from quantize.recipes import get_recipe
from quantize.recipes._stances import measure_stances
from quantize.simulator import make_person, simulate_crossing
from quantize.training import train
from tests.support.needs import need_data, need_module
from tests.support.training import insole_walk

SHIPPED = ("parkinson-screen", "parkinson-stage", "neuro-groups")


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_model_is_its_recipes_has_a_card_and_fits_the_reference_board(name):
    model = load_model(name)
    card, spec = model.info.card, model.info.front_end
    assert card["parameters"] == get_recipe(name).parameters()
    assert "ODC-By" in card["credit"]
    assert card["evaluation"]["people"] == card["people"]
    assert compile_model(model).ram_bytes + spec.ram_bytes() <= BUDGETS[REFERENCE]["ram_bytes"]


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("parkinson-screen", "gaitpdb/GaPt03_01.txt", "parkinson"),
        ("parkinson-screen", "gaitpdb/GaCo02_01.txt", "control"),
        ("parkinson-stage", "gaitpdb/GaPt03_01.txt", "stage_3"),
        ("neuro-groups", "gaitndd/control2.hea", "control"),
    ],
)
def test_a_shipped_model_still_reads_its_training_data_as_it_did(name, file, expected):
    folder, file_name = file.split("/")
    assert (
        classify(load_model(name), read_recording(need_data(folder) / file_name)).label == expected
    )


def test_the_screen_minds_neither_body_weight_nor_which_foot_is_which():
    model = load_model("parkinson-screen")
    walk = read_recording(need_data("gaitpdb") / "SiPt02_01.txt")

    def chance(samples):
        return classify(model, replace(walk, samples=samples)).probabilities["parkinson"]

    usual = chance(walk.samples)
    assert chance(walk.samples * 0.6) == pytest.approx(usual, abs=0.02)
    assert chance(np.roll(walk.samples, 8, axis=1)) == pytest.approx(usual, abs=0.02)


def test_the_teacher_measures_known_strides():
    rows = np.arange(250)
    left, right = (rows - 5) % 55 < 33, (rows - 32) % 55 < 38
    window = 0.25 * np.repeat(np.c_[left, right], 8, axis=1).astype(np.float32)
    [measures] = measure_stances(window[None])
    stride_s, swing_s = measures[128:130]
    assert (stride_s, swing_s) == pytest.approx((1.1, 0.39), abs=0.02)
    assert measures[-2] == pytest.approx(0.1)  # the feet's stances differ by five rows
    assert np.isfinite(measure_stances(np.zeros((2, 250, 16), np.float32))).all()


def crossing(person, gait):
    return simulate_crossing(make_person(person), gait, 0, severity=1.0)


@pytest.mark.parametrize(
    ("name", "record", "batch_size"),
    [
        ("parkinson-screen", insole_walk, 8),
        ("neuro-groups", partial(insole_walk, duration_s=40), 32),
        ("skeleton-gaits", crossing, 32),
    ],
)
def test_a_recipe_learns_its_walks_and_exports(name, record, batch_size):
    need_module("keras")
    gaits = ("normal", "parkinsonian")
    walks = tuple(Walk(gait, f"P{k}", gait, record(k, gait)) for k in range(4) for gait in gaits)
    settings = {"epochs": 1, "batches_per_epoch": 80, "batch_size": batch_size, "filters": 16}
    model = train(name, Dataset("made up", walks, gaits), parameters=settings, folds=0).model
    assert sum(classify(model, walk.recording).most_likely == walk.label for walk in walks) >= 7
