import json

import pandas as pd
import pytest

from gaitbelt.cli import main
from host_sdk.files import write_recording
from tests.support.walks import at_rest, changed, distances, joined, true_events, walk


def saved(recording, path):
    write_recording(recording, path)
    return str(path)


def test_json_and_tables_agree(tmp_path, capsys):
    file = saved(walk(), tmp_path / "walk.csv")
    assert main(["gait", file, "--json", "--height", "1.8", "--tables", str(tmp_path / "out")]) == 0
    printed = json.loads(capsys.readouterr().out)
    contacts = printed["initial_contacts_s"]
    assert contacts == sorted(contacts)
    assert distances(contacts, true_events(walk(), "right")[1:-1]).max() < 0.03
    assert printed["summary"]["height_m"] == 1.8
    assert printed["summary"]["peak_pressure_kpa"] is None
    assert printed["units"]["speed_m_per_s"] == "m/s"
    strides = pd.read_csv(tmp_path / "out" / "strides.csv")
    assert strides.start_s.tolist() == pytest.approx([row["start_s"] for row in printed["strides"]])


def test_a_person_reads_measures_bouts_and_advice(tmp_path, capsys):
    recording = joined(walk(), at_rest(10, 350, 350), changed(walk(), "left_force_3", 120))
    assert main(["gait", saved(recording, tmp_path / "walk.parquet")]) == 0
    out, err = capsys.readouterr()
    for words in ("Double support time", "longest bouts of 2", "left insole stays pressed"):
        assert words in out
    assert "--height" in err


def test_no_walking_is_an_answer(tmp_path, capsys):
    assert main(["gait", saved(at_rest(10, 350, 350), tmp_path / "stand.csv")]) == 0
    assert "no walking was found" in capsys.readouterr().out


def test_tables_never_replace_the_input(tmp_path, capsys):
    file = saved(walk(duration_s=6), tmp_path / "strides.csv")
    before = (tmp_path / "strides.csv").read_bytes()
    assert main(["gait", file, "--tables", str(tmp_path)]) == 1
    assert "is an input" in capsys.readouterr().err
    assert (tmp_path / "strides.csv").read_bytes() == before
