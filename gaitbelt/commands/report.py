"""Write one printable HTML page about a recording, a stored session, or a period of a store."""

import argparse
from datetime import date
from pathlib import Path

from gaitbelt import terminal
from gaitbelt.file_options import add_file_options, file_options
from gaitbelt.report import render_report, save_report
from host_sdk.errors import UsageError
from host_sdk.model import load_model
from host_sdk.session import Session, is_session_log
from host_sdk.session.other_files import session_from_files
from host_sdk.store import Store, read_with_edits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="*", metavar="FILE", help="recordings, or with --store, sessions' ids")
    add("-o", "--output", type=Path, default=Path("report.html"), help="default: report.html")
    add("--store", type=Path, metavar="DIR")
    add("--subject", metavar="ID", help="this person's sessions of the store")
    add("--from", dest="first", type=date.fromisoformat, metavar="DATE", help="such as 2026-03-01")
    add(
        "--to", dest="last", type=date.fromisoformat, metavar="DATE", help="the last day to include"
    )
    add("--model", help="classify with this model, instead of showing the unit's predictions")
    add("--height", type=float, metavar="METRES", help="the wearer's, for stride length and speed")
    add_file_options(parser)
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    if args.output.is_file() and not _begins(args.output).lower().startswith(b"<!doctype html"):
        raise UsageError(f"{args.output} exists and is not a page. Choose another with --output.")
    model = args.model and load_model(args.model)
    sessions = _from_store(args) if args.store else _from_files(args)
    with terminal.progress_bars() as progress:
        page = render_report(sessions, model=model, height_m=args.height, progress=progress)
    save_report(page, args.output)
    if args.json:
        terminal.print_json({"report": args.output, "sessions": [each.id for each in sessions]})
    else:
        print(f"Wrote {args.output}. Open it in a browser, which can also print it.")


def _from_store(args: argparse.Namespace) -> list[Session]:
    store = Store(args.store, create=False)
    entries = [store.session(name) for name in args.sources] or store.sessions(args.subject)
    if args.first or args.last:
        first, last = args.first or date.min, args.last or date.max
        if undated := sum(not entry.start_time for entry in entries):
            terminal.warn(f"{undated} session(s) have no date, and are left out.")
        entries = [e for e in entries if e.start_time and first <= e.start_time.date() <= last]
    return [store.read(entry) for entry in entries]


def _from_files(args: argparse.Namespace) -> list[Session]:
    if not args.sources or args.first or args.last or args.subject:
        raise UsageError("Give a recording, or --store with the --subject and days to cover.")
    return [_read(Path(source), args) for source in args.sources]


def _read(path: Path, args: argparse.Namespace) -> Session:
    if not (path.is_file() and is_session_log(_begins(path))):
        return session_from_files([path, *args.with_files], **file_options(args))
    return read_with_edits(path)


def _begins(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)
