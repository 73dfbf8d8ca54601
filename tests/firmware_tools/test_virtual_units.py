"""All three kinds of unit, as separate processes behind real ports."""

import asyncio
import random
import tracemalloc

import numpy as np
import pytest
import serial
from smpclient import SMPClient
from smpclient.requests.image_management import ImageStatesRead, ImageStatesWrite
from smpclient.requests.os_management import EchoWrite
from smpclient.transport.serial import SMPSerialTransport

from edge.serial_link import frame
from firmware_tools.flashing import flash_model_blocking
from firmware_tools.keys import create_key, lock_unit
from firmware_tools.model_image import build_image
from firmware_tools.virtual import VirtualUnit
from host_sdk import Label, Store, StoreError, UnitError, UsageError, blocking, read_session
from host_sdk.files import read_recording
from host_sdk.link.files import RemoteLog
from host_sdk.model import cut_windows, load_model
from host_sdk.sync import _mirror
from tests.support.graphs import oracle
from tests.support.needs import need_data, need_kind, need_module
from tests.support.units import small_model, walk

PATIENT_S = 60


def test_a_real_walk_comes_back_whole_with_tflite_micros_outputs(kind, tmp_path):
    need_module("tflite_micro")
    recording = read_recording(need_data("gaitpdb") / "GaPt03_01.txt")
    model = load_model("parkinson-screen")
    with (
        VirtualUnit(kind, tmp_path / "unit", replay=recording, speed=0) as virtual,
        blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit,
    ):
        flash_model_blocking(model, unit)
        unit.start_recording(subject="P3", label="usual pace")
        status = unit.wait_for_samples(len(recording))
        unit.label("turn", 1000, 1500)
        unit.stop_recording()
        [stored] = unit.sync(tmp_path / "store")
    assert status.kernel == ("portable" if kind == "python" else "native")
    session = Store(tmp_path / "store").read(stored)
    assert np.array_equal(session.recording.samples, recording.samples)
    assert session.labels == (Label("usual pace", 0, len(recording)), Label("turn", 1000, 1500))
    windows = cut_windows(model.info.front_end, recording)
    assert len(windows.ends) > 100
    assert session.predictions.ends.tolist() == windows.ends.tolist()
    assert session.predictions.outputs.tobytes() == oracle(model.content, windows.inputs).tobytes()


def test_unmodified_smpclient_can_use_the_unit(kind, tmp_path):
    image = build_image(small_model())

    async def use(port, session_id):
        async with SMPClient(SMPSerialTransport(), port, timeout_s=PATIENT_S) as client:
            assert (await client.request(EchoWrite(d="héllo \x03"))).r == "héllo \x03"
            assert (await client.request(ImageStatesRead())).images == []
            assert [offset async for offset in client.upload(image.content)][-1] == len(
                image.content
            )
            [spare] = (await client.request(ImageStatesRead())).images
            assert (spare.slot, spare.hash, spare.active) == (1, image.hash, False)
            [slot] = (await client.request(ImageStatesWrite(hash=spare.hash, confirm=True))).images
            assert (slot.slot, slot.active, slot.confirmed) == (0, True, True)
            return await client.download_file(f"/sessions/{session_id}.gblog")

    with VirtualUnit(kind, tmp_path / "unit", replay=walk(), speed=0) as virtual:
        with blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit:
            session_id = unit.start_recording()
            unit.wait_for_samples(len(walk()))
            unit.stop_recording()
        (tmp_path / "log").write_bytes(asyncio.run(use(virtual.port, session_id)))
    assert np.array_equal(read_session(tmp_path / "log").recording.samples, walk().samples)


def test_keeps_its_key_model_and_sessions_without_power(kind, tmp_path):
    create_key(tmp_path / "key.pem")
    create_key(tmp_path / "other.pem")
    virtual = VirtualUnit(kind, tmp_path / "unit", replay=walk(), speed=0)
    with virtual, blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit:
        unit.run(lambda connected: lock_unit(connected, tmp_path / "key.pem"))
        flash_model_blocking(small_model(), unit, key=tmp_path / "key.pem")
        with pytest.raises(UnitError, match="signed with its key"):
            flash_model_blocking(small_model("second", 1), unit, key=tmp_path / "other.pem")
        unit.start_recording()
    with virtual, blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit:
        status = unit.status()
    assert (status.locked, status.model, status.sessions_waiting) == (True, "first", 1)


