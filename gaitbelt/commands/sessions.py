"""List, import, relabel and delete the sessions of a store."""

import argparse
import sys
from pathlib import Path

from gaitbelt import terminal
from gaitbelt.file_options import add_file_options, file_options
from gaitbelt.session_listing import print_sessions, session_json
from host_sdk.errors import StoreError, UsageError
from host_sdk.recording import Label
from host_sdk.store import Store, StoredSession


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_shared(parser)
    parser.add_argument("--subject", metavar="ID", help="list only this person's")
    parser.set_defaults(act=_list, store=None, json=False, yes=False)
    actions = parser.add_subparsers(title="actions (default: list)")

    def action(name: str, summary: str, act: object) -> argparse.ArgumentParser:
        added = actions.add_parser(name, help=summary, description=summary)
        added.set_defaults(act=act)
        _add_shared(added)
        return added

    listing = action("list", "list sessions, oldest first", _list)
    listing.add_argument("--subject", metavar="ID", default=argparse.SUPPRESS)

    importing = action("import", "add recordings from other equipment", _import)
    importing.add_argument("files", type=Path, nargs="+", metavar="FILE")
    importing.add_argument("--subject", metavar="ID")
    add_file_options(importing)

    relabel = action("relabel", "change a session's labels or subject", _relabel)
    relabel.add_argument("session")
    relabel.add_argument("--subject", metavar="ID", help="whose session it is")
    relabel.add_argument("--clear", action="store_true", help="first remove every label")
    relabel.add_argument("--remove", metavar="TEXT", help="remove the labels with this text")
    relabel.add_argument("--rename", nargs=2, metavar=("OLD", "NEW"))
    relabel.add_argument("--label", metavar="TEXT", help="add a label, by default on all of it")
    relabel.add_argument(
        "--span", type=terminal.seconds, nargs=2, metavar=("FROM", "TO"), help="in seconds"
    )
    relabel.add_argument("--table", type=Path, metavar="FILE", help="add the labels of a table")

    delete = action("delete", "delete sessions for good", _delete)
    delete.add_argument("sessions", nargs="+", metavar="SESSION")
    erase = action("erase", "delete all of one person for good", _erase)
    erase.add_argument("subject")
    for asking in (delete, erase):
        asking.add_argument("--yes", action="store_true", help="don't ask first")


def _add_shared(parser: argparse.ArgumentParser) -> None:
    # Without defaults, so that they may stand before or after the action.
    parser.add_argument("--store", type=Path, metavar="DIR", default=argparse.SUPPRESS)
    parser.add_argument("--json", action="store_true", default=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> None:
    if args.store is None:
        raise UsageError("Say which store with --store DIR.")
    args.act(Store(args.store, create=args.act is _import), args)


def _show(sessions: list[StoredSession], args: argparse.Namespace) -> None:
    if args.json:
        terminal.print_json({"sessions": [session_json(session) for session in sessions]})
    elif sessions:
        print_sessions(sessions)
    else:
        print("No sessions. `gaitbelt sync` and `gaitbelt sessions import` add them.")


def _list(store: Store, args: argparse.Namespace) -> None:
    _show(store.sessions(args.subject), args)


def _import(store: Store, args: argparse.Namespace) -> None:
    added = []
    with terminal.progress_bars() as progress:
        for done, path in enumerate(args.files):
            progress("Importing", done, len(args.files))
            added.append(
                store.add_file([path, *args.with_files], args.subject, **file_options(args))
            )
    _show(added, args)


def _relabel(store: Store, args: argparse.Namespace) -> None:
    session = store.session(args.session)
    if args.span and not args.label:
        raise UsageError("--span says where a new label goes. Give its text with --label.")
    old, new = args.rename or (None, None)
    for text in filter(None, (args.remove, old)):
        if all(label.text != text for label in session.labels):
            raise UsageError(f"{session.id} has no label {text!r}. `gaitbelt sessions` lists them.")
    labels = [
        Label(new if new is not None and label.text == old else label.text, label.start, label.stop)
        for label in session.labels
        if not args.clear and label.text != args.remove
    ]
    if args.label is not None:
        span = [round(time_s * session.rate_hz) for time_s in args.span or (0, session.duration_s)]
        labels.append(Label(args.label, *span))
    if args.table:
        from host_sdk.files import read_labels

        labels += read_labels(
            args.table, session.rate_hz, session.start_time, on_warning=terminal.warn
        )
    store.set_labels(session.id, labels)
    if args.subject is not None:
        store.set_subject(session.id, args.subject)
    _show([store.session(session.id)], args)


def _delete(store: Store, args: argparse.Namespace) -> None:
    ids = [store.session(session_id).id for session_id in dict.fromkeys(args.sessions)]
    _confirm(f"Delete {len(ids)} session(s)", args)
    for session_id in ids:
        store.delete(session_id)
    _report_deleted(ids, args)


def _erase(store: Store, args: argparse.Namespace) -> None:
    _confirm(f"Erase {len(store.sessions(args.subject))} session(s) of {args.subject!r}", args)
    erased = store.erase_subject(args.subject)
    if not erased:
        raise StoreError(f"The store has nothing of {args.subject!r}. Check the spelling.")
    _report_deleted(erased, args)


def _confirm(question: str, args: argparse.Namespace) -> None:
    if args.yes:
        return
    if not sys.stdin.isatty():
        raise UsageError(f"{question}? This can't be undone, so add --yes.")
    print(f"{question}? This can't be undone. [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise UsageError("Nothing was deleted.")


def _report_deleted(ids: list[str], args: argparse.Namespace) -> None:
    if args.json:
        terminal.print_json({"deleted": ids})
    else:
        print(f"Deleted {len(ids)} session(s). Exports and reports made earlier are not touched.")
