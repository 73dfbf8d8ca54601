import json

import pytest

from gaitbelt.cli import main
from host_sdk.files import write_recording
from host_sdk.model import describe
from quantize.simulator import make_person, simulate_walk
from tests.support.models import SIDES, heavier_side

DESCRIPTION = ["--channels", "left_force_1..8, right_force_1..8", "--classes", "left,right"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heavier_side().save("foreign.tflite")
    describe(heavier_side(), ["insoles"], SIDES, 100.0).save("ours.tflite")
    for side in SIDES:
        walk = simulate_walk(make_person(0), f"{side}_limp", 10, 0, severity=1.0)
        write_recording(walk, f"{side}.csv")


def classified(capsys, *arguments, status=0):
    assert main(["classify", *arguments, "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_one_result_a_file_with_or_without_metadata(capsys):
    results = classified(capsys, "ours.tflite", "left.csv", "right.csv")
    assert [(r["file"], r["label"]) for r in results] == [
        ("left.csv", "right"),
        ("right.csv", "left"),
    ]
    assert sum(results[0]["probabilities"].values()) == pytest.approx(1)
    assert classified(capsys, "foreign.tflite", "left.csv", "right.csv", *DESCRIPTION) == results


def test_the_hop_can_be_changed_and_the_windows_listed(capsys):
    [result] = classified(capsys, "ours.tflite", "left.csv", "--hop", "100", "--windows")
    assert result["window_ends_s"][-3:] == [8, 9, 10]
    assert len(result["window_probabilities"]["left"]) == result["windows"]


def test_people_get_a_sentence_and_bars(capsys):
    assert main(["classify", "ours.tflite", "left.csv", "--windows"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("left.csv: resembles right (")
    assert "ends at (s)" in printed


def test_a_bad_file_costs_only_its_own_result(capsys):
    bad, good = classified(capsys, "ours.tflite", "absent.csv", "left.csv", status=1)
    assert "absent.csv" in bad["error"]
    assert (bad["label"], good["label"]) == (None, "right")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["foreign.tflite", "left.csv"], "It takes (1, 200, 16) and gives (1, 2)"),
        (["ours.tflite", "left.csv", *DESCRIPTION], "states its own channels"),
        (["ours.tflite", "left.csv", "--hop", "0"], "hop must be"),
        (["left.csv", "ours.tflite"], "not a TFLite model"),
        (["ours.tflite", "absent.csv"], "absent.csv"),
    ],
)
def test_mistakes_get_one_line(arguments, message, capsys):
    assert main(["classify", *arguments]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
