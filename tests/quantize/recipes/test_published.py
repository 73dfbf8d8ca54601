import numpy as np
import pytest

from boards.budgets import REFERENCE
from host_sdk.errors import DataError, UsageError
from host_sdk.model import classify, cut_windows
from quantize.datasets import simulated
from quantize.fitting.networks import predict_float, predict_int8
from quantize.papers import PAPERS
from quantize.recipes import get_recipe, sanchez, turner
from tests.support.needs import need_module
from tests.support.papers import barely_trained, raw_walk, run_on_unit


@pytest.fixture(scope="module")
def insole_walks():
    return simulated.load(people=1, gaits=("normal",), duration_s=40, sensors=("insoles",))


def front_end(name, data, **settings):
    recipe = get_recipe(name)
    return recipe.front_end(data, recipe.parameters(settings))


@pytest.mark.parametrize("paper", PAPERS)
def test_the_narrow_recipe_trains_flashes_and_runs_on_the_reference_board(paper, tmp_path):
    need_module("keras")
    network, examples, model = barely_trained(paper if paper == "pachon" else f"{paper}-small")
    assert np.abs(predict_float(network, examples) - predict_int8(model, examples)).max() < 0.05

    on_host = classify(model, raw_walk(paper))
    _, on_unit = run_on_unit(model, raw_walk(paper), tmp_path, REFERENCE)
    assert on_host.windows >= 2
    np.testing.assert_array_equal(on_unit.ends, on_host.ends)
    np.testing.assert_array_equal(on_unit.outputs, on_host.outputs)


@pytest.mark.parametrize(
    ("name", "shapes", "classes", "weights"),
    [
        # Counted by hand from each paper's text.
        ("turner", [(5, 2520)], 8, 2 * 4 * 240 * (42 + 240 + 1) + 481 * 8),
        ("zhao", [(100, 2), (20, 12)], 3, 3 * 128 * (132 + 142 + 2 * 258) + 257 * 3),
        ("sanchez", [(240, 81)], 3, 4 * 128 * (81 + 128 + 1) + 129 * 64 + 65 * 64 + 65 * 3),
        ("pachon", [(10, 25)], 4, 4 * 70 * (25 + 70 + 1) + 71 * 4),
        (
            "ahamed",
            [(500, 18)],
            4,
            9 * (128 + 128 * 256 + 256 * 512 + 512 * 1024) + 1920 + (31 * 1024 + 1) * 512 + 513 * 4,
        ),
    ],
)
def test_the_networks_have_their_published_sizes(name, shapes, classes, weights):
    need_module("keras")
    recipe = get_recipe(name)
    assert recipe.network(shapes, classes, recipe.parameters()).count_params() == weights


def test_ahamed_sees_500_by_18_from_0_to_1_with_the_feet_last(insole_walks):
    spec = front_end("ahamed", insole_walks)
    [images] = spec.dequantize(cut_windows(spec, insole_walks.walks[0].recording).inputs)
    assert images.shape[1:] == (500, 18)
    np.testing.assert_allclose(images.min(axis=(1, 2)), 0)
    np.testing.assert_allclose(images.max(axis=(1, 2)), 1, rtol=1e-6)
    sums = images[..., :16].reshape(-1, 500, 2, 8).sum(axis=3)
    np.testing.assert_allclose(images[..., 16:], sums, atol=0.02)


def test_zhao_sees_the_true_stride_times(insole_walks):
    spec, recording = front_end("zhao", insole_walks), insole_walks.walks[0].recording
    force, timings = spec.dequantize(cut_windows(spec, recording).inputs)
    assert (force.shape[1:], timings.shape[1:]) == ((100, 2), (20, 12))
    column = spec.inputs[1].columns[0]
    true_s = np.diff(recording.details["contacts_s"]["left"])[-20:].mean()
    assert timings[-1, :, 0].mean() * column.scale + column.offset == pytest.approx(
        true_s, abs=0.02
    )


def test_turner_sees_the_same_of_a_heavier_person_and_reads_across_both_feet():
    spec, walk = front_end("turner", None), raw_walk("turner")
    heavier = type(walk)(walk.rate_hz, walk.channels, 1.5 * walk.samples)
    [light], [heavy] = (cut_windows(spec, recording).inputs for recording in (walk, heavier))
    assert light.shape[1:] == (5, 2520) and light.max() > -100
    assert np.abs(light.astype(int) - heavy).max() <= 2
    assert spec.names[20:22] == ["left_pressure_r00_c20", "right_pressure_r00_c00"]
    assert spec.decimate / turner.RATE_HZ == 0.2


def test_sanchez_cuts_81_signals_at_knee_peaks():
    data = sanchez.simulate_limps(people=1, visits=1, duration_s=12)
    spec, recording = front_end("sanchez", data), data.walks[0].recording
    assert len(spec.channels) == 81
    cutoffs = [
        spec.lowpass_hz[f"{name}_x"] for name in ("waist_acc", "left_thigh_gyr", "left_foot_acc")
    ]
    assert cutoffs == [20, 10, 40]
    ends, knee = cut_windows(spec, recording).ends, recording["right_knee_angle_x"]
    assert len(ends) >= 5 and np.diff(ends).min() >= 90
    assert knee[ends - 1].min() > knee.max() - np.ptp(knee) / 3


@pytest.mark.parametrize(
    ("name", "settings", "error", "message"),
    [
        ("zhao", {"inputs": "video"}, UsageError, "one of both, force, timings"),
        ("turner", {"row_step": 0}, UsageError, "from 1 to 60"),
        ("sanchez", {}, DataError, "no IMU channels"),
        ("pachon", {}, DataError, "no skeletons"),
    ],
)
def test_wrong_settings_and_sensors_are_named(insole_walks, name, settings, error, message):
    with pytest.raises(error, match=message):
        front_end(name, insole_walks, **settings)
