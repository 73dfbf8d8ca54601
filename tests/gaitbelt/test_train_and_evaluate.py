import json

import pytest

from gaitbelt.cli import main
from host_sdk.files import write_recording
from host_sdk.model import load_model
from host_sdk.store import Store
from tests.support.needs import need_module
from tests.support.papers import run_on_unit
from tests.support.training import QUICK, insole_walk, two_groups

SETTINGS = [f"--set={name}={value}" for name, value in QUICK.items()]


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("clinic"), ["file,subject,label,study"]
    for walk in two_groups().walks:
        write_recording(walk.recording, folder / f"{walk.name}.parquet")
        rows.append(f"{walk.name}.parquet,{walk.person},{walk.label} $\\x$ [b],{walk.study}")
    (folder / "labels.csv").write_text("\n".join(rows))
    return folder


def gaitbelt(*words):
    return main([str(word) for word in words])


def test_a_clinic_trains_on_its_store_and_the_model_runs_on_a_unit(clinic, tmp_path, capsys):
    need_module("keras")
    store, output = Store(tmp_path / "store"), tmp_path / "ours.tflite"
    for walk in two_groups().walks:
        store.add_file(clinic / f"{walk.name}.parquet", walk.person)
    assert gaitbelt("train", "--data", store.folder, "-o", output, "--folds=2", *SETTINGS) == 0
    printed = capsys.readouterr().out
    assert "12 simulated people, 2 folds by person" in printed
    assert "int8, by person" in printed and "float, by person" in printed
    model = load_model(output)
    assert model.info.name == "ours"
    _, logged = run_on_unit(model, insole_walk(101, "left_limp"), tmp_path, "nucleo_wb55")
    assert model.scoring.verdict(logged.outputs).label == "left_limp"
    assert gaitbelt("evaluate", output, "--data", store.folder) == 1
    assert "trained on all these people" in capsys.readouterr().err


def test_evaluate_prints_json_and_draws_labels_as_text(clinic, tmp_path, capsys):
    need_module("keras")
    words = ("--by=study", "--repeats=1", "--json", "--plot", tmp_path / "plot.svg", *SETTINGS)
    assert gaitbelt("evaluate", "--data", clinic, *words) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["split"], result["folds"], result["people"]) == ("study", 2, 12)
    for name in ("auc", "balanced_accuracy", "sensitivity", "specificity"):
        figure = result["int8"]["person"][name]
        assert figure["low"] <= figure["value"] <= figure["high"]
    assert sum(one["cases"] for one in result["calibration"]) == 12
    assert r"normal $\x$ [b]" in (tmp_path / "plot.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train", "Name a recipe"),
        ("train nothing", "Choose one of"),
        ("train general --set epochs", "has no value"),
        ("train general -o labels.csv", "End it in .tflite"),
        ("train general -o absent/m.tflite", "can't be written"),
        ("train general --plot plot.txt", "End it in .png"),
        ("train --data . --folds 1", "2 or more"),
        ("train --data . --name=\x07", "printable"),
        ("evaluate --data . --folds 13", "from 2 to 12"),
        ("evaluate --model parkinson-screen", "Give --data"),
        ("evaluate --model parkinson-screen --data .", "knows control, parkinson"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(clinic, monkeypatch, capsys, words, message):
    monkeypatch.chdir(clinic)
    before = sorted(clinic.iterdir())
    assert gaitbelt(*words.split()) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert sorted(clinic.iterdir()) == before


def test_recipes_and_their_parameters_are_listed(capsys):
    assert gaitbelt("train", "--list") == gaitbelt("train", "general", "--list") == 0
    printed = capsys.readouterr().out
    assert "parkinson-screen" in printed and "window_s" in printed
