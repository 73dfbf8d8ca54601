"""Show or change how a unit behaves on its own. It keeps its settings without power."""

import argparse
from dataclasses import asdict

from gaitbelt import terminal
from gaitbelt.unit_options import add_unit_options, open_unit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_unit_options(parser)
    parser.add_argument(
        "--auto-record", action=argparse.BooleanOptionalAction, help="record from power-on"
    )
    parser.add_argument("--subject", metavar="ID", help='the usual wearer ("" for none)')
    parser.add_argument(
        "--rollover", type=int, metavar="SECONDS", help="start a new session after this long"
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    with open_unit(args) as unit:
        settings = unit.change_settings(
            auto_record=args.auto_record, subject=args.subject, rollover_s=args.rollover
        )
    if args.json:
        terminal.print_json(asdict(settings))
        return
    terminal.print_fields(
        {
            "records from power-on": "yes" if settings.auto_record else "no",
            "usual wearer": settings.subject or "none",
            "new session every": terminal.duration(settings.rollover_s),
        }
    )
