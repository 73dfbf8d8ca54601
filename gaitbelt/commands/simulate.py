"""Write a simulated walk, or a simulated day of walking, standing and sitting."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from edge.channels import SIDES
from gaitbelt.terminal import add_json_option, print_fields, print_json, progress_bars
from host_sdk.errors import UsageError
from host_sdk.files import write_recording
from host_sdk.files.writers import chosen_format, files_of
from host_sdk.progress import Progress
from host_sdk.recording import Recording
from quantize.simulator import GAITS, SENSORS, make_person, simulate_day, simulate_walk
from quantize.simulator.walks import USUAL_SENSORS

_WALK_S = 60.0
_DAY_S = 16 * 3600.0
_EVENTS = ("contacts_s", "toe_offs_s", "stride_lengths_m")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", type=Path, metavar="FILE", help="a .csv, .parquet, .edf or .hea (WFDB) file")
    add("--gait", default="normal", metavar="GAIT", help=f"{', '.join(GAITS)} (default: normal)")
    add("--severity", type=float, metavar="S", help="0 to 1 (default: drawn from the seed)")
    add("--person", type=int, default=0, metavar="N", help="each number is another person")
    add("--seed", type=int, default=0, metavar="N", help="each number is another occasion")
    add("--duration", type=float, metavar="SECONDS", help="default: a minute, or a 16-hour day")
    add(
        "--sensors",
        default=",".join(USUAL_SENSORS),
        metavar="A,B",
        help=f"any of {', '.join(SENSORS)} (default: %(default)s)",
    )
    add("--rate", type=float, default=100.0, metavar="HZ", help="default: 100")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--turns", action="store_true", help="turn corners now and then")
    kind.add_argument("--day", action="store_true", help="walk in bouts, and stand and sit between")
    add("--force", action="store_true", help="replace FILE if it exists")
    add_json_option(parser)
    parser.epilog = "With --json, the true contacts, toe-offs and stride lengths are printed too."


def run(args: argparse.Namespace) -> None:
    for file in files_of(args.output, chosen_format(args.output, None)):
        if file.exists() and not args.force:
            raise UsageError(f"{file} exists. Choose another name, or replace it with --force.")
    person = make_person(args.person)
    usual_s = _DAY_S if args.day else _WALK_S
    duration_s = usual_s if args.duration is None else args.duration
    sensors = [name.strip() for name in args.sensors.split(",")]
    what = (person, args.gait, duration_s, args.seed, sensors)
    how: dict[str, Any] = {"severity": args.severity, "rate_hz": args.rate}
    truth: dict[str, Any] = {"samples": 0} | {key: {s: [] for s in SIDES} for key in _EVENTS}
    with progress_bars() as progress:
        if args.day:
            pieces: Iterable[Recording] = simulate_day(*what, **how)
        else:
            pieces = [simulate_walk(*what, **how, turns=args.turns, progress=progress)]
        total = round(duration_s * args.rate)
        write_recording(_noting(pieces, truth, total, progress), args.output)
    summary = {"file": args.output, "simulated": True, "person": person.name, "rate_hz": args.rate}
    if args.json:
        print_json(summary | truth)
        return
    print_fields(
        {
            "file": args.output,
            "person": f"{person.name}, {person.height_m} m, {person.mass_kg} kg",
            "gait": f"{args.gait}, severity {truth['severity']:.2f} (simulated)",
            "samples": f"{truth['samples']} of {truth['channels']} channels at {args.rate:g} Hz",
            "steps": sum(map(len, truth["contacts_s"].values())),
        }
    )


def _noting(
    pieces: Iterable[Recording], truth: dict[str, Any], total: int, progress: Progress
) -> Iterator[Recording]:
    """Passes the pieces on, gathering what is true of them."""
    for piece in pieces:
        yield piece
        truth["samples"] += len(piece)
        truth["channels"] = len(piece.channels)
        truth |= {key: piece.details[key] for key in ("gait", "severity", "mass_kg", "height_m")}
        for key in _EVENTS:
            for side in SIDES:
                truth[key][side] += piece.details[key][side].round(4).tolist()
        progress("Writing", truth["samples"], total)
