"""Bond with a unit over Bluetooth. Its button must be held for 3 s, until the light blinks blue.

With --port, the passkey is read over the cable. With neither --port nor --ble, the only unit in
range is taken.
"""

import argparse
import asyncio
import sys
import time
from dataclasses import asdict
from typing import Any

import host_sdk
from edge import protocol
from gaitbelt import terminal
from gaitbelt.unit_options import add_unit_options
from host_sdk.errors import NotPairedError, UsageError
from host_sdk.link.ble import check_adapter
from host_sdk.pairing import unpair

_BUTTON_WAIT_S = 60.0
_ASK_EVERY_S = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_unit_options(parser, required=False)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--passkey", help="the six digits that `gaitbelt status --port` shows")
    what.add_argument(
        "--forget",
        action="store_true",
        help="with --ble, this computer forgets the unit; with --port, the unit forgets every host",
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    if args.forget:
        message = asyncio.run(_forget(args))
        result = {"forgotten": args.port or args.ble}
    else:
        unit = _pair(args)
        message, result = f"Paired with {unit.name}. Reach it with --ble {unit.ble}.", asdict(unit)
    if args.json:
        terminal.print_json(result)
    else:
        print(terminal.printable(message))


def _pair(args: argparse.Namespace) -> host_sdk.FoundUnit:
    asyncio.run(check_adapter())
    if args.port:
        return asyncio.run(_pair_by_cable(args))
    ble = args.ble or _only_unit()
    try:
        return host_sdk.blocking.pair(ble, args.passkey)
    except NotPairedError:
        if args.passkey or sys.platform != "linux" or not (sys.stdin and sys.stdin.isatty()):
            raise
    print("Hold the unit's button for 3 s, then type its passkey: ", end="", file=sys.stderr)
    sys.stderr.flush()
    return host_sdk.blocking.pair(ble, sys.stdin.readline())


def _only_unit() -> str:
    addresses = [unit.ble for unit in host_sdk.blocking.scan() if unit.ble]
    if len(addresses) != 1:
        raise UsageError(
            f"{len(addresses)} units are in Bluetooth range. Choose one with --ble (`gaitbelt scan`"
            " lists them), or plug it in and give --port."
        )
    return addresses[0]


async def _pair_by_cable(args: argparse.Namespace) -> host_sdk.FoundUnit:
    async with host_sdk.connect(args.port, timeout_s=args.timeout) as unit:
        details = _radio_details(unit)
        if not details["pairing"]:
            print("Hold the unit's button for 3 s, until it blinks blue.", file=sys.stderr)
        deadline = time.monotonic() + (args.timeout or _BUTTON_WAIT_S)
        while not details["pairing"]:
            if time.monotonic() > deadline:
                raise NotPairedError("The unit's button was not held. Run this again, and hold it.")
            await asyncio.sleep(_ASK_EVERY_S)
            details = await unit._client.read(protocol.DESCRIBE)
    if sys.platform != "linux":
        print(f"When asked for a passkey, type {details['passkey']}.", file=sys.stderr)
    return await host_sdk.pair(unit.info.unit_id, details["passkey"])


async def _forget(args: argparse.Namespace) -> str:
    if args.ble:
        by_hand = " Also remove it in System Settings." if sys.platform == "darwin" else ""
        return f"This computer has forgotten {await unpair(args.ble)}.{by_hand}"
    if not args.port:
        raise UsageError("Say who forgets: this computer, with --ble, or the unit, with --port.")
    async with host_sdk.connect(args.port, timeout_s=args.timeout) as unit:
        _radio_details(unit)
        await unit._client.write_once(protocol.FORGET)
    return "The unit has forgotten every host, and has a new passkey."


def _radio_details(unit: host_sdk.Unit) -> dict[str, Any]:
    if "passkey" not in unit.info.details:
        raise UsageError(f"This {unit.info.board} unit has no Bluetooth. Use it over its cable.")
    return dict(unit.info.details)
