"""List USB serial ports, without opening them, and the units in Bluetooth range."""

import argparse
from dataclasses import asdict

import host_sdk
from gaitbelt import terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=terminal.seconds,
        default=3.0,
        help="how long to listen for Bluetooth (default 3; with 0, only ports are listed)",
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    found = host_sdk.blocking.scan(args.seconds)
    if args.json:
        terminal.print_json([asdict(unit) for unit in found])
    elif found:
        terminal.print_table(("name", "reach it with", "signal", "paired"), map(_row, found))
    else:
        print("Nothing was found. Plug a unit in or switch it on, or try `gaitbelt unit serve`.")


def _row(unit: host_sdk.FoundUnit) -> tuple[str | None, ...]:
    if unit.port:
        return unit.name, f"--port {unit.port}", None, None
    signal = "connected" if unit.rssi_dbm is None else f"{unit.rssi_dbm} dBm"
    return unit.name, f"--ble {unit.ble}", signal, "yes" if unit.paired else "no"
