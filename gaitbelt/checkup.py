"""What `gaitbelt doctor` looks at."""

import asyncio
import importlib.util
import os
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

import host_sdk
from edge import VERSION
from host_sdk.paths import cache_folder

_EXTRAS = {
    "train": (("tensorflow", "keras", "sklearn"), "train, evaluate, quantize and reproduce"),
    "litert": (("ai_edge_litert",), "virtual units with --board linux"),
}
_PROGRAMS = {
    "micropython": ("make", "gcc"),
    "cortex-m4": ("make", "arm-none-eabi-gcc", "qemu-system-arm"),
}


@dataclass(frozen=True)
class Check:
    name: str
    state: str  # "ok", "absent" or "problem"
    finding: str


def run_checks(port: str | None) -> list[Check]:
    python = ".".join(map(str, sys.version_info[:3]))
    about = Check("gaitbelt", "ok", f"{VERSION} on Python {python}")
    return [about, _cache(), *_ports(port), _bluetooth(), *_extras(), *_virtual_units()]


def _cache() -> Check:
    try:
        folder = cache_folder()
        if os.access(folder, os.W_OK):
            return Check("cache", "ok", str(folder))
    except OSError as error:
        folder = Path(error.filename)
    return Check("cache", "problem", f"{folder} can't be written. Set GAITBELT_CACHE to a folder.")


def _ports(chosen: str | None) -> Iterator[Check]:
    ports = [chosen] if chosen else [port.device for port in list_ports.comports() if port.vid]
    if not ports:
        advice = "Plug the unit in with a cable that carries data, or try `gaitbelt demo`."
        yield Check("serial ports", "absent", f"No USB serial port was found. {advice}")
    for port in ports:
        if Path(port).exists() and not os.access(port, os.R_OK | os.W_OK):
            yield Check(port, "problem", f"You may not open it. {_permission_advice(Path(port))}")
        elif chosen:
            yield _unit(port)
        else:
            yield Check(port, "ok", "You may open it. --port checks for a unit there.")


def _permission_advice(port: Path) -> str:
    try:
        group = port.group()
    except (KeyError, NotImplementedError):
        group = "root"
    if group == "root":
        return "Ask an administrator for a udev rule that gives your group this device."
    return f"Run `sudo usermod -aG {group} $USER`, then log out and in again."


def _unit(port: str) -> Check:
    try:
        with host_sdk.blocking.connect(port, timeout_s=3) as unit:
            info, faults = unit.info, unit.status().faults
    except host_sdk.GaitbeltError as error:
        return Check(port, "problem", str(error))
    finding = f"Unit {info.unit_id} ({info.board}, firmware {info.firmware}) answers."
    advice = [host_sdk.advice(fault) for fault in faults]
    return Check(port, "problem" if faults else "ok", " ".join([finding, *advice]))


def _bluetooth() -> Check:
    from host_sdk.link.ble import check_adapter

    try:
        asyncio.run(check_adapter())
    except host_sdk.GaitbeltError as error:
        return Check("Bluetooth", "absent", str(error))
    return Check("Bluetooth", "ok", "An adapter is on.")


def _extras() -> Iterator[Check]:
    for extra, (modules, uses) in _EXTRAS.items():
        if all(map(importlib.util.find_spec, modules)):
            yield Check(f"{extra} extra", "ok", f"Installed, for {uses}.")
        else:
            advice = f'In gaitbelt\'s folder, run `pip install ".[{extra}]"`.'
            yield Check(f"{extra} extra", "absent", f"Needed only for {uses}. {advice}")


def _virtual_units() -> Iterator[Check]:
    for kind, programs in _PROGRAMS.items():
        missing = ", ".join(name for name in programs if not shutil.which(name))
        if missing:
            yield Check(
                f"{kind} unit", "absent", f"It needs {missing}: `make tools` installs them."
            )
        else:
            yield Check(f"{kind} unit", "ok", f"{', '.join(programs)} are installed.")
