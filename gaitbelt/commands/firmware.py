"""Install or upgrade a board's firmware, keeping its sessions, keys and model."""

import argparse
import shlex
import sys
from dataclasses import asdict
from pathlib import Path

import boards
from boards.budgets import BUDGETS
from boards.hardware import parse_hardware
from edge.channels import IMU_SITES
from firmware_tools.installing import hardware_changes, install_firmware
from gaitbelt import terminal
from host_sdk.errors import MissingToolError, PortError

_BOARDS = Path(boards.__file__).parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return actions.add_parser(name, help=summary, description=summary)

    install = add("install", "install or upgrade the firmware of a board that runs MicroPython")
    install.add_argument("--board", required=True, choices=BUDGETS)
    install.add_argument("--port", required=True, help="such as /dev/ttyACM0 or COM3")
    terminal.add_json_option(install)
    add("makefile", "print the path of the makefile that builds MicroPython for the nucleo_wb55")
    linux = [
        add("run", "on a linux board: be the unit"),
        add("service", "on a linux board: print a systemd unit that does `firmware run` at boot"),
    ]
    for action in linux:
        action.add_argument("--port", default="/dev/ttyGS0", help="towards the host (%(default)s)")
        action.add_argument("--state", type=Path, default="/var/lib/gaitbelt", metavar="DIR")
    for action in (install, *linux):
        action.add_argument(
            "--imus",
            type=_sites,
            metavar="SITES",
            help=f"those that are wired, with commas: {', '.join(IMU_SITES)}; or all, or none"
            " (at first: waist)",
        )
        action.add_argument(
            "--force-curve",
            type=Path,
            metavar="FILE",
            help="a table of the converter's code against newtons, measured on your sensors",
        )


def run(args: argparse.Namespace) -> None:
    if args.action == "install":
        _install(args)
    elif args.action == "makefile":
        print(_BOARDS / "nucleo_wb55" / "micropython" / "gaitbelt.mk")
    elif args.action == "service":
        _print_service(args)
    else:
        _run_linux(args)


def _sites(text: str) -> list[str]:
    named = {"all": list(IMU_SITES), "none": []}
    return named.get(text, [site.strip() for site in text.split(",")])


def _install(args: argparse.Namespace) -> None:
    with terminal.progress_bars() as progress:
        result = install_firmware(
            args.board, args.port, imus=args.imus, force_curve=args.force_curve, progress=progress
        )
    if args.json:
        terminal.print_json(asdict(result))
        return
    place = "its ROMFS partition" if result.method == "romfs" else "its file system"
    terminal.print_fields(
        {
            "unit": f"{result.unit_id} ({result.board}, MicroPython {result.micropython})",
            "firmware": f"{result.firmware}, {result.size_bytes:,} bytes in {place}",
            "before": result.previous_firmware or "none running",
            "channels": result.channels,
            "model": result.model or "none: install one with flash-model",
            "sessions": f"{result.sessions_waiting} waiting to be synced",
        }
    )
    print("The unit answers" + (", and has resumed recording." if result.recording else "."))


def _print_service(args: argparse.Namespace) -> None:
    hardware_changes(args.imus, args.force_curve)  # refused now, not at the next boot
    words = [sys.executable, "-m", "gaitbelt", "firmware", "run"]
    words += ["--port", args.port, "--state", str(args.state.absolute())]
    if args.imus is not None:
        words += ["--imus", ",".join(args.imus) or "none"]
    if args.force_curve:
        words += ["--force-curve", str(args.force_curve.absolute())]
    command = shlex.join(words).replace("\\", "\\\\").replace("%", "%%").replace("$", "$$")
    template = (_BOARDS / "linux" / "gaitbelt.service").read_text(encoding="utf-8")
    print(template.format(command=command.replace("\n", "\\n")), end="")


def _run_linux(args: argparse.Namespace) -> None:
    hardware = parse_hardware(None) | hardware_changes(args.imus, args.force_curve)
    try:
        from boards.linux.board import LinuxBoard, run_board
    except ImportError as error:
        raise MissingToolError(
            "This runs on a Linux board, and needs `pip install '.[linux]'` in gaitbelt's folder."
        ) from error
    try:
        board = LinuxBoard(args.port, args.state, hardware)
    except OSError as error:
        raise PortError(
            f"The board's devices can't be opened ({error}). Turn on SPI and I2C, and run this as"
            " root; docs/hardware.md has the steps. Without hardware, use `gaitbelt unit serve`."
        ) from error
    run_board(board)
