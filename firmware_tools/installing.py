"""Puts the firmware on a MicroPython board. It never touches sessions, keys, bonds or models."""

from __future__ import annotations

import json
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boards.hardware import HARDWARE_FILE, parse_hardware
from edge import VERSION, protocol
from edge.channels import IMU_SITES
from firmware_tools.bytecode import compiled_firmware, rom_image
from firmware_tools.force_curve import read_force_curve
from firmware_tools.repl import Advance, Device, Repl, open_repl
from host_sdk import blocking
from host_sdk.errors import LinkError, NoAnswerError, PortError, UnitError, UsageError
from host_sdk.progress import Progress, no_progress
from host_sdk.status import Status, UnitInfo

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Target:
    chip: str  # part of the name that MicroPython gives the machine
    architecture: str
    remedy: str  # for a board with neither a partition nor the heap


_TARGETS = {
    "nucleo_wb55": _Target(
        "STM32WB55",
        "armv7emsp",
        "Build MicroPython with the makefile that `gaitbelt firmware makefile` names",
    ),
    "esp32_s3": _Target(
        "ESP32S3", "xtensawin", "Use a module with PSRAM, and the MicroPython build for that PSRAM"
    ),
}
_SHARED_SOURCES = (
    "edge",
    "boards/budgets.py",
    "boards/console.py",
    "boards/drivers",
    "boards/hardware.py",
    "boards/microcontroller.py",
)
_MPY_VERSION = (6, 3)
_HEAP_FOR_FILES_BYTES = 400 * 1024
_FOLDERS = ("firmware0", "firmware1")  # an upgrade fills the one that is not in use
_PATH_LINE = "import sys; sys.path.insert(0, {!r})  # gaitbelt\n"
_FACTORY_FILES = {"boot.py", "main.py", "pybcdc.inf", "README.txt", "System Volume Information"}
_PROBE_S = 2.0
_FIND_PROMPT_S = 15.0
_BOOT_S = 45.0


@dataclass(frozen=True)
class InstallResult:
    board: str
    unit_id: str
    firmware: str
    previous_firmware: str | None  # None if the board was running none
    micropython: str
    method: str  # "romfs" or "files"
    size_bytes: int
    channels: int
    model: str | None
    sessions_waiting: int
    recording: bool


def install_firmware(
    board: str,
    port: str,
    *,
    imus: Sequence[str] | None = None,
    force_curve: str | os.PathLike[str] | None = None,
    progress: Progress = no_progress,
) -> InstallResult:
    """Install or upgrade. `imus` (sites) and `force_curve` (a table) stay as they were if None."""
    if board not in _TARGETS:
        raise UsageError(
            f"Firmware is installed this way on {' and '.join(_TARGETS)}. On a linux board, install"
            " the `linux` extra with pip, and see `gaitbelt firmware service --help`."
        )
    changes = hardware_changes(imus, force_curve)
    progress("Looking for the board", 0, 1)
    previous, deadline = None, time.monotonic() + _FIND_PROMPT_S
    while True:
        try:
            if previous is None:
                previous = _stop_firmware(port, board)
            with open_repl(port) as repl:
                if repl:
                    progress("Looking for the board", 1, 1)
                    device, method, size = _install(repl, board, changes, progress)
                    break
        except PortError:  # a USB port goes away while its board restarts
            if previous is None or time.monotonic() > deadline:
                raise
            time.sleep(0.3)
        if time.monotonic() > deadline:
            raise _no_prompt(port, previous)
    info, status = _wait_for_unit(port, progress)
    return InstallResult(
        board=board,
        unit_id=info.unit_id,
        firmware=info.firmware,
        previous_firmware=previous,
        micropython=device.version,
        method=method,
        size_bytes=size,
        channels=len(info.channels),
        model=status.model,
        sessions_waiting=status.sessions_waiting,
        recording=status.recording,
    )


