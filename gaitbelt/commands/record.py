"""Start or stop recording. The unit goes on by itself after this command has ended."""

import argparse

from gaitbelt import terminal
from gaitbelt.unit_options import add_unit_options, open_unit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("start", "stop"))
    add_unit_options(parser)
    parser.add_argument("--label", metavar="TEXT", help="label the whole session")
    parser.add_argument("--subject", metavar="ID", help="who wears the unit")
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    starting = args.action == "start"
    with open_unit(args) as unit:
        act = unit.start_recording if starting else unit.stop_recording
        session = act(subject=args.subject, label=args.label)
    if args.json:
        terminal.print_json({"recording": starting, "session": session})
    elif starting:
        print(f"Recording session {session}.")
    else:
        print(f"Stopped{f' session {session}' if session else ''}. `gaitbelt sync` fetches it.")
