"""Files as spreadsheets, phone apps and home-made insoles save them."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from host_sdk import Store
from host_sdk.files import read_recording, write_recording
from host_sdk.files.editing import anonymised
from host_sdk.files.label_columns import guarded
from host_sdk.files.names import recognise
from host_sdk.gait import measure_gait
from host_sdk.recording import Channel, Label
from tests.support.units import walk

GRAVITY = 9.80665


@pytest.fixture
def saved(tmp_path):
    def save(table, **options):
        pd.DataFrame(table).to_csv(tmp_path / "file", **{"index": False} | options)
        return tmp_path / "file"

    return save


def times():
    return np.arange(len(walk())) / 100


def feet():
    return walk().samples.reshape(-1, 2, 8).sum(axis=2)


def gaitpdb():
    return pd.DataFrame(np.column_stack([times(), walk().samples, feet()]))


def waist():
    return walk(waist=True).select(f"waist_acc_{axis}" for axis in "xyz").samples


@pytest.mark.parametrize(
    ("title", "name", "unit"),
    [
        ("LeftHeel", "left_force_heel", None),
        ("Toes R (kg)", "right_force_toe", "kgf"),
        ("R_MT5 (kPa)", "right_pressure_mt5", "kPa"),
        ("L1 (psi)", "left_pressure_1", "psi"),
        ("Left Fz (%BW)", "left_force", "au"),
        ("X (g)", "waist_acc_x", "g"),
        ("y [rad/s]", "waist_gyr_y", "rad/s"),
        ("gFz", "waist_acc_z", None),
        ("hip_acc_x", "waist_acc_x", None),
        ("AccML", "waist_acc_y", None),
    ],
)
def test_titles(title, name, unit):
    assert (recognise(title).name, recognise(title).unit) == (name, unit)


@pytest.mark.parametrize("title", ["Mx (Nm)", "X (mm)", "LHeel_X", "left heel strike", "gap", "av"])
def test_titles_of_other_things(title):
    assert recognise(title) is None


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True, [f"Column{n + 1}" for n in range(19)]])
def test_numbers_of_rows_and_columns_are_not_samples(saved, header, index):
    recording = read_recording(saved(gaitpdb(), header=header, index=index))
    assert (recording.format, recording.warnings) == ("gaitpdb", ())
    assert_allclose(recording.samples, walk().samples)


def test_numbered_titles_above_mapped_columns_are_not_a_sample(saved):
    path = saved(gaitpdb().iloc[:, :5])
    recording = read_recording(path, columns={"1": "time (s)", "2": "left_force (N)"})
    assert_allclose(recording["left_force"], walk().samples[:, 0])


def test_a_table_pasted_into_the_middle_of_a_sheet(tmp_path):
    gaitpdb()[:50].to_excel(tmp_path / "a.xlsx", startrow=2, startcol=2, header=False, index=False)
    assert_allclose(read_recording(tmp_path / "a.xlsx").samples, walk().samples[:50])


def test_forces_rounded_to_whole_newtons_still_add_up(saved):
    table = gaitpdb().round(dict.fromkeys(range(1, 19), 0))
    recording = read_recording(saved(table, header=False))
    assert (recording.names, recording.warnings) == (walk().names, ())


def test_times_that_a_spreadsheet_rounded_to_tenths_show_no_loss(saved):
    stamps = [f"00:{time:04.1f}" for time in times()]
    recording = read_recording(saved({"Time": stamps, "Left (N)": feet()[:, 0]}))
    assert recording.rate_hz == 100
    assert_allclose(recording["left_force"], feet()[:, 0])


def test_sensors_counted_from_zero(saved):
    titles = [f"{side}{number}" for side in "LR" for number in range(8)]
    recording = read_recording(saved(walk().samples, header=titles), rate_hz=100)
    assert recording.names == walk().names
    assert "count from 0" in recording.warnings[0]


@pytest.mark.parametrize(
    ("titles", "scale"),
    [
        (["x", "y", "z"], 1),
        (["acc_v", "acc_ml", "acc_ap"], GRAVITY),
        ([f"accelerometerAcceleration{axis}(G)" for axis in "XYZ"], -GRAVITY),
    ],
)
def test_phones_and_body_axes(saved, titles, scale):
    recording = read_recording(saved(waist() / scale, header=titles), rate_hz=100)
    assert recording.names == ["waist_acc_x", "waist_acc_y", "waist_acc_z"]
    assert_allclose(recording.samples, waist())


def test_a_vertical_acceleration_beside_the_sensors_own_is_left_out(saved):
    path = saved(waist()[:, [1, 0, 1, 2]], header=["acc_vertical", "ax", "ay", "az"])
    assert_allclose(read_recording(path, rate_hz=100).samples, waist())


def test_forces_in_body_weights_are_explained_and_then_timed(saved):
    path = saved(feet() / 700, header=["Left", "Right"])
    assert "force=au" in measure_gait(read_recording(path, rate_hz=100)).warnings[0]
    found = measure_gait(read_recording(path, rate_hz=100, units={"force": "au"}))
    assert_allclose(found.contacts.time_s, measure_gait(walk()).contacts.time_s, atol=1e-6)
    assert np.isnan(found.summary["peak_force_n"])


def test_a_stance_runs_from_the_heels_load_through_the_toes(saved):
    def pressed(start_s, stop_s, newtons):
        return newtons * ((times() - start_s) % 1.2 < stop_s - start_s)

    left = {"LeftHeel": pressed(0.1, 0.35, 400), "LeftToe": pressed(0.6, 0.85, 90)}
    right = {"RightHeel": pressed(0.7, 0.95, 400), "RightToe": pressed(1.2, 1.45, 300)}
    found = measure_gait(read_recording(saved(left | right), rate_hz=100))
    assert_allclose(found.strides.stride_time_s, 1.2, atol=0.011)
    assert_allclose(found.strides.stance_time_s, 0.75, atol=0.025)
    assert "few sensors" in found.warnings[0]
    heels = measure_gait(read_recording(saved({"LeftHeel": left["LeftHeel"]}), rate_hz=100))
    assert heels.summary["stride_time_s"] == pytest.approx(1.2, abs=0.002)
    assert np.isnan(heels.summary["stance_time_s"])


def test_a_whole_foots_force_is_preferred_to_a_few_sensors(saved):
    table = {"LeftHeel": walk().samples[:, 0], "Left": feet()[:, 0], "Right": feet()[:, 1]}
    found = measure_gait(read_recording(saved(table), rate_hz=100)).summary
    assert found["peak_force_n"] == pytest.approx(measure_gait(walk()).summary["peak_force_n"])


def test_a_stores_parquet_named_by_path_has_later_edits(saved, tmp_path):
    store = Store(tmp_path / "store")
    entry = store.add_file(saved(gaitpdb(), header=False), subject="P1")
    store.set_labels(entry.id, [Label("stairs", 5, 50)])
    recording = read_recording(entry.path)
    assert (recording.subject, recording.labels) == ("P1", (Label("stairs", 5, 50),))


@pytest.mark.parametrize("text", ["1-Mar", "March 3, 2024", "10:30 AM", "$5", "(5)", "#N/A"])
def test_text_that_a_spreadsheet_would_convert_is_guarded(text):
    assert guarded(text) == "'" + text


def test_no_formula_appears_where_a_spreadsheet_splits_at_semicolons(tmp_path):
    texts = ["a;=1+1;", "b; @SUM(A1)", "c\n-2", "it;'s"]
    labels = tuple(Label(text, place, place + 1) for place, text in enumerate(texts))
    [path] = write_recording(replace(walk(), labels=labels), tmp_path / "out.csv")
    cells = path.read_text(encoding="utf-8").replace(";", "\n").splitlines()
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert read_recording(path).labels == labels


@pytest.mark.parametrize(
    ("subject", "text", "expected"),
    [
        ("Ann Lee", "ann_lee rests; Mrs Lee fell", "subject rests; Mrs subject fell"),
        ("walk-07", "walk by WALK07", "walk by subject"),
        (None, "2024-03-01, 1.3.24, visit_20240301", "[date], [date], visit_[date]"),
        (None, "1st March 2024 or Mar 1", "[date] or [date]"),
        (None, "10 marching steps at 1.25 m/s, 3/10", "10 marching steps at 1.25 m/s, 3/10"),
    ],
)
def test_anonymising_labels(subject, text, expected):
    recording = replace(walk(), subject=subject, labels=(Label(text, 0, 9),))
    assert anonymised(recording, -40).labels == (Label(expected, 0, 9),)


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".edf", ".hea", ".json"])
def test_no_byte_of_an_anonymised_export_has_the_name_or_the_year(tmp_path, suffix):
    labels = (Label("Quimby fell on 2031-01-05", 0, 900),)
    start = datetime(2031, 1, 5, 9)
    forces = {"channels": (Channel("left_force", "N"),), "samples": feet()[:, :1].round()}
    named = replace(walk(), subject="Jo Quimby", start_time=start, labels=labels, **forces)
    for recording, is_named in ((named, True), (anonymised(named, -40), False)):
        files = write_recording(recording, tmp_path / f"out{suffix}")
        content = b"".join(file.read_bytes() for file in files)
        assert (b"Quimby" in content) == is_named
        assert any(date in content for date in (b"2031-01", b"JAN-2031", b"01/2031")) == is_named
    if suffix != ".json":
        back = read_recording(files[0])
        assert (back.subject, back.start_time) == (None, datetime(2030, 11, 26, 9))
        assert_array_equal(back.samples.round(), named.samples)