def hardware_changes(
    imus: Sequence[str] | None, force_curve: str | os.PathLike[str] | None
) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if imus is not None:
        if unknown := [site for site in imus if site not in IMU_SITES]:
            raise UsageError(
                f"{unknown[0]!r} is no IMU's site. Choose from {', '.join(IMU_SITES)}."
            )
        changes["imus"] = [site for site in IMU_SITES if site in imus]
    if force_curve is not None:
        changes["force_curve"] = read_force_curve(force_curve)
    return changes


def firmware_files(board: str, emulated: bool = False) -> dict[str, Path]:
    """Each compiled module by its path on the board."""
    sources = [*_SHARED_SOURCES, f"boards/{board}", *["boards/virtual"] * emulated]
    architecture = "armv7emsp" if emulated else _TARGETS[board].architecture
    folder = compiled_firmware(architecture, sources)
    files = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*.mpy"))}
    spare = [
        "boards/virtual/cpython",
        "boards/virtual/frozen/",
        "edge/engine/portable/windows_numpy",
    ]
    if "gaitbelt_kernel.mpy" in files and architecture != "xtensawin":  # that one is untested
        spare.append("edge/engine/portable/")
    return {name: path for name, path in files.items() if not name.startswith(tuple(spare))}


def firmware_image(files: dict[str, Path]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, path in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, Path(folder, name))
        return rom_image(Path(folder))


def check_device(device: Device, board: str) -> None:
    target = _TARGETS[board]
    if not device.is_emulated and target.chip not in device.machine:
        raise UsageError(f"This is a {device.machine}, not {board}. Check --board and --port.")
    is_other_code = not device.is_emulated and device.architecture != target.architecture
    if device.mpy_version != _MPY_VERSION or is_other_code:
        raise UnitError(
            f"This board's MicroPython {device.version} loads .mpy files of version"
            f" {'.'.join(map(str, device.mpy_version))} for {device.architecture}, and the firmware"
            f" is of version 6.3 for {target.architecture}. Put MicroPython 1.25 on it, and retry.",
            "wrong_micropython",
        )
    if not device.rom_bytes and device.heap_bytes < _HEAP_FOR_FILES_BYTES:
        raise UnitError(
            f"This MicroPython has no ROMFS partition to run the firmware from, and its"
            f" {device.heap_bytes // 1024} KiB of heap can't hold both the firmware and a model."
            f" {target.remedy}; docs/hardware.md has the steps.",
            "no_memory",
        )


def _stop_firmware(port: str, board: str) -> str | None:
    """Have a running unit close its session and restart to the prompt. Returns its version."""
    try:
        with blocking.connect(port, timeout_s=_PROBE_S) as unit:
            if unit.info.board != board:
                raise UsageError(f"This unit is a {unit.info.board}. Give that with --board.")
            unit.run(lambda unit: unit._client.write_once(protocol.MAINTENANCE))
    except NoAnswerError:
        return None
    time.sleep(1)  # it answers first, and restarts a moment later
    return unit.info.firmware


def _no_prompt(port: str, previous: str | None) -> LinkError:
    if previous is None:
        return NoAnswerError(
            f"Neither MicroPython nor gaitbelt answers on {port}. Check the port, and that"
            " MicroPython is on the board; docs/hardware.md has the steps."
        )
    return NoAnswerError(
        f"The unit on {port} restarted, but showed no MicroPython prompt, and is unchanged. Reset"
        " it and retry. Of the virtual units, only cortex-m4 has firmware to install."
    )


def _install(
    repl: Repl, board: str, changes: dict[str, Any], progress: Progress
) -> tuple[Device, str, int]:
    device = repl.describe()
    check_device(device, board)
    files = firmware_files(board, device.is_emulated)
    image = firmware_image(files)
    if 0 < device.rom_bytes < len(image):
        raise UnitError(
            f"The firmware takes {len(image):,} bytes, and the ROMFS partition has"
            f" {device.rom_bytes:,}. Build MicroPython with a larger one.",
            "image_too_large",
        )
    hardware = _hardware_text(repl, changes)
    if device.is_fat and board == "nucleo_wb55":
        _leave_fat(repl)
    if hardware:
        repl.replace_text(HARDWARE_FILE, hardware)
    if device.rom_bytes:
        _point_main_at(repl, "/rom", board, device)  # first: the emulator's files need its ROMFS
        _remove_folders(repl, keep="")
        repl.write_rom(image, _counter(progress, len(image)))
        return device, "romfs", len(image)
    size = sum(path.stat().st_size for path in files.values())
    folder = _copy_files(repl, files, _counter(progress, size))
    _point_main_at(repl, folder, board, device)
    _remove_folders(repl, keep=folder)
    return device, "files", size


