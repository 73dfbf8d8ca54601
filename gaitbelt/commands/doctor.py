"""Check this computer's serial ports, Bluetooth and optional parts, and say how to mend each."""

import argparse
from dataclasses import asdict

from gaitbelt import terminal
from gaitbelt.checkup import run_checks

_MARKS = {"ok": "ok", "absent": "--", "problem": "!!"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="also try to reach a unit on this port")
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    checks = run_checks(args.port)
    if args.json:
        terminal.print_json({"checks": [asdict(check) for check in checks]})
    else:
        rows = [(_MARKS[check.state], check.name, check.finding) for check in checks]
        terminal.print_table(("", "", ""), rows)
        print("\n!! needs mending; -- is optional, or not connected.")
    return int(any(check.state == "problem" for check in checks))
