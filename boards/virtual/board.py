"""What the three virtual boards share. Their host leaves them files in `folder`."""

from boards.virtual.replay import Replay
from edge.board import Board
from edge.serial_link import SerialLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HEARTBEAT = b"\x06"  # sent on standard error; the host is the watchdog
READY = b"\x02"  # sent there once the firmware has booted
PANEL_FILE = "panel.bin"  # how often the button was pressed, how often held, and the charge

_TURNS_PER_HEARTBEAT = 20
_PANEL_EVERY_MS = 500
_PRESS_MS = 200
_HOLD_MS = 3300


class VirtualBoard(Board):
    def __init__(self, config: "dict[str, Any]", folder: str, console: "Any", log: "Any") -> None:
        self.name, self.unit_id = config["board"], config["unit"]
        self.state_path = config["root"] + "/state"
        self.sessions_path = config["root"] + "/sessions"
        self.model_ram_bytes, self.model_flash_bytes = config["ram_bytes"], config["flash_bytes"]
        self.sensors = self.replay = Replay(config, folder, self.ticks_ms)
        self.links = [SerialLink(console)]
        self.console = console
        self.speed_percent = config["speed_percent"]  # 0 is as fast as the firmware can go
        self.press_left_ms = 0
        self._booted = False
        self._cause, self._log, self._turns = config["cause"], log, 0
        self._panel_path = folder + "/" + PANEL_FILE
        self._panel = bytearray(3)
        self._read_panel()
        self._seen = bytearray(self._panel)
        self._panel_age_ms = 0

    def is_flat_out(self) -> bool:
        return self.press_left_ms > 0 or (self.replay.playing and not self.speed_percent)

    def pace_percent(self) -> int:
        return self.speed_percent if self.replay.playing else 100

    def pass_time(self, ms: int) -> None:
        if not self._booted:
            self._booted = True
            self._log.write(READY)
        if self.press_left_ms > 0:
            self.press_left_ms -= ms
            return
        self._panel_age_ms += ms
        if self._panel_age_ms >= _PANEL_EVERY_MS:
            self._read_panel()
            for counter, duration_ms in enumerate((_PRESS_MS, _HOLD_MS)):
                if self._seen[counter] != self._panel[counter] and self.press_left_ms <= 0:
                    self._seen[counter] = (self._seen[counter] + 1) & 0xFF
                    self.press_left_ms = duration_ms

    def button_down(self) -> bool:
        return self.press_left_ms > 0

    def battery_percent(self) -> int:
        return self._panel[2]

    def feed_watchdog(self) -> None:
        if not self._turns:
            self._log.write(HEARTBEAT)
        self._turns = (self._turns + 1) % _TURNS_PER_HEARTBEAT

    def reset_cause(self) -> str:
        return self._cause

    def _read_panel(self) -> None:
        self._panel_age_ms = 0
        with open(self._panel_path, "rb") as file:
            file.readinto(self._panel)
