from dataclasses import replace

import numpy as np
import pytest

from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking
from host_sdk.errors import ModelError, RecordingError
from host_sdk.model import Familiarity, classify, cut_windows, describe, with_info
from host_sdk.recording import Channel
from host_sdk.store import Store
from quantize.simulator import make_person, simulate_walk
from tests.support.models import SIDES, heavier_side


@pytest.fixture(scope="module")
def model():
    return describe(heavier_side(), ["insoles"], SIDES, 100.0, hop=50)


def walk(gait="left_limp", seed=0, duration_s=20, **options):
    return simulate_walk(make_person(seed), gait, duration_s, seed, severity=1.0, **options)


def test_only_walking_is_classified_and_each_window_has_its_time(model):
    verdict = classify(model, walk(standing_s=6))
    assert verdict.label == verdict.most_likely == "right"
    assert 7 < verdict.times_s[0] < 10
    assert np.diff(verdict.times_s) == pytest.approx(0.5)
    assert verdict.window_probabilities.shape == (verdict.windows, 2)
    assert classify(model, walk("right_limp")).label == "left"


def test_a_unit_replaying_the_recording_classifies_the_same_windows(model, tmp_path):
    recording = walk(duration_s=30, standing_s=3)
    recording.samples[1000:1010] = np.nan
    recording.samples[1800:2100, :8] = 0
    store = Store(tmp_path / "store")
    with (
        VirtualUnit("python", tmp_path / "unit", replay=recording, speed=0) as virtual,
        blocking.connect(virtual.port) as unit,
    ):
        flash_model_blocking(model, unit)
        unit.start_recording()
        unit.wait_for_samples(len(recording))
        unit.stop_recording()
        [stored] = unit.sync(store)
    logged = store.read(stored.id).predictions
    verdict = classify(model, recording)
    assert 10 < verdict.windows < len(cut_windows(model.info.front_end, recording, gate=False))
    assert logged.ends.tolist() == verdict.ends.tolist()
    assert logged.outputs.tolist() == verdict.outputs.tolist()


def test_chunks_give_the_same_verdict(model):
    recording = walk(standing_s=2)
    starts = range(0, len(recording), 333)
    chunks = (replace(recording, samples=recording.samples[at : at + 333]) for at in starts)
    assert classify(model, chunks).outputs.tolist() == classify(model, recording).outputs.tolist()


@pytest.mark.parametrize("samples", [0, 150])
def test_a_short_recording_is_unsure(model, samples):
    verdict = classify(model, replace(walk(), samples=walk().samples[:samples]))
    assert (verdict.label, verdict.reason, verdict.windows) == ("unsure", "too_little_walking", 0)


def test_a_dead_insole_is_named(model):
    recording = walk()
    recording.samples[:, :8] = 0
    verdict = classify(model, recording)
    assert verdict.reason == "too_little_walking"
    assert any("left insole" in warning.lower() for warning in verdict.warnings)


def test_input_unlike_the_training_data_is_unsure_but_a_new_person_is_not(model):
    spec = model.info.front_end
    training = [cut_windows(spec, walk(seed=seed)).inputs[0] for seed in range(1, 13)]
    familiarity = Familiarity.fit([np.concatenate(training)])
    wary = with_info(model, replace(model.info, familiarity=familiarity))
    assert classify(wary, walk()).reason is None
    miscalibrated = replace(walk(), samples=walk().samples * ([3] * 16 + [1] * 6))
    assert classify(wary, miscalibrated).reason == "unfamiliar_input"


@pytest.mark.parametrize(
    ("options", "warning"), [({"rate_hz": 60}, "resampled"), ({"sensors": ("grids",)}, "mapped")]
)
def test_other_rates_and_insoles_work_with_a_warning(model, options, warning):
    recording = replace(walk(duration_s=8, **options), details={"cell_area_cm2": 0.258})
    verdict = classify(model, recording)
    assert verdict.label == "right"
    assert 7 < verdict.times_s[-1] <= 8
    assert [warning in each for each in verdict.warnings] == [True]


def test_a_recording_that_doesnt_suit_is_refused(model):
    with pytest.raises(RecordingError, match="has no left_force_1"):
        classify(model, walk(sensors=("waist",)))
    volts = tuple(Channel(name, "mV") for name in walk().names)
    with pytest.raises(ModelError, match="left_force_1 in N, and the recording has it in mV"):
        classify(model, replace(walk(), channels=volts))
    with pytest.raises(RecordingError, match="too far apart"):
        classify(model, replace(walk(), rate_hz=0.01))
    with pytest.raises(ModelError, match="--channels"):
        classify(heavier_side(), walk())
