"""The real firmware under real MicroPython, cut at every write: on littlefs, torn, and on FAT."""

import functools
import json
from pathlib import Path

import pytest

from firmware_tools.virtual.interpreter import run_script
from host_sdk.errors import RecordingError
from host_sdk.session import read_session
from tests.support import bench
from tests.support.needs import need_kind
from tests.support.units import counts_played, frames, image_of, small_model

pytestmark = pytest.mark.parametrize("medium", ["Flash", "Card"])


def outcomes(folder, medium, scenario):
    """The log that was there before, and what each cut left; the last run was not cut."""
    (folder / "frames.bin").write_bytes(frames().tobytes())
    for seed, name in enumerate(("first", "second")):
        (folder / f"{name}.img").write_bytes(image_of(small_model(name, seed))[0])
    sources = (Path(bench.__file__), Path(__file__).with_name("power_cut_script.py"))
    script = "\n".join(path.read_text() for path in sources) + f"\nmain({medium}, {scenario})\n"
    printed = run_script(need_kind("micropython"), script, folder, heap_bytes=2 << 20)
    # Files that were open at a cut complain when they are collected.
    start, *cuts = (json.loads(line) for line in printed.splitlines() if line.startswith("{"))
    assert all(cut["records_again"] for cut in cuts)
    return start["logs"][0], cuts


def test_a_cut_recording_loses_at_most_its_last_two_seconds(tmp_path, medium):
    @functools.cache
    def samples_in(log):
        (tmp_path / "log").write_bytes(bytes.fromhex(log))
        try:
            session = read_session(tmp_path / "log")
        except RecordingError:
            assert not log, "only an empty file may be unreadable"
            return 0
        assert session.warnings == ()
        assert (session.recording.counts() == counts_played(session.samples)).all()
        return session.samples

    earlier, cuts = outcomes(tmp_path, medium, "record")
    assert len(cuts) > 20
    for cut in cuts:
        assert cut["model"] == "first" and cut["logs"][0] == earlier
        assert cut["taken"] - sum(map(samples_in, cut["logs"][1:])) <= 200
    assert samples_in(cuts[-1]["logs"][1]) == 500


def test_a_cut_install_leaves_the_old_model_until_the_new_one_is_confirmed(tmp_path, medium):
    earlier, cuts = outcomes(tmp_path, medium, "lambda board: install(board, 'second')")
    models = [cut["model"] for cut in cuts]
    assert models == sorted(models) and models.count("first") > 20 and models[-1] == "second"
    assert all(cut["logs"] == [earlier] for cut in cuts)


def test_a_cut_acknowledgement_leaves_the_session_whole_or_gone(tmp_path, medium):
    earlier, cuts = outcomes(tmp_path, medium, "release")
    assert {tuple(cut["logs"]) for cut in cuts} == {(earlier,), ()}
    assert {cut["model"] for cut in cuts} == {"first"}
