"""Each maker's layout gives the right values, whatever the file is called and however saved."""

import re
from datetime import datetime, timedelta, timezone

import edfio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from host_sdk.errors import RecordingError
from host_sdk.files import read_recording
from host_sdk.recording import Channel, Label
from tests.support import files
from tests.support.files import GRAVITY, write

SHAKE, TURN = files.motion(120)
RANDOM = np.random.default_rng(0)
GRID = RANDOM.integers(0, 300, (4, 10, 4))
GRID[:, 0, 0] = -1
CELLS = RANDOM.integers(0, 80, (6, 198)) * 2.5
PRESSURES = RANDOM.integers(0, 60, (8, 2, 16)) * 0.25
PRESSURES[:3, 0] = np.nan
JOINTS = RANDOM.uniform(-2, 2, (40, 25, 3)).round(4)
TRUONG = [side + sensor + axis for side in "LR" for sensor in "AR" for axis in "VXYZ"]
DOT = [f"{sensor}_{axis}" for sensor in ("Acc", "Gyr") for axis in "XYZ"]

SAMPLES = {
    "gaitpdb": files.gaitpdb(files.forces()),
    "xsens-mt": files.xsens_mt(range(120), SHAKE, TURN),
    "xsens-dot": files.xsens_dot(DOT, np.c_[SHAKE, TURN]),
    "mbientlab": files.mbientlab(TURN, "deg/s"),
    "moticon": files.moticon(PRESSURES),
    "pedar": files.pedar(CELLS),
    "fscan": files.fscan(GRID),
    "kinect": files.kinect(np.arange(40) / 30, JOINTS),
    "truong": files.lines([TRUONG, *files.forces() / 100]),
    "table": files.imu_table(count=120),
}


def read(folder, text, **options):
    return read_recording(write(folder, text, "anything.bin"), **options)


def redelimited(text, separator):
    usual = "\t" if "\t" in text else ","
    return text.replace(usual, separator)


