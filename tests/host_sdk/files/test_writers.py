"""Exports read back whole, by us and by each format's own library."""

import csv
import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import wfdb
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from host_sdk.errors import RecordingError, UsageError
from host_sdk.files import read_recording, write_recording
from host_sdk.gait import measure_gait
from host_sdk.recording import Channel, Label, Recording
from quantize.simulator import make_person, simulate_walk
from tests.support.files import assert_same, labelled_session
from tests.support.needs import need_module

FORMATS = ("csv", "parquet", "edf", "hea")
FIXTURES = Path(__file__).parents[2] / "fixtures" / "exports"
SESSION = labelled_session()
IS_THERE = ~np.isnan(SESSION.samples)


@pytest.mark.parametrize("suffix", FORMATS)
@settings(max_examples=12)
@given(
    rate_hz=st.sampled_from([1, 31.25, 49.254, 100, 1000 / 3]),
    length=st.integers(1, 400),
    scale=st.sampled_from([0, 1e-3, 1, 900]),
)
def test_any_values_and_rate_come_back(tmp_path, suffix, rate_hz, length, scale):
    channels = (Channel("joint_shoulder_right_x", "m"), Channel("calf_emg", "uV"), Channel("n", ""))
    samples = np.random.default_rng(length).normal(size=(length, 3)) * [1, scale, scale]
    recording = Recording(rate_hz, channels, samples, (Label("all", 0, length),))
    read = read_recording(write_recording(recording, tmp_path / f"a.{suffix}")[0])
    assert read.rate_hz == pytest.approx(rate_hz, rel=1e-9)
    tolerance = {"edf": 1e-4, "hea": 1e-8}.get(suffix, 0) * max(scale, 1)
    assert_same(replace(read, rate_hz=rate_hz), recording, tolerance)


@pytest.mark.parametrize("suffix", FORMATS)
def test_version_1_of_each_export_still_opens(suffix):
    expected = labelled_session(12).select(["left_force_4", "right_shank_acc_x"])
    assert_same(read_recording(FIXTURES / f"version-1.{suffix}"), expected)


@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [
        ("csv", b",104,1\n", b",104,2\n"),
        ("parquet", b'"version":1', b'"version":2'),
        ("edf", b"gaitbelt-1", b"gaitbelt-2"),
        ("hea", b'"version":1', b'"version":2'),
    ],
)
def test_a_newer_version_is_refused(tmp_path, suffix, old, new):
    path = write_recording(SESSION, tmp_path / f"a.{suffix}")[0]
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(RecordingError, match=r"version 2.*Upgrade"):
        read_recording(path)


def test_pandas_reads_the_csv(tmp_path):
    table = pd.read_csv(write_recording(SESSION, tmp_path / "a.csv")[0])
    assert_allclose(table.iloc[:, 1:23], SESSION.samples, rtol=1e-12)
    assert_allclose(table.time_s, np.arange(1234) / 104, atol=1e-9)
    assert (table.columns[1], table.label[0], table.label[1233]) == (
        "left_force_1 (N)",
        "walk",
        "stairs",
    )


