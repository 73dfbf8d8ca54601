"""Run a virtual unit: the real firmware behind a real port, with sensors that replay a file."""

import argparse
import contextlib
import os
import signal
import sys
import threading
from pathlib import Path

from boards.budgets import BUDGETS, REFERENCE
from firmware_tools.virtual import KINDS, VirtualUnit
from gaitbelt.file_options import add_file_options
from gaitbelt.replays import open_replay
from host_sdk.model import load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    serve = parser.add_subparsers(required=True).add_parser(
        "serve", help="print the unit's port, then run until interrupted", description=__doc__
    )
    serve.add_argument("--kind", choices=KINDS, default=KINDS[0])
    serve.add_argument("--state", type=Path, required=True, metavar="DIR", help="its storage")
    serve.add_argument(
        "--replay",
        type=Path,
        metavar="FILE",
        help="played from its start whenever recording starts (default: a simulated walk, looped)",
    )
    serve.add_argument(
        "--speed", type=float, default=1.0, metavar="X", help="times real time; 0 is flat out"
    )
    serve.add_argument("--loop", action="store_true", help="play the file over and over")
    serve.add_argument("--board", choices=BUDGETS, default=REFERENCE, help="whose budget it has")
    serve.add_argument("--socket", action="store_true", help="offer a socket:// URL, not a pty")
    serve.add_argument(
        "--ble",
        action="store_true",
        help="add simulated Bluetooth; a second line says what to set to reach it (Linux)",
    )
    serve.add_argument(
        "--for-model", metavar="MODEL", help="map the file onto this model's sensors and rate"
    )
    add_file_options(serve)


def run(args: argparse.Namespace) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    model = args.for_model and load_model(args.for_model)
    replay = args.replay and open_replay(args.replay, args, model)
    options = {name: getattr(args, name) for name in ("speed", "loop", "board", "socket")}
    with contextlib.ExitStack() as running:
        radio = None
        if args.ble:
            from firmware_tools.virtual.radio import Radio

            radio = running.enter_context(Radio(args.state))
        unit = VirtualUnit(args.kind, args.state, replay=replay, radio=radio, **options)
        print(running.enter_context(unit).port, flush=True)
        if radio:
            print(f"export DBUS_SYSTEM_BUS_ADDRESS={radio.bus_address}", flush=True)
        if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
            print("Enter presses its button, h and Enter holds it, Ctrl-C ends.", file=sys.stderr)
            threading.Thread(target=_follow_keyboard, args=(unit,), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            unit.wait()


def _follow_keyboard(unit: VirtualUnit) -> None:
    if hasattr(signal, "SIGTTIN"):  # or reading would suspend a unit that runs in the background
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTIN])
    with contextlib.suppress(OSError):
        while line := os.read(0, 80):
            (unit.hold_button if line.strip() == b"h" else unit.press_button)()
