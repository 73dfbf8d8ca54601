"""The SDK against the real firmware, over a line that loses, repeats and garbles."""

import asyncio
import shutil
from datetime import UTC, datetime

import cbor2
import pytest

from edge import protocol as p
from edge.log import HEADER
from firmware_tools import create_key, flash_model
from host_sdk import Label, LinkError, Store, UnitError
from tests.support.bench import PacketLink
from tests.support.units import bench, counts_played, log_block, sessions_on, small_model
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


def test_a_garbled_length_is_only_a_reason_to_repeat(wire):
    send = wire.send

    async def garble_once(packet):
        wire.send = send
        await send(packet)
        wire._to_unit = wire._to_unit[:2] + b"Q" + wire._to_unit[3:]

    wire.send = garble_once
    assert with_unit(wire, lambda unit: unit.status()).sessions_waiting == 1


@pytest.mark.parametrize("trouble", ["unreadable", "newer"])
def test_a_session_that_cannot_be_synced_stays_and_holds_up_no_other(wire, log, tmp_path, trouble):
    stuck = tmp_path / "unit" / "sessions" / "0-0.gblog"
    if trouble == "unreadable":
        stuck.mkdir()
    else:
        stuck.write_bytes(log + log_block(HEADER, 0, cbor2.dumps({"format": 2})))
    with pytest.raises(UnitError, match=r"1 session\(s\) were synced, and 1 stay on the unit"):
        with_unit(wire, lambda unit: unit.sync(tmp_path / "store"))
    assert stuck.exists() and len(Store(tmp_path / "store").sessions()) == 1


def test_a_signed_upload_resumes(wire, tmp_path):
    create_key(tmp_path / "key.pem")

    def flash(unit):
        return flash_model(small_model(width=8), unit, key=tmp_path / "key.pem")

    wire.die_after = 9
    with pytest.raises(LinkError):
        with_unit(wire, flash)
    wire.die_after = None
    result = with_unit(wire, flash)
    assert result.sent_bytes < result.flash_bytes - 2000


def test_live_predictions_come_at_once_from_a_model_flashed_long_into_a_session(tmp_path):
    async def work(unit):
        await unit.start_recording()
        wire.bench.run(10_000)
        await flash_model(small_model(), unit)
        wire.bench.run(30_000)
        return await anext(unit.live_predictions())

    wire = wired(tmp_path)
    assert with_unit(wire, work).stop < 4500


def test_waiting_for_samples_ends_at_a_rollover(tmp_path):
    async def work(unit):
        await unit.change_settings(rollover_s=10)
        first = await unit.start_recording()
        waiting = asyncio.create_task(unit.wait_for_samples(5000))
        await asyncio.sleep(1)
        wire.bench.run(12_000)
        return first, (await waiting).session

    wire = wired(tmp_path)
    first, second = with_unit(wire, work)
    assert first < second


def test_the_whole_of_a_log_replaces_a_copy_of_its_start_and_edits_stay(tmp_path):
    wire = wired(tmp_path)
    wire.bench.write(p.RECORD, on=True, label="all")
    wire.bench.run(3200)
    store = Store(tmp_path / "store")
    early = store.add_file(next((tmp_path / "sessions").iterdir()))
    store.set_labels(early.id, [*early.labels, Label("mine", 1, 2)])
    wire.bench.run(1800)
    wire.bench.write(p.RECORD, on=False, subject="P6")
    [stored] = with_unit(wire, lambda unit: unit.sync(store))
    assert (stored.subject, stored.labels) == ("P6", (Label("all", 0, 500), Label("mine", 1, 2)))
