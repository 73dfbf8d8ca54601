"""The SDK against a virtual unit, over a real port."""

import asyncio
import inspect
import os
import subprocess
import sys

import numpy as np
import pytest

import host_sdk
from firmware_tools.flashing import flash_model
from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking
from tests.support.units import small_model, walk

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def port(tmp_path):
    with VirtualUnit("python", tmp_path / "unit", replay=walk(), speed=20) as virtual:
        yield virtual.port


def test_what_comes_live_is_what_is_synced(port, tmp_path):
    async def wear():
        async with host_sdk.connect(port) as unit:
            await flash_model(small_model(), unit)
            await unit.start_recording(subject="P1")

            async def walk_to_the_end():
                await unit.wait_for_samples(300)
                async with unit.labelled("turning"):
                    await unit.wait_for_samples((await unit.status()).samples + 1)
                await unit.wait_for_samples(len(walk()))
                await unit.stop_recording()

            live = unit.live(from_start=True)
            items = [await anext(live)]
            walking = asyncio.create_task(walk_to_the_end())
            items += [item async for item in live]
            await walking
            return items, await unit.sync(tmp_path / "store")

    items, [stored] = asyncio.run(wear())
    session = host_sdk.Store(tmp_path / "store").read(stored)
    samples, predictions, labels = (
        [item for item in items if isinstance(item, kind)]
        for kind in (host_sdk.Samples, host_sdk.Prediction, host_sdk.Label)
    )
    assert np.array_equal(np.concatenate([s.recording.samples for s in samples]), walk().samples)
    assert session.to_dataframe().equals(walk().to_dataframe())
    assert [each.stop for each in predictions] == session.predictions.ends.tolist() != []
    assert [each.probabilities["b"] for each in predictions] == pytest.approx(
        session.predictions.probabilities[:, 1]
    )
    assert tuple(labels) == session.labels and labels[0].start >= 300


def test_the_blocking_twin_has_every_call_with_the_same_arguments():
    for name, method in inspect.getmembers(host_sdk.Unit, inspect.isfunction):
        if not name.startswith("_"):
            twin = getattr(blocking.Unit, name)
            assert inspect.signature(twin).parameters == inspect.signature(method).parameters


def test_refusals_carry_a_reason_and_a_next_step(port):
    with blocking.connect(port) as unit:
        with pytest.raises(host_sdk.UnitError, match="Start it first") as refusal:
            unit.mark("too soon")
        assert refusal.value.reason == "not_recording"
        with pytest.raises(host_sdk.UnitError, match="limited to 200 bytes"):
            unit.start_recording(label="é" * 101)
        with pytest.raises(host_sdk.UsageError, match="limited to 200 bytes"):
            unit.start_recording(label="x" * 100_000)
        unit.start_recording()
        assert len(next(unit.live_samples()).recording) > 0
        with pytest.raises(host_sdk.UnitError, match="within what has been recorded"):
            unit.label("the future", 0, 10**6)
    with pytest.raises(host_sdk.LinkError, match="closed"):
        unit.status()


def test_a_restart_is_ridden_out_and_recording_goes_on(port):
    with blocking.connect(port, timeout_s=60) as unit:
        first = unit.start_recording(subject="P1")
        unit.restart()
        while (status := unit.status()).boot == 1:
            pass
    assert status.recording and status.session != first and status.subject == "P1"


def test_where_there_is_no_pty_a_socket_serves(tmp_path):
    with VirtualUnit("python", tmp_path, replay=walk(), socket=True) as virtual:
        assert virtual.port.startswith("socket://127.0.0.1:")
        for _ in range(2):
            with blocking.connect(virtual.port) as unit:
                assert unit.info.channels == walk().channels


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows who has a port open")
def test_a_port_that_another_program_has_open_is_named(port):
    code = f"import serial; port = serial.Serial({port!r}); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as other:
        other.stdout.readline()
        message = f"in use by another program .*process {other.pid}"
        with pytest.raises(host_sdk.PortError, match=message), blocking.connect(port):
            pass
        other.communicate(b"\n")


@posix_only
def test_closing_the_port_leaves_dtr_and_rts_up_so_that_no_board_resets(port):
    import termios

    descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(descriptor)
    settings[2] |= termios.HUPCL
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    with blocking.connect(port):
        pass
    assert not termios.tcgetattr(descriptor)[2] & termios.HUPCL
    os.close(descriptor)
