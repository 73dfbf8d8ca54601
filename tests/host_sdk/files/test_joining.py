"""Several files of one recording."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from host_sdk.errors import RecordingError
from host_sdk.files import read_recording
from tests.support import files
from tests.support.files import GRAVITY, write

SHAKE, TURN = files.motion(120)


def test_mbientlab_sensors_line_up_by_their_clock(tmp_path):
    acc = write(tmp_path, files.mbientlab(SHAKE / GRAVITY, "g", first=3), "a")
    gyr = write(tmp_path, files.mbientlab(TURN, "deg/s"), "b")
    recording = read_recording([acc, gyr])
    gap = np.full((3, 3), np.nan)
    assert_allclose(recording.samples, np.c_[np.r_[gap, SHAKE], np.r_[TURN, gap]])
    assert recording.start_time.isoformat() == "2023-11-14T23:13:20+01:00"


def test_a_folder_of_xsens_sensors_takes_sites_from_its_listing(tmp_path):
    write(tmp_path, files.xsens_mt(np.arange(65_534, 65_654) % 65_536, SHAKE, TURN), "MT_0A.txt")
    write(tmp_path, files.xsens_mt(range(120), SHAKE, TURN), "MT_0B.txt")
    with pytest.raises(RecordingError, match=r"both hold waist_acc_x.*--site"):
        read_recording(tmp_path)
    told = read_recording(tmp_path, site=["waist", "left_foot"])
    write(tmp_path, json.dumps({"lumbar": "0A.txt", "leftfoot": "0B.txt"}), "sensorspec.json")
    listed = read_recording(tmp_path)
    files.assert_same(listed, told)
    assert_array_equal(listed["left_foot_acc_x"][2:], listed["waist_acc_x"][:-2])


def test_both_fscan_feet(tmp_path):
    grid = np.arange(24).reshape(4, 3, 2)
    paths = [write(tmp_path, files.fscan(grid + k, side), side) for k, side in enumerate("LR")]
    recording = read_recording(paths)
    assert_array_equal(recording["right_pressure_r01_c01"], recording["left_pressure_r01_c01"] + 1)


def ramp(folder, side, times):
    return write(folder, f"time,{side}_force (N)\n" + files.lines(np.c_[times, times * 10]), side)


def test_a_slower_file_is_interpolated_and_says_so(tmp_path):
    paths = [
        ramp(tmp_path, "left", np.arange(101) / 100),
        ramp(tmp_path, "right", np.arange(41) / 40),
    ]
    recording = read_recording(paths)
    assert_allclose(recording["right_force"], recording["left_force"], atol=1e-6)
    assert "interpolated from 40 Hz to 100 Hz" in recording.warnings[0]


def test_files_that_do_not_overlap_are_not_one_recording(tmp_path):
    times = np.arange(100) / 100
    paths = [ramp(tmp_path, "left", times), ramp(tmp_path, "right", times + 500)]
    with pytest.raises(RecordingError, match="not one recording"):
        read_recording(paths)
    assert len(read_recording(paths, ignore_time=True, rate_hz=100)) == 100
