"""What a release stored must open in every later one. These fixtures are never regenerated."""

import shutil
import zlib
from pathlib import Path

from edge import protocol as p
from host_sdk import Label, Store
from tests.support.units import bench, sessions_on

FIXTURES = Path(__file__).parent / "fixtures"


def test_a_store_and_its_log_of_format_1(tmp_path):
    shutil.unpack_archive(FIXTURES / "store-1.zip", tmp_path)
    store = Store(tmp_path, create=False)
    imported, synced = (store.read(entry) for entry in store.sessions())
    assert (imported.subject, imported.recording.samples.shape) == ("P3", (20, 16))
    assert (synced.subject, synced.start_time.isoformat()) == ("P2", "2026-03-01T09:00:00+01:00")
    assert synced.labels == (
        Label("simulated walk", 0, 700),
        Label("edited", 5, 6),
        Label("turn", 100, 200),
    )
    assert zlib.crc32(synced.recording.counts().tobytes()) == 2728277754
    assert (synced.gaps, len(synced.steps), synced.verdict().windows) == (((480, 522),), 27, 3)
    assert synced.predictions.outputs.tolist() == [[1, -14], [21, -18], [2, -8]]


def test_a_units_state_model_and_session_of_format_1(tmp_path):
    shutil.unpack_archive(FIXTURES / "unit-1.zip", tmp_path)
    unit = bench(tmp_path)
    status = unit.status()
    assert (status["model"]["name"], status["locked"], status["waiting"]) == ("fixture", True, 1)
    assert unit.read(p.SETTINGS) == {"auto_record": False, "subject": "P1", "rollover_s": 600}
    assert unit.read(p.CALIBRATION)["channels"] == {"left_force_1": [3, 4100]}
    assert sessions_on(tmp_path)[0].samples == 700
