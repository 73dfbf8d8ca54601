"""The board, with a Raspberry Pi's pins. systemd is its watchdog, and starts it again."""

import contextlib
import hashlib
import os
import signal
import socket
import sys
import time
from pathlib import Path
from typing import Any

import periphery

from boards.budgets import BUDGETS
from boards.drivers.max17048 import charge_percent
from boards.drivers.ring import Ring
from boards.drivers.sensors import WiredSensors
from boards.linux import litert, peripherals
from edge.board import REST_MS, TICKS_MASK, Board
from edge.serial_link import SerialLink
from edge.unit import run

_GPIO = "/dev/gpiochip0"
_BUTTON, _MULTIPLEXER_RESET, _LIGHTS = 17, 27, (22, 23, 24)
_MACHINE_ID = Path("/etc/machine-id")
_CLOCK_IS_SET = Path("/run/systemd/timesync/synchronized")
# The sampling thread gives up the interpreter at each of a frame's 16 transfers.
_THREAD_SWITCH_S = 0.0001


class LinuxBoard(Board):
    name = "linux"

    def __init__(self, port: str, folder: Path, hardware: dict[str, Any]) -> None:
        left, right = (peripherals.converter(f"/dev/spidev0.{select}") for select in (0, 1))
        self._i2c = peripherals.I2c("/dev/i2c-1")
        self._button = periphery.GPIO(_GPIO, _BUTTON, "in", bias="pull_up")
        self._lights = [periphery.GPIO(_GPIO, line, "low") for line in _LIGHTS]
        reset = periphery.GPIO(_GPIO, _MULTIPLEXER_RESET, "high")
        self.sensors = WiredSensors(
            hardware,
            Ring(left, right, peripherals.ticks_us),
            peripherals.Timer,
            self._i2c,
            lambda level: reset.write(bool(level)),
        )
        self._port = peripherals.Port(port)
        self.links = [SerialLink(self._port)]
        self.unit_id = hashlib.sha256(b"gaitbelt" + _MACHINE_ID.read_bytes()).hexdigest()[:8]
        self.model_ram_bytes = BUDGETS[self.name]["ram_bytes"]
        self.model_flash_bytes = BUDGETS[self.name]["flash_bytes"]
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.state_path, self.sessions_path = str(folder / "state"), str(folder / "sessions")
        self._fed_s = 0
        # systemd keeps this folder in RAM. A process that is killed leaves "watchdog" in it.
        runtime = os.environ.get("RUNTIME_DIRECTORY")
        self._epitaph = Path(runtime, "cause") if runtime else None
        self._cause = "power"
        if self._epitaph:
            if self._epitaph.exists():
                self._cause = self._epitaph.read_text(encoding="ascii") or "reset"
            self._epitaph.write_text("watchdog", encoding="ascii")

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000 & TICKS_MASK

    def rest(self, busy: bool) -> None:
        if not busy:
            self._port.wait(REST_MS)

    def describe_engine(self) -> dict[str, Any]:
        return litert.describe()

    def load_engine(self, body: bytearray) -> Any:
        return litert.LiteRtEngine(body)

    def button_down(self) -> bool:
        return not self._button.read()

    def set_led(self, red: bool, green: bool, blue: bool) -> None:
        for light, lit in zip(self._lights, (red, green, blue)):
            light.write(lit)

    def battery_percent(self) -> int | None:
        return charge_percent(self._i2c)

    def read_clock_s(self) -> int | None:
        """Without a network, a Pi's clock just goes on from its last shutdown."""
        return int(time.time()) if _CLOCK_IS_SET.exists() else None

    def feed_watchdog(self) -> None:
        address, now_s = os.environ.get("NOTIFY_SOCKET"), int(time.monotonic())
        if address and now_s != self._fed_s:
            self._fed_s = now_s
            with (
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
                contextlib.suppress(OSError),
            ):
                systemd.setblocking(False)
                systemd.sendto(b"WATCHDOG=1", "\0" + address[1:] if address[0] == "@" else address)

    def reset_cause(self) -> str:
        return self._cause

    def reset(self) -> None:
        if self._epitaph:
            self._epitaph.write_text("reset", encoding="ascii")
        sys.exit()


def run_board(board: LinuxBoard) -> None:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    signal.signal(signal.SIGTERM, lambda number, frame: board.reset())
    run(board)
    board.reset()  # there is no prompt to leave to an installer
