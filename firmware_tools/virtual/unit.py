"""A virtual unit: the real firmware in a process of its own, behind a real port."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import subprocess
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from filelock import FileLock, Timeout

from boards.budgets import BUDGETS, REFERENCE
from boards.virtual.board import PANEL_FILE
from firmware_tools.virtual.interpreter import (
    BOARD_HEAP_BYTES,
    LARGEST_HEAP_BYTES,
    check_kind,
    launch,
)
from firmware_tools.virtual.ports import open_port
from firmware_tools.virtual.replay import write_replay
from firmware_tools.virtual.supervisor import Supervisor
from host_sdk.errors import UsageError
from host_sdk.recording import Recording
from host_sdk.store import UNIT_ID_NAME, is_store

if TYPE_CHECKING:
    from firmware_tools.virtual.radio import Radio

_FLASH_BYTES = 256 << 20  # the file is sparse
_MOST_BOARD_CHANNELS = 58  # both insoles and seven IMUs
_ROMFS_MAGIC = b"\xd2\xcd\x31"
_FASTEST = 100_000
_SOURCES = ("edge", "boards/console.py", "boards/virtual")
_READ_CONFIG = (
    'import json\nwith open("config.json", "rb") as f:\n    config = json.loads(f.read())\n'
)
_PROGRAMS = {
    "python": _READ_CONFIG + "from boards.virtual.cpython import main\nmain(config)\n",
    "micropython": _READ_CONFIG + "from boards.virtual.process import main\nmain(config)\n",
    "cortex-m4": "from boards.virtual.flash import mount\nmount({flash!r})\n",
}


class VirtualUnit:
    """Use it in a `with` block, and connect to its `port`.

    The folder `state` is its storage, which outlasts it. Its sensors play `replay` (a recording, or
    its consecutive pieces) from the start whenever recording starts; by default, a simulated walk
    over and over. `speed` is a multiple of real time, and 0 is as fast as the firmware can go.
    With a `radio`, it also has simulated Bluetooth.
    """

    def __init__(
        self,
        kind: str,
        state: str | os.PathLike[str],
        *,
        replay: Recording | Iterable[Recording] | None = None,
        speed: float = 1.0,
        loop: bool = False,
        board: str = REFERENCE,
        socket: bool = False,
        watchdog_s: float = 60.0,
        radio: Radio | None = None,
    ) -> None:
        check_kind(kind)
        if board not in BUDGETS:
            raise UsageError(f"There is no board {board!r}. Choose from {', '.join(BUDGETS)}.")
        if BUDGETS[board]["engine"] == "litert" and kind != "python":
            raise UsageError(f"The {board} board runs CPython. Use it with `--kind python`.")
        if radio and kind == "cortex-m4":
            raise UsageError("The cortex-m4 unit has no Bluetooth. Use `--kind micropython`.")
        if not speed >= 0:
            raise UsageError(f"A speed of {speed} is impossible. Give 0 for flat out, or more.")
        self.kind, self.state = kind, Path(os.path.expanduser(state)).absolute()  # noqa: PTH111
        self._replay, self._socket, self._watchdog_s = replay, socket, watchdog_s
        self._config: dict[str, Any] = {
            **BUDGETS[board],
            "board": board,
            "loop": loop or replay is None,
            "speed_percent": 0 if not 0 < speed < _FASTEST else max(1, round(100 * speed)),
            "root": "" if kind == "cortex-m4" else "..",
            "radio": radio and radio.socket_path,
        }
        self._panel = bytearray([0, 0, 100])
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            if is_store(self.state):
                raise UsageError(f"{self.state} is a store. Give the unit a folder of its own.")
            self.state.mkdir(mode=0o700, parents=True, exist_ok=True)
            try:
                cleanup.enter_context(FileLock(self.state / "lock", timeout=0))
            except Timeout:
                raise UsageError(
                    f"Another virtual unit is using {self.state}. Stop it, or use another folder."
                ) from None
            self._folder = self.state / ".gaitbelt-run"
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder.mkdir()
            cleanup.callback(shutil.rmtree, self._folder, ignore_errors=True)
            self._prepare()
            port = open_port(self._socket)
            cleanup.callback(port.close)
            self.port = port.name
            self._supervisor = Supervisor(self._launch, port, self._watchdog_s)
            cleanup.callback(self._supervisor.stop)
            self._supervisor.wait_until_started()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    @property
    def replay_samples(self) -> int:
        return self._config["frames"]

    def wait(self) -> None:
        """Block for as long as the unit runs, and raise the reason if it gives up."""
        while not self._supervisor.ended.wait(0.5):
            pass
        if self._supervisor.failure:
            raise self._supervisor.failure

    def press_button(self) -> None:
        self._change_panel(0, self._panel[0] + 1 & 0xFF)

    def hold_button(self) -> None:
        self._change_panel(1, self._panel[1] + 1 & 0xFF)

    def set_battery(self, percent: int) -> None:
        self._change_panel(2, min(max(percent, 0), 100))

    def _change_panel(self, position: int, value: int) -> None:
        self._panel[position] = value
        with (self._folder / PANEL_FILE).open("r+b") as file:
            file.write(self._panel)

    def _prepare(self) -> None:
        identity = self.state / UNIT_ID_NAME
        if not identity.exists() or not identity.stat().st_size:
            identity.write_text(secrets.token_hex(4), encoding="ascii")
        self._config["unit"] = identity.read_text(encoding="ascii").strip()
        self._config.update(write_replay(self._replay, self._folder / "replay.bin"))
        (self._folder / PANEL_FILE).write_bytes(self._panel)
        installed = self.state / "installed.romfs"
        if installed.exists() and not installed.read_bytes().startswith(_ROMFS_MAGIC):
            installed.unlink()  # an interrupted install; the code that mounts the flash is in there
        if self.kind == "cortex-m4":
            with (self.state / "flash.img").open("ab") as flash:
                flash.truncate(max(flash.tell(), _FLASH_BYTES))

    def _launch(self, cause: str) -> tuple[subprocess.Popen[bytes], int]:
        config = json.dumps({**self._config, "cause": cause}, ensure_ascii=False)
        (self._folder / "config.json").write_text(config, encoding="utf-8")
        program = _PROGRAMS[self.kind].format(flash="../flash.img")
        # A replay wider than the board's own sensors gets the heap that its buffers need.
        is_reference = self._config["board"] == REFERENCE
        is_reference &= len(self._config["channels"]) <= _MOST_BOARD_CHANNELS
        heap_bytes = BOARD_HEAP_BYTES if is_reference else LARGEST_HEAP_BYTES // 2
        return launch(self.kind, program, self._folder, heap_bytes=heap_bytes, sources=_SOURCES)
