import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gaitbelt.cli import main
from host_sdk.files import write_recording
from host_sdk.model import classify
from host_sdk.recording import Label
from quantize.simulator import make_person, simulate_walk
from tests.support.needs import need_module

DESCRIPTION = ["--channels", "insoles", "--classes", "left_limp,right_limp"]


def walk(gait, seed=0):
    recording = simulate_walk(make_person(seed), gait, 15, seed, severity=1.0)
    return replace(recording, labels=(Label(gait, 0, len(recording)),))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for gait in ("left_limp", "right_limp"):
        write_recording(walk(gait), f"{gait}.parquet")


def test_a_keras_model_on_newtons_becomes_one_that_classifies(capsys):
    keras = need_module("keras")
    layers = [keras.Input((400, 16)), keras.layers.GlobalAveragePooling1D(), keras.layers.Dense(2)]
    network = keras.Sequential(layers)
    network.set_weights([-0.01 * np.repeat(np.eye(2), 8, axis=0), np.zeros(2)])
    network.save("lighter.keras")
    files = ["left_limp.parquet", "right_limp.parquet"]
    assert main(["quantize", "lighter.keras", *files, *DESCRIPTION, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["float_accuracy"] == result["int8_accuracy"] == 1
    assert result["largest_difference"] < 0.02
    assert classify(result["path"], walk("right_limp", 1)).most_likely == "right_limp"

    assert main(["quantize", "lighter.keras", files[0], *DESCRIPTION, "-o", "other.tflite"]) == 0
    assert "accuracy by window" in capsys.readouterr().out


def test_a_damaged_model_gets_one_line(capsys):
    need_module("keras")
    Path("bad.keras").write_bytes(b"PK\3\4 and no more")
    assert main(["quantize", "bad.keras", "left_limp.parquet", *DESCRIPTION]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "can't load bad.keras" in line
    assert not Path("bad.tflite").exists()


def test_without_the_train_extra_it_says_how_to_get_it(capsys, monkeypatch):
    Path("m.keras").touch()
    monkeypatch.setitem(sys.modules, "keras", None)
    assert main(["quantize", "m.keras", "left_limp.parquet", *DESCRIPTION]) == 1
    assert 'pip install ".[train]"' in capsys.readouterr().err
