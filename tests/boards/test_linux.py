"""The linux board in real time, with periphery's devices replaced by the chip models."""

import contextlib
import socket
import threading
import time

import numpy as np
import pytest

from firmware_tools.flashing import flash_model_blocking
from host_sdk import blocking
from host_sdk.store import Store
from tests.support.chips import Line
from tests.support.commands import run, succeed
from tests.support.needs import need_module
from tests.support.rig import STRAIGHT_CURVE, Chips
from tests.support.units import small_model

HARDWARE = {"imus": ["waist"], "force_curve": STRAIGHT_CURVE}


@pytest.fixture
def board_module(monkeypatch, tmp_path):
    periphery, chips, began = need_module("periphery"), Chips(), time.monotonic()

    def catch_up():
        chips.world.us = int((time.monotonic() - began) * 1e6)

    class Spi:
        def __init__(self, path, mode, baud):
            self.chip = {"/dev/spidev0.0": chips.left, "/dev/spidev0.1": chips.right}[path]

        def transfer(self, data):
            catch_up()
            self.chip.select(0)
            reply = self.chip.exchange(data, 1_000_000)
            self.chip.select(1)
            return reply

    class I2c(periphery.I2C):
        def _open(self, path):
            pass

        def transfer(self, address, messages):
            catch_up()
            if len(messages) == 1:
                return chips.i2c.writeto(address, messages[0].data)
            buffer = bytearray(len(messages[1].data))
            chips.i2c.readfrom_mem_into(address, messages[0].data[0], buffer)
            messages[1].data = bytes(buffer)

    class Gpio:
        def __init__(self, path, line, direction, bias=None):
            self.read = self.write = Line()

    for name, stand_in in (("SPI", Spi), ("I2C", I2c), ("GPIO", Gpio)):
        monkeypatch.setattr(periphery, name, stand_in)
    from boards.linux import board

    (tmp_path / "machine-id").write_text("0123")
    monkeypatch.setattr(board, "_MACHINE_ID", tmp_path / "machine-id")
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    return board


@contextlib.contextmanager
def cable():
    """Two serial ports, joined."""
    from firmware_tools.virtual.ports import PtyPort

    ends, unplugged = (PtyPort(), PtyPort()), threading.Event()

    def carry(source, sink):
        while not unplugged.is_set():
            sink.write(source.read())

    wires = [threading.Thread(target=carry, args=pair) for pair in (ends, ends[::-1])]
    for wire in wires:
        wire.start()
    try:
        yield [end.name for end in ends]
    finally:
        unplugged.set()
        for wire, end in zip(wires, ends, strict=True):
            wire.join()
            end.close()


def test_it_takes_a_model_records_and_syncs(board_module, tmp_path):
    need_module("ai_edge_litert")
    store = Store(tmp_path / "store")
    with cable() as (gadget, port):
        board = board_module.LinuxBoard(gadget, tmp_path / "unit", HARDWARE)

        def live():
            with contextlib.suppress(SystemExit):
                board_module.run(board)

        firmware = threading.Thread(target=live, daemon=True)
        firmware.start()
        with blocking.connect(port) as unit:
            flash_model_blocking(small_model(), unit)
            unit.start_recording()
            status = unit.wait_for_samples(150)
            unit.stop_recording()
            [stored] = unit.sync(store)
            unit.restart()
        firmware.join()
    assert (unit.info.board, status.kernel, status.battery_percent) == ("linux", "litert", 80)
    recording = store.recording(stored.id)
    ticks = recording["left_force_1"] / 0.11 - np.arange(len(recording))
    assert np.nanmedian(np.abs(ticks - np.nanmedian(ticks))) <= 1
    assert np.nanmedian(recording["waist_gyr_y"]) == pytest.approx(-70)


def test_it_feeds_systemd_and_knows_why_it_was_started(board_module, tmp_path, monkeypatch):
    def start():
        return board_module.LinuxBoard(str(tmp_path / "no-cable"), tmp_path / "unit", HARDWARE)

    assert [start().reset_cause() for _ in range(2)] == ["power", "watchdog"]
    with pytest.raises(SystemExit):
        start().reset()
    board = start()
    assert board.reset_cause() == "reset" and board.links[0].receive() is None
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        board.feed_watchdog()
        assert systemd.recv(64, socket.MSG_DONTWAIT) == b"WATCHDOG=1"


def test_the_service_runs_the_unit_with_the_options_given():
    service = succeed("gaitbelt", "firmware", "service", "--state", "/srv/100% a", "--imus", "none")
    assert "firmware run --port /dev/ttyGS0 --state '/srv/100%% a' --imus none\n" in service
    refused = run("gaitbelt", "firmware", "service", "--imus", "elbow")
    assert refused.returncode == 1 and "'elbow' is no IMU's site" in refused.stderr
