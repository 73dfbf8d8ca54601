"""Label the running recording: this moment, unless an option gives a span."""

import argparse
from dataclasses import asdict

from gaitbelt import terminal
from gaitbelt.unit_options import add_unit_options, open_unit
from host_sdk.recording import Label


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text")
    add_unit_options(parser)
    span = parser.add_mutually_exclusive_group()
    span.add_argument("--begin", action="store_true", help="from now, until --end or the stop")
    span.add_argument("--end", action="store_true", help="end a label that was begun")
    span.add_argument("--last", type=terminal.seconds, metavar="SECONDS", help="what just happened")
    span.add_argument(
        "--span",
        type=terminal.seconds,
        nargs=2,
        metavar=("FROM", "TO"),
        help="seconds from the start of the session",
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    with open_unit(args) as unit:
        rate_hz = unit.info.rate_hz
        if args.begin:
            start = unit.begin_label(args.text)
            label = Label(args.text, start, start)
        elif args.end:
            label = unit.end_label(args.text)
        elif args.span:
            label = unit.label(args.text, *(round(time_s * rate_hz) for time_s in args.span))
        elif args.last is not None:
            now = unit.status().samples
            label = unit.label(args.text, max(0, now - round(args.last * rate_hz)), now)
        else:
            label = unit.mark(args.text)
    if args.json:
        terminal.print_json(asdict(label) | ({"stop": None} if args.begin else {}))
        return
    where = f"{label.start / rate_hz:.2f} s"
    if label.stop > label.start or args.begin:
        where = f"from {where} " + ("on" if args.begin else f"to {label.stop / rate_hz:.2f} s")
    print(f'Labelled "{terminal.printable(label.text)}": {where}.')
