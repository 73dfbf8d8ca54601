import json

import numpy as np
import pytest

from gaitbelt.cli import main
from host_sdk.files import limits, write_recording
from tests.support import files
from tests.support.files import write


def inspect(capsys, *arguments):
    status = main(["inspect", *map(str, arguments)])
    return status, *capsys.readouterr()


def test_json_gives_figures_labels_and_gaps_across_chunks(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(limits, "VALUES_PER_CHUNK", 2000)
    session = files.labelled_session()
    _, out, err = inspect(capsys, write_recording(session, tmp_path / "a.parquet")[0], "--json")
    facts = json.loads(out)
    assert (facts["rate_hz"], facts["samples"], facts["subject"]) == (104, 1234, "@Zoë 1")
    assert [(c["name"], c["unit"]) for c in facts["channels"]][16] == ("right_shank_acc_x", "m/s^2")
    for key, figure in (("mean", np.nanmean), ("min", np.nanmin), ("max", np.nanmax)):
        assert [c[key] for c in facts["channels"]] == pytest.approx(figure(session.samples, axis=0))
    assert facts["channels"][3]["missing"] == 617
    assert facts["gaps"] == [{"start_s": 308 / 104, "stop_s": 411 / 104}]
    assert facts["labels"][0] == {"text": "walk", "start_s": 0, "stop_s": 925 / 104}
    assert "samples are lost" in err


def test_people_see_activity_labels_and_gaps(tmp_path, capsys):
    values = np.r_[np.zeros(100), np.arange(100) % 2 * 500]
    rows = [[k / 100, value, "", "\x1b[2Jwalk" * (k > 99)] for k, value in enumerate(values)]
    text = "time,L1 (N),R1 (N),label\n" + files.lines(rows[:40] + rows[60:])
    _, out, _ = inspect(capsys, write(tmp_path, text))
    assert "▁▁▁▁▁▁▁  ▁▁▁▁▁▁▁████████████████" in out
    assert "\\x1b[2Jwalk   0:00:01.00   0:00:02.00" in out
    assert "0:00:00.40   0:00:00.60" in out


def test_a_grid_is_one_row_unless_all_are_asked_for(tmp_path, capsys):
    path = write(tmp_path, files.fscan(np.ones((3, 6, 4), int)))
    assert "left_pressure_* (6x4)" in inspect(capsys, path)[1]
    assert "left_pressure_r05_c03" in inspect(capsys, path, "--all")[1]


def test_file_options_reach_the_reader(tmp_path, capsys):
    first = write(tmp_path, "a;b\n1,250;x\n2;y\n", "first")
    status, out, err = inspect(capsys, first, "--column", "a=acc_x", "--json")
    assert (status, out) == (1, "")
    assert "--decimal" in err
    second = write(tmp_path, "a;b\n3;x\n5;y\n", "second")
    options = (
        "--column a=acc_x --decimal comma --rate 20 --units acc=g --site waist --site left_foot"
    )
    facts = json.loads(inspect(capsys, first, "--with", second, *options.split(), "--json")[1])
    means = {channel["name"]: channel["mean"] / files.GRAVITY for channel in facts["channels"]}
    assert means == pytest.approx({"waist_acc_x": 1.625, "left_foot_acc_x": 4})
