import json

import pytest

from gaitbelt.cli import main
from host_sdk.files import write_recording
from tests.support.explained import steady, watching


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = watching(["left_force_1", "right_force_8"], 1)
    model.save("model.tflite")
    write_recording(steady(model, [0.33, 0.99]), "walk.csv")
    return tmp_path


def test_it_lists_what_remains_and_draws_it(folder, capsys):
    assert main(["explain", "model.tflite", "walk.csv"]) == 0
    printed = capsys.readouterr().out
    assert "10 of 40 non-zero inputs are enough for pressed" in printed
    assert "right_force_8" in printed and "left_force_1" not in printed
    assert "What remains" in (folder / "walk-explained.svg").read_text(encoding="utf-8")


def test_json_is_all_that_is_printed(capsys):
    assert main(["explain", "model.tflite", "walk.csv", "-o", "why.svg", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["label"], found["end_s"], found["drawing"]) == ("pressed", 0.4, "why.svg")
    assert [(s["signal"], len(s["rows"])) for s in found["remaining"]] == [("right_force_8", 10)]


@pytest.mark.parametrize(
    ("output", "message"),
    [("walk.svg", "also an input"), ("why.png", "ends in .svg"), ("no/why.svg", "no folder")],
)
def test_a_bad_output_is_refused_and_the_input_kept(folder, capsys, output, message):
    recording = (folder / "walk.csv").rename(folder / "walk.svg")
    content = recording.read_bytes()
    assert main(["explain", "model.tflite", "walk.svg", "-o", output]) == 1
    assert message in capsys.readouterr().err and recording.read_bytes() == content