def test_noise_and_fuzzed_frames_do_not_stop_a_recording(kind, tmp_path):
    rng = random.Random(0)
    with VirtualUnit(kind, tmp_path / "unit", replay=walk(), speed=4) as virtual:
        with blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit:
            session_id = unit.start_recording()
        with serial.Serial(virtual.port, timeout=0) as port:
            for _ in range(150):
                body = rng.choice([rng.randbytes(rng.randrange(60)), b"\xa1\x61d" + b"\x81" * 200])
                group, command = rng.choice([(0, 0), (1, 0), (1, 1), (8, 0), (8, 2), (64, 4)])
                header = bytes([rng.choice([8, 10]), 0, 0, len(body), 0, group, 0, command])
                port.write(b"\x03\x04\x01" + rng.randbytes(30) + frame(header + body))
                port.reset_input_buffer()
        with blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit:
            status = unit.wait_for_samples(len(walk()))
            unit.stop_recording()
            [stored] = unit.sync(tmp_path / "store")
    assert (status.session, status.boot, status.crash) == (session_id, 1, None)
    assert np.array_equal(read_session(stored.path).recording.samples, walk().samples)


def test_the_cortex_m4_loses_no_sample_while_a_sync_runs(tmp_path):
    recording = walk(60, waist=True)
    with (
        VirtualUnit(need_kind("cortex-m4"), tmp_path, replay=recording, speed=0, loop=True) as m4,
        blocking.connect(m4.port, timeout_s=PATIENT_S) as unit,
    ):
        flash_model_blocking("parkinson-screen", unit)
        unit.start_recording()
        unit.wait_for_samples(3000)
        unit.stop_recording()
        unit.start_recording()
        assert len(unit.sync(tmp_path / "store")) == 1
        unit.stop_recording()
        [stored] = unit.sync(tmp_path / "store")
    counts = read_session(stored.path).recording.counts()
    assert len(counts) > 100 and (counts == np.resize(recording.counts(), counts.shape)).all()


def test_the_watchdog_restarts_a_hung_unit_and_recording_goes_on(tmp_path):
    signal = need_module("signal")
    with (
        VirtualUnit(need_kind("micropython"), tmp_path, replay=walk(), watchdog_s=4) as virtual,
        blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit,
    ):
        unit.start_recording()
        virtual._supervisor.process.send_signal(signal.SIGSTOP)
        status = unit.status()
    assert status.recording and "watchdog" in status.crash


def test_its_button_and_battery_can_be_worked(tmp_path):
    with VirtualUnit("python", tmp_path, replay=walk(), speed=20) as virtual:
        virtual.set_battery(12)
        virtual.press_button()
        with blocking.connect(virtual.port) as unit:
            while (status := unit.status()).battery_percent != 12:
                pass
        assert status.recording and status.faults == ("battery_low",)
        with (
            pytest.raises(UsageError, match="Another virtual unit"),
            VirtualUnit("python", tmp_path),
        ):
            pass


def test_a_unit_and_a_store_cannot_share_a_folder_and_others_files_are_left(tmp_path):
    (tmp_path / "unit" / "run").mkdir(parents=True)
    with VirtualUnit("python", tmp_path / "unit", replay=walk()) as virtual:
        pass
    with pytest.raises(StoreError, match="virtual unit's storage"):
        Store(virtual.state)
    assert (tmp_path / "unit" / "run").exists()
    with (
        pytest.raises(UsageError, match="is a store"),
        VirtualUnit("python", Store(tmp_path / "store").folder),
    ):
        pass


def test_memory_stays_flat_on_both_ends_however_long_the_session(tmp_path):
    """A small likeness of benchmarks/long_day.py."""
    heaps, peaks = [], []
    virtual = VirtualUnit(need_kind("micropython"), tmp_path, replay=walk(), speed=0, loop=True)
    with virtual, blocking.connect(virtual.port, timeout_s=PATIENT_S) as unit:
        flash_model_blocking(small_model(), unit)
        unit.change_settings(rollover_s=86400)
        for samples in (10_000, 200_000):
            session_id = unit.start_recording()
            unit.wait_for_samples(samples)
            unit.stop_recording()
            heaps.append(unit.status(diagnostics=True).diagnostics["heap_bytes"])
            size = (tmp_path / "sessions" / f"{session_id}.gblog").stat().st_size
            log = RemoteLog(unit._unit._client, session_id)
            tracemalloc.start()
            unit.run(
                lambda _, log=log, size=size: _mirror(log, size, tmp_path / "copy", lambda _: None)
            )
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert size > 1_000_000 and heaps[1] < heaps[0] + 2000 and peaks[1] < 400_000
