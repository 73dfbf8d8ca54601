import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from host_sdk.errors import GaitbeltError, ModelError
from host_sdk.model import (
    Calibration,
    Model,
    ModelInfo,
    cut_windows,
    describe,
    info as info_module,
    load_model,
    shipped_models,
    with_info,
)
from host_sdk.recording import Channel, Recording
from tests.support.front_ends import random_case, stride_spec, timed_walk
from tests.support.graphs import Net, oracle
from tests.support.models import SIDES, heavier_side

FIXTURE = Path(__file__).parents[2] / "fixtures" / "model_v1.tflite"


def described():
    return describe(heavier_side(), ["insoles"], SIDES, 100.0, name="sides")


def test_a_file_of_format_1_still_means_the_same():
    model = load_model(FIXTURE)
    info = model.info
    assert (info.name, info.classes, info.card) == ("fixture", ("a", "b", "c"), {"note": "héllo"})
    assert info.calibration == Calibration(2.0, (0.1, 0.0, -0.1), "logit", 3, 0.6)
    windows = cut_windows(info.front_end, timed_walk([1.0, 1.1] * 5))
    assert windows.ends.tolist() == [435, 535, 645, 745, 855, 955]
    assert [int(part.sum()) for part in windows.inputs[:2]] == [5755, -3750]
    assert windows.inputs[2][-1, :, 0].tolist() == [80, 88, 80]


@pytest.mark.parametrize("source", [FIXTURE, *shipped_models()], ids=lambda s: Path(s).stem)
def test_the_known_answer_is_tflite_micros(source):
    model = load_model(source)
    known = model.info.known_answer
    inputs = [np.frombuffer(values, np.int8)[None] for values in known.inputs]
    assert oracle(model.content, inputs).tobytes() == known.output


def test_every_front_end_survives_the_file():
    known = described().info.known_answer
    for spec in [stride_spec(), *(random_case(seed)[0] for seed in range(30))]:
        info = ModelInfo("m", SIDES, spec, known_answer=known)
        assert ModelInfo.decode(info.encode()) == info


def test_a_card_may_hold_numpy_values_and_missing_figures():
    card = {"auc": np.float32(0.5), "confusion": np.eye(2, dtype=int), "f1": float("nan")}
    model = with_info(described(), replace(described().info, card=card))
    assert model.info.card == {"auc": 0.5, "confusion": [[1, 0], [0, 1]], "f1": None}
    assert pickle.loads(pickle.dumps(model)).sha256 == model.sha256


def test_a_change_to_any_byte_is_noticed():
    content = described().content
    for position in range(0, len(content), 7):
        damaged = bytearray(content)
        damaged[position] ^= 0x10
        with pytest.raises(ModelError):
            Model.from_bytes(damaged).described  # noqa: B018


def test_a_newer_format_is_refused(monkeypatch):
    monkeypatch.setattr(info_module, "FORMAT_VERSION", 2)
    content = described().content
    monkeypatch.undo()
    with pytest.raises(ModelError, match=r"format 2, newer .* Upgrade"):
        Model.from_bytes(content)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"hop":40', b'"hop":"4"'),
        (b'"rows":200', b'"rows":1e99'),
        (b'"name"', b'"nom"'),
        (b"{", b"["),
    ],
)
def test_metadata_that_makes_no_sense_is_refused(old, new):
    stored = described().info.encode()
    assert old in stored
    with pytest.raises(ModelError):
        ModelInfo.decode(stored.replace(old, new))


def test_a_failed_save_leaves_nothing(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(ModelError, match="taken"):
        described().save(tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def foreign(*shapes, scale=0.01, zero_point=3):
    net = Net(0)
    flat = [net.reshape(net.input(shape, scale, zero_point), (1, -1)) for shape in shapes]
    return Model.from_bytes(net.model(net.dense(net.concatenate(flat, 1), 2)))


def test_physical_values_pass_through_the_models_own_quantization():
    model = describe(foreign((1, 50, 2)), ["waist_acc_x:g", "waist_gyr_y:rad/s"], SIDES)
    channels = (Channel("waist_gyr_y", "deg/s"), Channel("waist_acc_x", "m/s^2"))
    counts = np.random.default_rng(0).normal(0, (700, 4000), (50, 2)).astype(np.int16)
    recording = Recording.from_counts(33.0, [channel.spec for channel in channels], counts)
    seen = np.column_stack(
        [recording["waist_acc_x"] / 9.80665, np.radians(recording["waist_gyr_y"])]
    )
    [[window]] = cut_windows(model.info.front_end, recording, gate=False).inputs
    assert abs(window - np.clip(seen / 0.01 + 3, -128, 127)).max() < 0.501


@pytest.mark.parametrize(
    ("shapes", "channels", "windows"),
    [
        ([(1, 30, 16)], ["insoles"], [(30, 16)]),
        ([(1, 30, 6, 1)], ["waist"], [(30, 6)]),
        ([(1, 30, 2, 8)], ["left_force_1..8", "right_force_1..8"], [(30, 16)]),
        ([(1, 60)], ["left_force:mV", "right_force:mV"], [(30, 2)]),
        ([(1, 30, 1)], ["waist_acc_x"], [(30, 1)]),
        ([(1, 30, 16), (1, 10, 6)], ["insoles", "waist"], [(30, 16), (10, 6)]),
    ],
)
def test_the_window_comes_from_the_inputs_shape(shapes, channels, windows):
    spec = describe(foreign(*shapes), channels, SIDES).info.front_end
    assert [part.shape for part in spec.inputs] == windows
    assert (spec.hop, spec.rate_hz) == (6, None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": ["waist"]}, "doesn't fit 6 channels"),
        ({"channels": []}, "doesn't fit 0 channels"),
        ({"channels": ["heel"]}, "'heel' is not a channel"),
        ({"classes": ["a", "b", "c"]}, "2 outputs, but 3 classes"),
        ({"classes": ["a", "a"]}, "each once"),
        ({"classes": ["a", "unsure"]}, "is a verdict"),
        ({"hop": 0}, "hop must be"),
        ({"rate_hz": float("nan")}, "rate must be"),
    ],
)
def test_a_description_that_doesnt_fit_is_refused(changes, message):
    with pytest.raises(GaitbeltError, match=message):
        describe(heavier_side(), **{"channels": ["insoles"], "classes": SIDES} | changes)
