import sqlite3
import stat
import sys

import pandas as pd
import pytest

from edge import protocol as p
from host_sdk import Label, Store, StoreError, UsageError
from host_sdk.files import write_recording
from host_sdk.store import edits_for
from quantize import from_sessions
from tests.support.units import bench, image_of, small_model, walk

HOSTILE = "'); DROP TABLE sessions; --"


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    unit = bench(folder)
    unit.install(*image_of(small_model()))
    for subject in ("Zoë-1234", HOSTILE):
        unit.write(p.RECORD, on=True, subject=subject, label="usual")
        unit.run(6000)
        unit.write(p.RECORD, on=False)
    return sorted((folder / "sessions").iterdir())


@pytest.fixture
def store(tmp_path, logs):
    store = Store(tmp_path / "store")
    for log in logs:
        store.add_file(log)
    return store


def test_parquet_beside_each_log_opens_in_pandas(store):
    entry = store.sessions()[0]
    table = pd.read_parquet(entry.path.with_suffix(".parquet"))
    assert (table["left_force_1"].to_numpy() == walk()["left_force_1"][:600]).all()
    predictions = pd.read_parquet(entry.path.with_suffix(".predictions.parquet"))
    assert predictions["stop"].tolist() == store.read(entry).predictions.ends.tolist() != []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists instead")
def test_is_private_to_its_user(store):
    paths = [store.folder, *store.folder.rglob("*")]
    assert len(paths) > 8
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []


def test_edits_change_the_index_and_never_the_log(store, logs):
    [entry] = store.sessions(HOSTILE)
    labels = (Label(HOSTILE, 10, 20),)
    store.set_labels(entry.id, labels)
    assert Store(store.folder).recording(entry.id).labels == edits_for(entry.path).labels == labels
    assert entry.path.read_bytes() == logs[1].read_bytes()
    for bad in (Label("late", 0, 601), Label(" ", 0, 1), Label("\udc80", 0, 1)):
        with pytest.raises(UsageError, match="600 samples"):
            store.set_labels(entry.id, [bad])


def test_erasing_a_person_leaves_no_trace_of_them(store, logs):
    (store.folder / "incoming" / "0-0.gblog").write_bytes(logs[0].read_bytes()[:2000])
    assert store.erase_subject("Zoë-1234") == [logs[0].stem, "0-0"]
    assert [entry.subject for entry in Store(store.folder).sessions()] == [HOSTILE]
    for path in filter(lambda path: path.is_file(), store.folder.rglob("*")):
        assert logs[0].stem not in path.name and "Zoë-1234".encode() not in path.read_bytes()


def test_imports_another_file_once(store, tmp_path):
    write_recording(walk(), tmp_path / "walk.csv")
    entry = store.add_file(tmp_path / "walk.csv", subject="P5")
    assert store.add_file(tmp_path / "walk.csv") == entry and len(store.sessions()) == 3
    recording = store.recording(entry.id)
    assert recording.subject == "P5" and recording.labels == walk().labels
    assert (recording.counts() == walk().counts()).all()


def test_a_damaged_index_is_explained_and_can_be_rebuilt(store):
    before = store.sessions()
    (store.folder / "index.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match="move it away"):
        Store(store.folder)
    (store.folder / "index.sqlite").unlink()
    assert Store(store.folder, create=False).sessions() == before


def test_what_is_not_our_store_is_refused(store, tmp_path):
    with pytest.raises(StoreError, match="is not a store"):
        Store(tmp_path / "elsewhere", create=False)
    with pytest.raises(StoreError, match="can't be used"):
        Store(store.sessions()[0].path)
    database = sqlite3.connect(store.folder / "index.sqlite")
    database.execute("PRAGMA user_version = 2")
    database.close()
    with pytest.raises(StoreError, match="Upgrade gaitbelt"):
        Store(store.folder)


def test_what_is_simulated_stays_so_in_the_store_and_in_training(tmp_path):
    write_recording(walk(), tmp_path / "walk.csv")
    store = Store(tmp_path / "store")
    assert store.add_file(tmp_path / "walk.csv", subject="P1").source == "simulated"
    assert from_sessions(store).simulated