def _hardware_text(repl: Repl, changes: dict[str, Any]) -> str | None:
    try:
        hardware = parse_hardware(repl.read_text(HARDWARE_FILE))
    except (ValueError, TypeError) as error:
        raise UnitError(
            f"The board's {HARDWARE_FILE} is damaged or newer than this software ({error}). Upgrade"
            " gaitbelt, or remove that file with mpremote.",
            "install_failed",
        ) from error
    return json.dumps(hardware | changes) if changes else None


def _leave_fat(repl: Repl) -> None:
    """A power cut can ruin FAT on this flash, whose pages are rewritten through a cache."""
    if set(repl.names()) <= _FACTORY_FILES and not any(
        _has_code(repl.read_text(name), "import machine", "import pyb")
        for name in ("boot.py", "main.py")
    ):
        repl.format_as_littlefs()
    else:
        _log.warning(
            "The board's flash holds files of yours, so it stays FAT, which a power cut can"
            " damage. Remove them and install again to get littlefs."
        )


def _has_code(text: str | None, *besides: str) -> bool:
    lines = {line.strip() for line in (text or "").splitlines() if not line.startswith("#")}
    return bool(lines - {"", *besides})


def _point_main_at(repl: Repl, folder: str, board: str, device: Device) -> None:
    old = repl.read_text("main.py")
    first, _, rest = (old or "").partition("\n")
    is_ours = first.endswith("# gaitbelt")
    if device.is_emulated:
        if old is None:
            return  # its file system comes back with its ROMFS
        entry = rest if is_ours else old
    else:
        entry = f"from boards.{board}.board import main\nmain()\n"
        if _has_code(old) and not is_ours:
            repl.run("os.rename('main.py', 'main.py.old')")
            _log.warning("The board had a main.py of its own, which is now main.py.old.")
    repl.replace_text("main.py", _PATH_LINE.format(folder) + entry)


def _copy_files(repl: Repl, files: dict[str, Path], advance: Advance) -> str:
    is_first_used = _PATH_LINE.format(_FOLDERS[0]) in (repl.read_text("main.py") or "")
    folder = _FOLDERS[is_first_used]
    _remove_folders(repl, keep=_FOLDERS[not is_first_used])
    for path in sorted({parent for name in files for parent in Path(name).parents}):
        repl.run(f"os.mkdir({(folder / path).as_posix()!r})")
    for name, path in files.items():
        repl.write_file(f"{folder}/{name}", path.read_bytes(), advance)
    return folder


def _remove_folders(repl: Repl, keep: str) -> None:
    for folder in set(_FOLDERS) & set(repl.names()) - {keep}:
        repl.run(f"remove_tree({folder!r})")


def _counter(progress: Progress, total: int) -> Advance:
    done = 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress("Writing the firmware", min(done, total), total)

    return advance


def _wait_for_unit(port: str, progress: Progress) -> tuple[UnitInfo, Status]:
    progress("Starting the unit", 0, 1)
    deadline = time.monotonic() + _BOOT_S
    while True:
        try:
            with blocking.connect(port, timeout_s=_PROBE_S) as unit:
                info, status = unit.info, unit.status()
            break
        except LinkError as error:
            if time.monotonic() > deadline:
                raise NoAnswerError(
                    f"The firmware is written, but the unit on {port} doesn't answer. Switch it"
                    " off and on; if it stays silent, `mpremote repl` and Ctrl-D show why."
                ) from error
            time.sleep(0.3)
    if info.firmware != VERSION:
        raise UnitError(
            f"The unit still runs firmware {info.firmware}, not {VERSION}. Remove any boot.py of"
            " your own that starts it, and retry.",
            "install_failed",
        )
    progress("Starting the unit", 1, 1)
    return info, status
