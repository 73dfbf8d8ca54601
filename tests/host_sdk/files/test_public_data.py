"""Real files of every kind, against what their publishers say of them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from host_sdk.errors import RecordingError
from host_sdk.files import fit_channels, read_label_table, read_recording
from tests.support.needs import need_data


def test_gaitpdb():
    folder = need_data("gaitpdb")
    recording = read_recording(folder / "GaCo01_01.txt")
    assert (recording.rate_hz, recording.warnings) == (100, ())
    assert_array_equal(recording.samples, np.loadtxt(folder / "GaCo01_01.txt")[:, 1:17])
    ages = [
        [row["age"] for row in read_label_table(folder / f"demographics.{end}")]
        for end in ("txt", "xls")
    ]
    assert ages[0] == ages[1]


def test_gaitndd_keeps_its_invalid_runs_missing():
    recording = read_recording(need_data("gaitndd") / "als5.rit")
    assert (recording.rate_hz, recording.samples.shape) == (300, (90_000, 2))
    assert np.isnan(recording["right_force"]).sum() > 1000
    assert "right_force: no value" in recording.warnings[0]


def test_voisards_reference_swings_fall_on_the_foots_swings_despite_lost_packets():
    folder = need_data("voisard")
    recording = read_recording(sorted(folder.glob("3-3_*.txt")))
    swings = json.loads((folder / "3-3.json").read_text())["LeftFootEvents"]
    turning = [np.nanmedian(recording["left_foot_gyr_y"][start:stop]) for start, stop in swings]
    assert np.percentile(turning, 20) > 100


def test_mobilised_csv_agrees_with_its_matlab_file():
    folder = need_data("mobilised")
    text = read_recording(folder / "data_csv/MS/001/TimeMeasure1_Test5_Trial1.csv", rate_hz=100)
    matlab = read_recording(folder / "data/lab/MS/001/data.mat", part="Test5/Trial1")
    assert_allclose(text.samples, matlab.select(text.names).samples, rtol=1e-3)


def test_stroke_trial_joins_five_sensors():
    recording = read_recording(need_data("stroke") / "1019_pp02/Xsens/exported000")
    assert (recording.rate_hz, len(recording.channels)) == (100, 45)
    assert recording["left_foot_gyr_y"].std() > 3 * recording["waist_gyr_y"].std()


def test_truong():
    assert read_recording(need_data("truong") / "102-1.csv").samples.shape[1] == 16


def test_gist_has_no_absurd_frame_left():
    for path in need_data("gist").glob("human10_*[a-z]1/*.csv"):
        recording = read_recording(path)
        assert recording.rate_hz == 30
        assert 1 < np.nanmin(recording["joint_head_z"]) < np.nanmax(np.abs(recording.samples)) < 10


@pytest.mark.parametrize(
    "name", ["moticon/230927_102114.txt", "pressure/fscan_testL.asf", "pressure/pedar_example.asc"]
)
def test_mapped_insoles_bear_a_persons_weight_from_heel_to_toe(name):
    recording = read_recording(need_data("vendor") / name)
    forces = np.nan_to_num(
        fit_channels(recording, [f"left_force_{k + 1}" for k in range(8)]).samples
    )
    total = forces.sum(axis=1)
    assert 600 < np.percentile(total, 98) < 1500
    lands = np.flatnonzero((total[1:] > 250) & (total[:-1] <= 250)) + 1
    leaves = np.flatnonzero((total[1:] <= 250) & (total[:-1] > 250))
    assert np.median(forces[lands].argmax(axis=1)) <= 1
    assert np.percentile(forces[leaves].argmax(axis=1), 75) >= 5


def test_vendor_imus():
    folder = need_data("vendor")
    pair = read_recording(folder / "mbientlab")
    assert len(pair.channels) == 6
    assert pair.rate_hz == pytest.approx(49.25, abs=0.01)
    dot = read_recording(next((folder / "xsens-dot").glob("*.csv")))
    assert np.linalg.norm(dot.samples[:10].mean(axis=0)) == pytest.approx(9.81, abs=0.1)


@pytest.mark.parametrize(
    "name",
    ["gaitndd/als1.ts", "voisard/1-1.json", "vendor/moticon/gait_report_230927_10_21_14.xlsx"],
)
def test_files_that_are_not_recordings_are_refused(name):
    folder, _, rest = name.partition("/")
    with pytest.raises(RecordingError, match=r"docs/files\.md"):
        read_recording(need_data(folder) / rest)
