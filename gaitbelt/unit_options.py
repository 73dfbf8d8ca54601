"""How every command that talks to a unit is told which one."""

import argparse
from contextlib import AbstractContextManager

import host_sdk


def add_unit_options(parser: argparse.ArgumentParser, required: bool = True) -> None:
    link = parser.add_mutually_exclusive_group(required=required)
    link.add_argument("--port", help="the unit's serial port, such as /dev/ttyACM0 or COM3")
    link.add_argument("--ble", metavar="ADDRESS", help="the unit's Bluetooth address")
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="how long to keep trying when the unit doesn't answer (default 8, or 30 over BLE)",
    )


def open_unit(args: argparse.Namespace) -> "AbstractContextManager[host_sdk.blocking.Unit]":
    return host_sdk.blocking.connect(args.port, ble=args.ble, timeout_s=args.timeout)