def european(text):
    return re.sub(r"(?<![\d.])(\d+)\.(\d+)(?![\d.])", r"\1,\2", redelimited(text, ";"))


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: redelimited(text, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "semicolons and decimal commas": lambda text: european(text).encode(),
    "capitals": lambda text: text.upper().encode(),
    "title": lambda text: f"Clinic 2, visit 3\n\n{text}".encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n \n").encode(),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name, how):
    clean = read(tmp_path, SAMPLES[name])
    (tmp_path / "saved").write_bytes(SAVED[how](SAMPLES[name]))
    saved = read_recording(tmp_path / "saved")
    assert saved.format == clean.format == name
    files.assert_same(saved, clean)


@pytest.mark.parametrize("name", ["gaitpdb", "moticon", "xsens-mt", "table"])
def test_a_file_reads_the_same_from_a_later_sheet_of_a_workbook(tmp_path, name):
    book = openpyxl.Workbook()
    book.active.append(["Cover page"])
    sheet = book.create_sheet("Walk")
    for line in redelimited(SAMPLES[name], "\t").splitlines():
        cells = line.split("\t")
        sheet.append([float(c) if re.fullmatch(r"[-\d.e]+", c) else c or None for c in cells])
    book.save(tmp_path / "book")
    files.assert_same(read_recording(tmp_path / "book"), read(tmp_path, SAMPLES[name]))
    with pytest.raises(RecordingError, match="--part one of Walk, Sheet"):
        read_recording(tmp_path / "book", part="Run")


def test_gaitpdb_keeps_exact_values_and_drops_totals_that_are_sums(tmp_path):
    recording = read(tmp_path, SAMPLES["gaitpdb"])
    assert (recording.rate_hz, recording.warnings) == (100, ())
    assert recording.channels[8] == Channel("right_force_1", "N")
    assert_array_equal(recording.samples, files.forces())
    assert_array_equal(
        read(tmp_path, redelimited(SAMPLES["gaitpdb"], "  ")).samples, files.forces()
    )


def test_totals_that_are_not_sums_are_kept_with_a_warning(tmp_path):
    rows = np.c_[np.arange(40) / 100, files.forces(), np.ones((40, 2))]
    recording = read(tmp_path, files.lines(rows))
    assert recording.names[16:] == ["left_force", "right_force"]
    assert "not each foot's total" in recording.warnings[0]


def test_xsens_rows_lie_where_their_packet_counter_puts_them(tmp_path):
    packets = np.delete(np.arange(124), [50, 51, 52, 100])
    recording = read(tmp_path, files.xsens_mt((65_500 + packets) % 65_536, SHAKE, TURN))
    assert len(recording) == 124
    assert_allclose(recording.samples[packets], np.c_[SHAKE, TURN], atol=1e-6)
    assert "4 of 124 samples are lost, in 2 gaps" in recording.warnings[0]


def test_xsens_without_a_rate_shows_it_in_its_velocity_increments(tmp_path):
    recording = read(tmp_path, files.xsens_mt(range(120), SHAKE, TURN, rate_line="//"))
    assert recording.rate_hz == 100
    assert "VelInc" in recording.warnings[0]


def test_dot_is_in_degrees_and_its_clock_wraps(tmp_path):
    recording = read(tmp_path, SAMPLES["xsens-dot"])
    assert_array_equal(recording.samples, np.c_[SHAKE, TURN])
    assert recording.rate_hz == 60
    assert recording.start_time == datetime(
        2024, 5, 6, 7, 8, 9, 250000, timezone(timedelta(hours=2))
    )


@pytest.mark.parametrize(
    ("titles", "pose"),
    [
        ("Quat_W Quat_X Quat_Y Quat_Z", [0.5**0.5, 0, -(0.5**0.5), 0]),
        ("Euler_X Euler_Y Euler_Z", [0, -90, 0]),
    ],
)
def test_dot_acceleration_is_rebuilt_in_the_sensors_axes(tmp_path, titles, pose):
    """The sensor's x points up, and it speeds up by 1 m/s^2 upwards and 2 to the north."""
    text = files.xsens_dot(
        [*titles.split(), "FreeAcc_X", "FreeAcc_Y", "FreeAcc_Z"], [[*pose, 0, 2, 1]] * 9
    )
    assert_allclose(read(tmp_path, text).samples, [[GRAVITY + 1, 2, 0]] * 9, atol=1e-9)


def test_moticon_gives_kilopascals_and_leaves_a_silent_foot_missing(tmp_path):
    recording = read(tmp_path, SAMPLES["moticon"])
    assert_array_equal(recording["left_pressure_16"], PRESSURES[:, 0, 15] * 10)
    assert_array_equal(recording["right_force"], PRESSURES[:, 1].sum(axis=1) * 12.5)
    assert_allclose(recording["right_foot_acc_y"], GRAVITY / 2)
    assert_array_equal(recording["right_foot_gyr_z"], 3.5)
    assert recording.start_time == datetime(2024, 3, 2, 10, 20, 30, 500000)
    assert "no value in up to 3 of 8 samples" in recording.warnings[0]


def test_pedar_has_the_left_insole_first(tmp_path):
    recording = read(tmp_path, SAMPLES["pedar"])
    assert (recording.rate_hz, recording.names[99]) == (50, "right_pressure_1")
    assert_array_equal(recording.samples, CELLS)


def test_fscan_gives_a_grid_and_its_force_and_shows_lost_frames(tmp_path):
    recording = read(tmp_path, files.fscan(GRID, "R", numbers=[1, 2, 5, 6]))
    assert (recording.rate_hz, recording.start_time) == (50, datetime(2024, 3, 2, 13, 20, 30))
    assert_array_equal(
        recording["right_pressure_r07_c02"], np.insert(GRID[:, 7, 2] * 1.0, 2, [np.nan] * 2)
    )
    assert recording["right_pressure_r00_c00"][0] == 0
    assert recording["right_force"][0] == pytest.approx(GRID[0].clip(0).sum() * 0.025)


def test_fscan_asks_for_what_it_lacks(tmp_path):
    with pytest.raises(RecordingError, match="--side"):
        read(tmp_path, files.fscan(GRID, ""))
    assert "left_force" in read(tmp_path, files.fscan(GRID, ""), side="left")
    with pytest.raises(RecordingError, match=r"'Raw'.*--units pressure"):
        read(tmp_path, SAMPLES["fscan"].replace("KPa", "Raw"))
    with pytest.raises(RecordingError, match=r"line 47.*--skip-bad-rows"):
        read(tmp_path, SAMPLES["fscan"][:-60])
    assert len(read(tmp_path, SAMPLES["fscan"][:-60], skip_bad_rows=True)) == 3


def test_kinect_passes_the_minute_and_blanks_absurd_frames(tmp_path):
    joints = JOINTS.copy()
    joints[10, 3, 1], joints[20, 5, 0] = 8.7e31, 6.9e-310
    recording = read(tmp_path, files.kinect((59.5 + np.arange(40) / 30) % 60, joints))
    joints[[10, 20]] = np.nan
    assert (recording.rate_hz, recording.names[3]) == (30, "joint_spine_mid_x")
    assert_array_equal(recording.samples, joints.reshape(40, 75))
    assert "impossible values in 2 samples" in recording.warnings[0]


def test_truong_is_in_g_and_says_what_was_assumed(tmp_path):
    recording = read(tmp_path, SAMPLES["truong"])
    assert_allclose(recording["right_foot_acc_x"], files.forces()[:, 9] / 100 * GRAVITY)
    assert "gravity removed" in recording.warnings[0]


def test_mobilised_trials_are_chosen_by_name(tmp_path):
    imu = {"Acc": SHAKE / GRAVITY, "Gyr": TURN, "Fs": {"Acc": 100, "Gyr": 100}}
    trial = {"SU": {"LowerBack": imu}}
    data = {"TimeMeasure1": {"Test5": {"Trial1": trial, "Trial2": trial}}}
    scipy.io.savemat(tmp_path / "data.mat", {"data": data}, do_compression=True)
    with pytest.raises(RecordingError, match="--part one of TimeMeasure1/Test5/Trial1"):
        read_recording(tmp_path / "data.mat")
    assert_allclose(
        read_recording(tmp_path / "data.mat", part="trial2").samples, np.c_[SHAKE, TURN]
    )


@pytest.fixture
def record(tmp_path):
    folder = tmp_path / "walks [old]"
    folder.mkdir()
    volts = np.array([[0.25, -0.5], [np.nan, 0.125], [0.75, 0.5]] * 20)
    wfdb.wrsamp(
        *("r1", 300, ["mV", "mV"], ["left-foot", "right-foot"], volts),
        fmt=["212"] * 2,
        adc_gain=[1000] * 2,
        baseline=[0, 0],
        write_dir=str(tmp_path),
    )
    for name in ("r1.hea", "r1.dat"):
        (tmp_path / name).replace(folder / name)
    return folder, volts


def test_wfdb_is_named_by_its_header_or_a_signal_file(record):
    folder, volts = record
    write(folder, (folder / "r1.hea").read_text(), "renamed.txt", "utf-16")
    for name in ("r1.hea", "r1.dat", "renamed.txt"):
        recording = read_recording(folder / name)
        assert recording.channels == (Channel("left_force", "mV"), Channel("right_force", "mV"))
        assert_array_equal(recording.samples, volts)
        assert "left_force: no value in 20 of 60" in recording.warnings[0]


def test_wfdb_with_a_short_or_absent_signal_file_is_refused(record):
    signal = record[0] / "r1.dat"
    signal.write_bytes(signal.read_bytes()[:90])
    with pytest.raises(RecordingError, match="cut short"):
        read_recording(record[0] / "r1.hea")
    signal.unlink()
    with pytest.raises(RecordingError, match=r"r1\.dat is absent"):
        read_recording(record[0] / "r1.hea")


@pytest.mark.parametrize("family", ["Edf", "Bdf"])
def test_edf_from_another_program(tmp_path, family):
    file, signal = getattr(edfio, family), getattr(edfio, family + "Signal")
    shake, _ = files.motion(300)
    signals = [
        signal(shake[:, k] / GRAVITY, 100, label=f"Accel {axis}", physical_dimension="g")
        for k, axis in enumerate("XYZ")
    ]
    signals.append(signal(np.arange(150.0), 50, label="Left force", physical_dimension="N"))
    signals.append(signal(np.arange(3.0), 1, label="Temperature"))
    file(signals, annotations=[edfio.EdfAnnotation(0.5, 2, "walk")]).write(tmp_path / "other")
    recording = read_recording(tmp_path / "other")
    assert recording.names == ["waist_acc_x", "waist_acc_y", "waist_acc_z", "left_force"]
    assert_allclose(recording.samples[:-1], np.c_[shake, np.arange(300) / 2][:-1], atol=0.005)
    assert recording.labels == (Label("walk", 50, 250),)
    assert "Temperature, at 1 Hz, was left out" in recording.warnings[1]


def test_discontinuous_edf_shows_its_gap(tmp_path):
    signal = edfio.EdfSignal(np.arange(40.0), 10, label="left_force", physical_dimension="N")
    content = edfio.Edf([signal], annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D")
    (tmp_path / "paused").write_bytes(content.replace(b"+3\x14", b"+5\x14"))
    expected = np.insert(np.arange(40.0), 30, [np.nan] * 20)
    assert_allclose(read_recording(tmp_path / "paused")["left_force"], expected, atol=0.001)


def test_parquet_from_another_program(tmp_path):
    times = pd.date_range("2024-03-25 10:00", periods=120, freq="20ms", tz="UTC")
    table = pd.DataFrame(SHAKE, times.rename("timestamp"), ["AccX", "AccY", "AccZ"])
    table.assign(activity="walk").drop(times[7]).to_parquet(tmp_path / "other")
    recording = read_recording(tmp_path / "other")
    assert (recording.rate_hz, recording.start_time) == (50, times[0])
    assert_array_equal(recording.samples, np.where(np.arange(120)[:, None] == 7, np.nan, SHAKE))
    assert recording.labels == (Label("walk", 0, 120),)
