"""Plain tables: titles, units, cells, and what is said when one is ambiguous."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from host_sdk.errors import RecordingError, UsageError
from host_sdk.files import read_recording
from host_sdk.files.names import recognise
from host_sdk.recording import Channel, Label
from tests.support import files
from tests.support.files import GRAVITY, imu_table, write

MOTION = np.hstack(files.motion())
STATED = "time,acc_x ({0}),acc_y ({0}),acc_z ({0}),gyr_x ({1}),gyr_y ({1}),gyr_z ({1})".format
FORCE = "time,left_force (N),right_force (N)\n0,1.5,2\n0.01,{}\n0.02,5,6\n".format


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_recording(write(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("title", "name", "unit"),
    [
        ("AccX", "waist_acc_x", None),
        ("ay", "waist_acc_y", None),
        ("Accelerometer Z [m/s²]", "waist_acc_z", "m/s^2"),
        ("acc_x_g", "waist_acc_x", "g"),
        ("Lumbar_Gyro_Y (°/s)", "waist_gyr_y", "deg/s"),
        ("gyr_z_rad_s", "waist_gyr_z", "rad/s"),
        ("LeftShin.AngularVelocity.X", "left_shank_gyr_x", None),
        ("acc_foot_r_z", "right_foot_acc_z", None),
        ("Mag X (µT)", "waist_mag_x", "uT"),
        ("L3", "left_force_3", None),
        ("FSR right 8 (kg)", "right_force_8", "kgf"),
        ("Total force left", "left_force", None),
        ("R_P12 (psi)", "right_pressure_12", "psi"),
        ("left_pressure_r02_c11", "left_pressure_r02_c11", None),
        ("KneeLeft_Y (mm)", "joint_knee_left_y", "mm"),
        ("left_knee_angle_x (rad)", "left_knee_angle_x", "rad"),
    ],
)
def test_titles_are_recognised(title, name, unit):
    column = recognise(title)
    assert (column.name, column.unit) == (name, unit)


@pytest.mark.parametrize("title", ["max", "FreeAcc_X", "linear_acc_x", "wrist_acc_x", "LAX", "7"])
def test_other_titles_are_not(title):
    assert recognise(title) is None


@pytest.mark.parametrize(
    ("acc", "acc_unit"), [(1, "m/s^2"), (1 / GRAVITY, "g"), (1000 / GRAVITY, "mg")]
)
@pytest.mark.parametrize(("gyr", "gyr_unit"), [(1, "deg/s"), (np.pi / 180, "rad/s")])
def test_units_are_taken_from_the_header_or_from_physics(read, acc, acc_unit, gyr, gyr_unit):
    stated = read(imu_table(STATED(acc_unit, gyr_unit), acc, gyr))
    inferred = read(imu_table(acc=acc, gyr=gyr))
    assert_allclose(stated.samples, MOTION, atol=1e-4)
    assert_array_equal(inferred.samples, stated.samples)
    assert stated.warnings == ()
    assert [warning.split()[-1] for warning in inferred.warnings] == [
        f"{acc_unit}.",
        f"{gyr_unit}.",
    ]


@pytest.mark.parametrize(
    ("header", "acc", "truth"),
    [
        (STATED("m/s2", "dps"), 1 / GRAVITY, {"acc": "g"}),
        (STATED("g", "dps"), 1, {"acc": "m/s2"}),
        (STATED("m/s2", "rad/s"), 1, {"gyr": "deg/s"}),
    ],
)
def test_a_unit_that_the_values_contradict_is_refused_until_settled(read, header, acc, truth):
    with pytest.raises(
        RecordingError, match=f"line 1: .* is said to be in .*--units {min(truth)}="
    ):
        read(imu_table(header, acc))
    assert_allclose(read(imu_table(header, acc), units=truth).samples, MOTION, atol=1e-4)


def test_radians_called_degrees_are_pointed_out(read):
    assert (
        "which means rad/s" in read(imu_table(STATED("m/s2", "dps"), gyr=np.pi / 180)).warnings[0]
    )


def test_a_unit_that_nothing_shows_is_asked_for(read):
    with pytest.raises(RecordingError, match=r"line 1: no unit .*--units acc="):
        read(imu_table(acc=400))
    still = "time,ax,ay,az,gx\n" + files.lines([k / 100, 9.8, 0, 0, 0.02] for k in range(200))
    with pytest.raises(RecordingError, match=r"no movement.*--units gyr="):
        read(still)


def test_a_rate_comes_from_the_file_before_the_option(read):
    bare = "left_force (N),right_force (N)\n1,2\n3,4\n"
    with pytest.raises(RecordingError, match=r"line 1: states no rate.*--rate"):
        read(bare)
    assert read(bare, rate_hz=50).rate_hz == 50
    assert read("Sampling rate: 62.5 Hz\n" + bare).rate_hz == 62.5
    timed = read(FORCE("3,4"), rate_hz=50)
    assert timed.rate_hz == 100
    assert "--ignore-time" in timed.warnings[0]
    assert read(FORCE("3,4"), rate_hz=50, ignore_time=True).rate_hz == 50


def test_a_lone_imu_is_the_waists_unless_told(read, tmp_path):
    assert read(imu_table(), site="left_shank").names[0] == "left_shank_acc_x"
    named = read_recording(write(tmp_path, imu_table(), "trial_LeftFoot.csv"))
    assert named.names[0] == "waist_acc_x"
    assert "--site left_foot" in named.warnings[-1]


def test_headers_of_two_rows(read):
    grouped = "time,Accelerometer,,,Gyroscope,,\n,x,y,z,x,y,z"
    with_units = "time,ax,ay,az,gx,gy,gz\ns,m/s2,m/s2,m/s2,dps,dps,dps"
    for header in (grouped, with_units):
        assert_array_equal(read(imu_table(header)).samples, MOTION)


def test_columns_are_mapped_by_title_or_number(read):
    text = "Zähler,Ferse [kg],EMG\n0,1,7\n20,2,8\n40,3,9\n"
    with pytest.raises(RecordingError, match=r"Zähler, Ferse \[kg\], EMG.*--column"):
        read(text)
    columns = {"zähler": "time (ms)", "Ferse": "left_force_1", "3": "calf (mV)"}
    recording = read(text, columns=columns)
    assert recording.channels == (Channel("left_force_1", "N"), Channel("calf", "mV"))
    assert (recording.rate_hz, *recording.samples[1]) == (50, 2 * GRAVITY, 8)
    headerless = read("1,7\n2,8\n", columns={"2": "left_force (N)"}, rate_hz=10)
    assert_array_equal(headerless["left_force"], [7, 8])
    with pytest.raises(RecordingError, match="--column names 'Heel'"):
        read(text, columns={"Heel": "left_force"})
    with pytest.raises(UsageError, match="not a channel's name"):
        read(text, columns={"EMG": "calf"})


def test_two_columns_of_one_channel_are_refused(read):
    with pytest.raises(RecordingError, match="columns 2 and 3 both hold left_force_1"):
        read("time,L1,left force 1\n0,1,2\n0.01,1,2\n")


@pytest.mark.parametrize(
    ("row", "values"),
    [
        (",4", [np.nan, 4]),
        ("n/a,#DIV/0!", [np.nan, np.nan]),
        ("inf,-9999", [np.nan, np.nan]),
        ('"−3.5", 4e0', [-3.5, 4]),
        ('"1,234.5",4,,', [1234.5, 4]),
    ],
)
def test_cells_as_spreadsheets_write_them(read, row, values):
    recording = read(FORCE(row))
    assert_array_equal(recording.samples, [[1.5, 2], values, [5, 6]])
    assert bool(recording.warnings) == bool(np.isnan(values).any())


@pytest.mark.parametrize("row", ["3", "3,4,5", "three,4", "1_0,4"])
def test_a_bad_row_is_named_and_may_become_a_gap(read, row):
    with pytest.raises(RecordingError, match=r"line 3: .*--skip-bad-rows"):
        read(FORCE(row))
    longer = FORCE(row) + "0.03,7,8\n0.04,9,9\n0.05,1,1\n"
    recording = read(longer, skip_bad_rows=True)
    assert_array_equal(recording["left_force"], [1.5, np.nan, 5, 7, 9, 1])
    assert "line 3" in recording.warnings[0]


def test_an_emptied_row_is_pointed_out_where_no_clock_shows_what_it_was(read):
    recording = read("L1 (N),R1 (N)\n1,2\n,\n3,4\n,\n", rate_hz=10)
    assert len(recording) == 2
    assert "the first at line 3" in recording.warnings[0]


def test_a_last_row_cut_in_its_last_number_is_not_trusted(read):
    with pytest.raises(RecordingError, match="line 4: the row is cut short"):
        read("time,left_force (N),battery\n0,512.5,90\n0.01,513.5,90\n0.02,5")


def test_a_mark_that_may_group_thousands_is_asked_about(read):
    text = "left_force (N);right_force (N)\n1,234;2\n3;4\n"
    with pytest.raises(RecordingError, match=r"line 2: .*1,234.*--decimal"):
        read(text, rate_hz=10)
    assert read(text, rate_hz=10, decimal="comma").samples[0, 0] == 1.234
    assert read(text, rate_hz=10, decimal="point").samples[0, 0] == 1234


def test_label_columns_become_spans_that_run_through_gaps(read):
    names = ["walk", "Walk", "walk", "", '"up\nstairs"', '"up\nstairs"']
    rows = [
        [t / 100, 1, name, "fall" * (t == 5)]
        for t, name in zip([0, 1, 4, 5, 6, 7], names, strict=True)
    ]
    recording = read("time,left_force (N),activity,event\n" + files.lines(rows))
    assert recording.labels == (Label("walk", 0, 5), Label("fall", 5, 5), Label("up\nstairs", 6, 8))


@pytest.mark.parametrize(
    "options",
    [
        {"rate_hz": 0},
        {"rate_hz": np.nan},
        {"site": "ear"},
        {"units": {"acc": "N"}},
        {"encoding": "hex"},
    ],
)
def test_impossible_options_are_refused(read, options):
    with pytest.raises(UsageError):
        read(imu_table(), **options)
