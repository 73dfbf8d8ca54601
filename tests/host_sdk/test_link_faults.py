"""The SDK against the real firmware, over a line that loses, repeats and garbles."""

import shutil
from datetime import UTC, datetime

import pytest

from edge import protocol as p
from firmware_tools.flashing import flash_model
from host_sdk import LinkError, Store
from tests.support.bench import PacketLink
from tests.support.units import bench, counts_played, sessions_on, small_model
from tests.support.wire import FAULTS, Wire, with_unit


def wired(folder, **faults):
    wire = Wire(**faults)
    return wire.attach(bench(folder, links=[PacketLink(), wire.link]))


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """A unit's storage with one session on it, longer than a sync's segment."""
    folder = tmp_path_factory.mktemp("worn")
    unit = bench(folder)
    unit.write(p.RECORD, on=True, subject="P1")
    unit.run(100_000)
    unit.write(p.RECORD, on=False)
    return folder


@pytest.fixture
def log(worn):
    return next((worn / "sessions").iterdir()).read_bytes()


@pytest.fixture
def wire(worn, tmp_path):
    return wired(shutil.copytree(worn, tmp_path / "unit"))


def test_the_same_bytes_arrive_through_a_thousand_faults(worn, log, tmp_path):
    seen = dict.fromkeys(FAULTS, 0)
    seed = 0
    while sum(seen.values()) < 1000:
        seed += 1
        folder = shutil.copytree(worn, tmp_path / f"unit{seed}")
        wire = wired(folder, seed=seed, fault_rate=0.4)
        model = small_model(f"model{seed}", seed)

        async def work(unit, model=model, store=tmp_path / f"store{seed}"):
            await flash_model(model, unit)
            return await unit.sync(store)

        [stored] = with_unit(wire, work)
        assert stored.path.read_bytes() == log
        assert wire.bench.status()["model"]["sha256"].hex() == model.sha256
        assert sessions_on(folder) == []
        seen = {fault: count + wire.faults[fault] for fault, count in seen.items()}
    assert all(seen.values())


def test_recording_and_labels_act_once_through_faults(tmp_path):
    async def work(unit):
        await unit.start_recording()
        for number in range(30):
            await unit.mark(f"mark {number}")
        await unit.stop_recording()

    with_unit(wired(tmp_path, seed=1, fault_rate=0.3), work)
    [session] = sessions_on(tmp_path)
    assert sorted(label.text for label in session.labels) == sorted(f"mark {n}" for n in range(30))
    assert (session.recording.counts() == counts_played(session.samples)).all()


def test_a_sync_that_is_cut_off_resumes_and_frees_nothing_early(wire, log, tmp_path):
    wire.die_after = 30
    with pytest.raises(LinkError):
        with_unit(wire, lambda unit: unit.sync(tmp_path / "store"))
    assert len(sessions_on(tmp_path / "unit")) == 1 and Store(tmp_path / "store").sessions() == []
    wire.die_after, wire.bytes_to_host = None, 0
    [stored] = with_unit(wire, lambda unit: unit.sync(tmp_path / "store"))
    assert stored.path.read_bytes() == log
    assert wire.bytes_to_host < 0.75 * len(log) * 4 / 3


def test_a_partial_download_that_rotted_on_disk_is_fetched_again(wire, log, tmp_path):
    store = Store(tmp_path / "store")
    name = next((tmp_path / "unit" / "sessions").iterdir()).name
    (store.folder / "incoming" / name).write_bytes(bytes(1000) + log[1000:] + b"more")
    [stored] = with_unit(wire, lambda unit: unit.sync(store))
    assert stored.path.read_bytes() == log


def test_a_lost_acknowledgement_doubles_nothing_and_keeps_edits(worn, wire, tmp_path):
    store = Store(tmp_path / "store")
    [stored] = with_unit(wire, lambda unit: unit.sync(store))
    store.set_subject(stored.id, "P9")
    again = wired(shutil.copytree(worn, tmp_path / "as it was"))
    with_unit(again, lambda unit: unit.sync(store))
    assert [(entry.id, entry.subject) for entry in store.sessions()] == [(stored.id, "P9")]
    assert sessions_on(tmp_path / "as it was") == [] and again.bytes_to_host < 5000


def test_an_interrupted_flash_resumes(wire):
    model = small_model(width=8)
    wire.die_after = 9
    with pytest.raises(LinkError):
        with_unit(wire, lambda unit: flash_model(model, unit))
    wire.die_after = None
    result = with_unit(wire, lambda unit: flash_model(model, unit))
    assert result.outcome == "installed" and result.sent_bytes < result.flash_bytes - 2000


def test_a_session_recorded_with_the_clock_unset_is_dated_at_sync(tmp_path):
    wire = wired(tmp_path)
    wire.bench.write(p.RECORD, on=True)
    wire.bench.write(p.RECORD, on=False)
    wire.bench.time_ms += 3_600_000
    [stored] = with_unit(wire, lambda unit: unit.sync(tmp_path / "store"))
    assert (datetime.now(UTC) - stored.start_time).total_seconds() == pytest.approx(3600, abs=120)


def test_a_log_that_cannot_be_read_is_kept_and_does_not_block_the_rest(wire, tmp_path, caplog):
    (tmp_path / "unit" / "sessions" / "0-0.gblog").write_bytes(b"rubbish")
    assert len(with_unit(wire, lambda unit: unit.sync(tmp_path / "store"))) == 1
    [kept] = (tmp_path / "store" / "unreadable").iterdir()
    assert kept.read_bytes() == b"rubbish" and kept.name in caplog.text


def test_live_data_follows_a_rollover_and_loses_nothing_to_faults(tmp_path):
    async def work(unit):
        await unit.change_settings(rollover_s=10)
        await unit.start_recording()
        pieces = []
        async for piece in unit.live_samples(from_start=True):
            pieces.append(piece)
            if len({piece.session for piece in pieces}) == 2:
                return pieces

    pieces = with_unit(wired(tmp_path, seed=2, fault_rate=0.05), work, timeout_s=4)
    counts = [row for piece in pieces for row in piece.recording.counts().tolist()]
    assert len(counts) > 1000 and counts == counts_played(len(counts)).tolist()
