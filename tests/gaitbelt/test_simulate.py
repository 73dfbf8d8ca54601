import json

import numpy as np
import pytest

from gaitbelt.cli import main
from host_sdk.files import read_recording
from quantize.simulator import make_person, simulate_walk


def test_the_file_holds_the_walk_and_json_its_true_events(tmp_path, capsys):
    path = tmp_path / "walk.csv"
    options = "--gait left_limp --severity 0.8 --person 3 --seed 2 --duration 5 --json"
    assert main(["simulate", str(path), *options.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    walk, read = (
        simulate_walk(make_person(3), "left_limp", 5, 2, severity=0.8),
        read_recording(path),
    )
    assert (read.channels, read.labels, read.rate_hz) == (walk.channels, walk.labels, 100)
    assert np.array_equal(read.counts(), walk.counts())
    assert printed["contacts_s"]["left"] == pytest.approx(
        walk.details["contacts_s"]["left"], abs=1e-4
    )


def test_a_day_is_written_with_what_the_person_was_doing(tmp_path):
    path = tmp_path / "day.csv"
    assert main(["simulate", str(path), "--day", "--duration", "40", "--sensors", "waist"]) == 0
    day = read_recording(path)
    assert day.samples.shape == (4000, 6)
    assert [label.text for label in day.labels][:2] == ["standing", "walking"]


@pytest.mark.parametrize(("there", "named"), [("a.csv", "a.csv"), ("a.dat", "a.hea")])
def test_a_file_is_replaced_only_by_force(tmp_path, capsys, there, named):
    (tmp_path / there).write_bytes(b"a real walk")
    command = ["simulate", str(tmp_path / named), "--duration", "1"]
    assert main(command) == 1
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / there).read_bytes() == b"a real walk"
    assert main([*command, "--force"]) == 0
    assert (tmp_path / there).read_bytes() != b"a real walk"