@pytest.mark.parametrize(
    "text", ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "'x", "007", "1/2", "TRUE", 'a",=1']
)
def test_typed_text_stays_text_in_a_spreadsheet(tmp_path, text):
    typed = replace(SESSION, subject=text, labels=(Label(text, 0, 2), Label(text, 1, 1)))
    [path] = write_recording(typed, tmp_path / "a.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        first, second, *_ = csv.DictReader(file)
    guarded = text if text[0] == "a" else "'" + text.replace("\t", "\t'")
    assert first["label"] == first["subject"] == second["event"] == guarded
    assert_same(read_recording(path), typed)


def test_csv_has_a_byte_order_mark_only_where_excel_needs_it(tmp_path):
    plain = replace(SESSION, subject=None, labels=())
    assert write_recording(plain, tmp_path / "a.csv")[0].read_bytes().startswith(b"time_s")
    assert write_recording(SESSION, tmp_path / "a.csv")[0].read_bytes().startswith(b"\xef\xbb\xbf")


def test_pyarrow_reads_the_parquet(tmp_path):
    [path] = write_recording(SESSION, tmp_path / "a.parquet")
    table = pyarrow.parquet.read_table(path)
    assert_array_equal(table.to_pandas()[SESSION.names], SESSION.samples)
    assert table.schema.field("right_shank_gyr_x").metadata == {b"unit": b"deg/s"}
    assert table["event"].drop_null().to_pylist() == ["007"]
    pyarrow.parquet.write_table(table.slice(1000), path)
    assert read_recording(path).labels == (Label("stairs", 0, 234),)


def test_pyedflib_and_edfio_read_the_edf(tmp_path):
    [path] = write_recording(SESSION, tmp_path / "a.edf")
    with need_module("pyedflib").EdfReader(str(path)) as edf:
        values = np.column_stack([edf.readSignal(k)[:1234] for k in range(edf.signals_in_file)])
        onsets, durations, texts = edf.readAnnotations()
        assert (edf.getSampleFrequency(0), edf.getPhysicalDimension(16)) == (104, "m/s^2")
        assert len(set(edf.getSignalLabels())) == 22
    assert_allclose(values[IS_THERE], SESSION.samples[IS_THERE], atol=1e-4)
    assert list(texts) == [label.text for label in SESSION.labels]
    assert_allclose(onsets * 104, [label.start for label in SESSION.labels], atol=0.01)
    assert_allclose(durations.clip(0) * 104, [x.stop - x.start for x in SESSION.labels], atol=0.01)
    assert edfio.read_edf(path).startdatetime == SESSION.start_time.replace(tzinfo=None)


def test_wfdb_reads_the_record_and_its_annotations(tmp_path):
    write_recording(SESSION, tmp_path / "a.hea")
    record = wfdb.rdrecord(str(tmp_path / "a"))
    assert (record.fs, record.sig_name, record.units[16]) == (104, SESSION.names, "m/s^2")
    assert_allclose(record.p_signal, SESSION.samples, rtol=1e-12)
    digital = wfdb.rdrecord(str(tmp_path / "a"), physical=False)
    assert_array_equal(np.mod(digital.calc_checksum(), 65536), np.mod(digital.checksum, 65536))
    notes = wfdb.rdann(str(tmp_path / "a"), "lab")
    found = list(zip(notes.sample, notes.aux_note, strict=True))
    assert {(0, "(walk"), (925, "walk)"), (617, "007")} < set(found)
    write_recording(replace(SESSION, labels=()), tmp_path / "a.hea")
    assert not (tmp_path / "a.lab").exists()


def test_fhir_resources_reads_the_days_measures(tmp_path):
    need_module("fhir.resources")
    from fhir.resources.R4B.bundle import Bundle

    walk = simulate_walk(make_person(0), "normal", 30, 0)
    walk = replace(walk, subject="P1", start_time=datetime(2024, 3, 25, 23, 59, 45))
    [path] = write_recording(walk, tmp_path / "days.json")
    observations = [entry.resource for entry in Bundle.model_validate_json(path.read_text()).entry]
    assert {each.subject.identifier.value for each in observations} == {"P1"}
    days = measure_gait(walk).days
    steps = [each for each in observations if each.code.coding[0].code == "55423-8"]
    assert [str(each.effectiveDateTime) for each in steps] == ["2024-03-25", "2024-03-26"]
    assert [each.valueQuantity.value for each in steps] == days.steps.tolist()
    assert days.steps.min() > 15
    stride = next(each for each in observations if each.code.coding[0].code == "stride_time_s")
    assert float(stride.valueQuantity.value) == pytest.approx(days.stride_time_s[0], abs=1e-4)
    assert stride.valueQuantity.code == "s"
    undated = json.loads(write_recording(replace(walk, start_time=None), path)[0].read_text())
    assert "effectiveDateTime" not in undated["entry"][0]["resource"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_failed_export_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    def failing():
        yield SESSION
        raise RecordingError("The card was pulled.")

    path = tmp_path / f"a.{suffix}"
    path.write_text("old")
    with pytest.raises(RecordingError, match="pulled"):
        write_recording(failing(), path)
    with pytest.raises(RecordingError, match="no samples"):
        write_recording(replace(SESSION, samples=SESSION.samples[:0]), path)
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")


@pytest.mark.parametrize("name", ["a.xyz", "my walk.hea"])
def test_names_that_cannot_be_written(tmp_path, name):
    with pytest.raises(UsageError):
        write_recording(SESSION, tmp_path / name)
