"""Zero the insoles and scale them to body weight, from a stand on each foot in turn."""

import argparse
import asyncio
import sys
from dataclasses import asdict

from gaitbelt import terminal
from gaitbelt.unit_options import add_unit_options, open_unit
from host_sdk.calibration import CalibrationStep, InsoleCalibration, calibrate
from host_sdk.unit import connect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--weight", type=float, metavar="KG", help="the wearer's, as dressed")
    what.add_argument("--clear", action="store_true", help="remove the unit's calibration")
    add_unit_options(parser)
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    found = {}
    if args.clear:
        with open_unit(args) as unit:
            unit.set_calibration({})
    else:
        found = asyncio.run(_calibrate(args))  # on Ctrl-C, this lets it tidy the unit
    if args.json:
        terminal.print_json({side: asdict(insole) for side, insole in found.items()})
    elif args.clear:
        print("The unit's calibration is removed.")
    else:
        rows = [
            (side, f"{insole.zero_n:.1f} N", f"{insole.gain:.3f}", f"{insole.sway_percent:.1f}%")
            for side, insole in found.items()
        ]
        terminal.print_table(("insole", "zero", "gain", "sway"), rows)
        print(f"Both feet down. The insoles are calibrated to {args.weight:g} kg.")


async def _calibrate(args: argparse.Namespace) -> dict[str, InsoleCalibration]:
    async with connect(args.port, ble=args.ble, timeout_s=args.timeout) as unit:
        with terminal.progress_bars() as progress:
            return await calibrate(unit, args.weight, _prompt, progress)


async def _prompt(step: CalibrationStep) -> None:
    if step.number == 1:
        print(
            "Stand by a wall or a chair, with someone at hand if you are unsteady.", file=sys.stderr
        )
    print(f"{step.number} of {step.steps}: {step.instruction}", file=sys.stderr, flush=True)
