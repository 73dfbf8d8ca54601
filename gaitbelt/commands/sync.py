"""Move a unit's finished sessions into a store. An interrupted sync resumes where it stopped."""

import argparse
from pathlib import Path

from gaitbelt import terminal
from gaitbelt.session_listing import print_sessions, session_json
from gaitbelt.unit_options import add_unit_options, open_unit
from host_sdk.store import Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_unit_options(parser)
    parser.add_argument("--store", type=Path, required=True, metavar="DIR")
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    with open_unit(args) as unit, terminal.progress_bars() as progress:
        sessions = unit.sync(Store(args.store), progress)
        still_open = unit.status().session
    if args.json:
        listed = [session_json(session) for session in sessions]
        terminal.print_json({"sessions": listed, "still_recording": still_open})
        return
    if sessions:
        print_sessions(sessions)
    print(f"Synced {len(sessions)} session(s) into {args.store}.")
    if still_open:
        print(f"{still_open} is still recording. It can be synced once it stops or rolls over.")
