import json
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from numpy.testing import assert_array_equal

from edge import protocol
from gaitbelt.cli import main
from host_sdk.files import read_recording, write_recording
from host_sdk.recording import Label
from host_sdk.store import Store
from quantize.simulator import make_person, simulate_walk
from tests.support.files import assert_same, labelled_session
from tests.support.units import bench, counts_played

SESSION = replace(labelled_session(), subject="Ingrid", labels=(Label("ingrid walks", 100, 900),))


@pytest.fixture
def source(tmp_path):
    return write_recording(SESSION, tmp_path / "source.parquet")[0]


def export(*arguments):
    return main(["export", *map(str, arguments)])


def test_a_stored_session_goes_with_its_edits(tmp_path, source):
    store = Store(tmp_path / "store")
    stored = store.add_file(source)
    store.set_labels(stored.id, [Label("edited", 5, 50)])
    store.set_subject(stored.id, "P2")
    assert export(stored.id, tmp_path / "out.edf", "--store", store.folder) == 0
    read = read_recording(tmp_path / "out.edf")
    assert_same(read, replace(SESSION, labels=(Label("edited", 5, 50),), subject="P2"))


def test_a_units_log_is_read_by_content_and_in_a_store_has_its_edits(tmp_path):
    unit = bench(tmp_path)
    unit.write(protocol.RECORD, on=True, subject="P1", label="usual")
    unit.run(3000)
    unit.write(protocol.RECORD, on=False)
    log = next((tmp_path / "sessions").iterdir()).replace(tmp_path / "renamed.txt")
    recording = read_recording(log)
    assert_array_equal(recording.counts(), counts_played(300))
    assert (recording.subject, recording.labels) == ("P1", (Label("usual", 0, 300),))
    store = Store(tmp_path / "store")
    stored = store.add_file(log)
    store.set_labels(stored.id, [Label("edited", 5, 50)])
    assert export(stored.path, tmp_path / "out.hea") == 0
    edited = replace(recording, labels=(Label("edited", 5, 50),))
    assert_same(read_recording(tmp_path / "out.hea"), edited)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "edf", "hea", "json"])
def test_anonymising_leaves_neither_name_nor_date(tmp_path, source, capsys, suffix):
    assert export(source, tmp_path / f"out.{suffix}", "--anonymise", "--json") == 0
    shift = timedelta(days=json.loads(capsys.readouterr().out)["shift_days"])
    assert shift <= timedelta(days=-30)
    for path in tmp_path.glob("out.*"):
        for secret in (b"ingrid", b"2024-03-25", b"25-mar-2024", b"25.03.24", b"25/03/2024"):
            assert secret not in path.read_bytes().lower()
    if suffix != "json":
        labels = (Label("subject walks", 100, 900),)
        expected = replace(
            SESSION, subject=None, labels=labels, start_time=SESSION.start_time + shift
        )
        assert_same(read_recording(tmp_path / f"out.{suffix}"), expected)


def test_a_part_with_a_pseudonym_and_a_chosen_shift(tmp_path, source):
    options = [
        "--format",
        "csv",
        "--from",
        "2",
        "--to",
        "5",
        "--shift-days",
        "-7",
        "--subject",
        "S9",
    ]
    assert export(source, tmp_path / "part", *options) == 0
    part = read_recording(tmp_path / "part")
    assert_array_equal(part.samples, SESSION.samples[208:520])
    assert (part.subject, part.labels) == ("S9", (Label("S9 walks", 0, 312),))
    assert part.start_time == SESSION.start_time + timedelta(days=-7, seconds=2)


def test_fhir_adds_up_a_days_recordings(tmp_path):
    walk = replace(simulate_walk(make_person(0), "normal", 20, 0), subject="P1")
    paths = [
        write_recording(
            replace(walk, start_time=datetime(2024, 3, 25, hour)), tmp_path / f"{hour}.edf"
        )[0]
        for hour in (9, 15)
    ]

    def steps(*sources):
        assert export(*sources, tmp_path / "day.json", "--force") == 0
        entries = json.loads((tmp_path / "day.json").read_text())["entry"]
        found = [e["resource"] for e in entries if e["resource"]["code"]["text"] == "Steps"]
        return [each["valueQuantity"]["value"] for each in found]

    [once] = steps(paths[0])
    assert steps(*paths) == [2 * once] != [0]
    other = write_recording(replace(walk, subject="P2"), tmp_path / "other.edf")[0]
    assert export(paths[0], other, tmp_path / "both.json", "--anonymise") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("source.parquet source.parquet --force", "among what is read"),
        ("source.parquet old.csv", "--force"),
        ("source.parquet old.hea", "old.dat exists"),
        ("source.parquet new.doc", "format is not known"),
        ("source.parquet new.csv --from 99", "no sample from 99 s"),
        ("source.parquet new.csv --from 5 --to 2", "later end"),
        ("source.parquet new.csv --shift-days 0", "Shift the dates"),
        ("source.parquet old.csv new.csv", "one recording at a time"),
        ("absent new.csv", "Check the path"),
    ],
)
def test_refusals_change_nothing(tmp_path, source, capsys, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name in ("old.csv", "old.dat"):
        (tmp_path / name).write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert export(*arguments.split()) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
