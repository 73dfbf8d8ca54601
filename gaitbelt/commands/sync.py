"""Move a unit's finished sessions into a store. An interrupted sync resumes where it stopped.

With --watch it is the home hub: it syncs every paired unit whenever that is in Bluetooth range.
"""

import argparse
import asyncio
import contextlib
import signal
import sys
from datetime import datetime
from pathlib import Path

import host_sdk
from gaitbelt import terminal
from gaitbelt.session_listing import print_sessions, session_json
from gaitbelt.unit_options import add_unit_options, open_unit
from host_sdk.errors import UsageError
from host_sdk.known_units import known_units
from host_sdk.store import Store, StoredSession


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_unit_options(parser, required=False)
    parser.add_argument("--store", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--watch", action="store_true", help="run until interrupted; --ble limits it to one unit"
    )
    parser.add_argument(
        "--every",
        type=terminal.seconds,
        default=600.0,
        metavar="SECONDS",
        help="with --watch, how often to sync a unit that stays in range (default 600)",
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    if args.watch:
        _be_the_hub(args)
    elif args.port or args.ble:
        _sync_once(args)
    else:
        raise UsageError("Say which unit, with --port or --ble, or give --watch for all paired.")


def _sync_once(args: argparse.Namespace) -> None:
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


def _be_the_hub(args: argparse.Namespace) -> None:
    if args.port:
        raise UsageError("--watch works over Bluetooth. Leave out --port, or --watch.")
    synced: list[StoredSession] = []
    with contextlib.suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(_watch(args, synced))
    if args.json:
        terminal.print_json({"sessions": [session_json(session) for session in synced]})


async def _watch(args: argparse.Namespace, synced: list[StoredSession]) -> None:
    task = asyncio.current_task()
    with contextlib.suppress(NotImplementedError, RuntimeError):  # on Windows, or in a thread
        asyncio.get_running_loop().add_signal_handler(
            signal.SIGTERM, lambda: task and task.cancel()
        )
    output = sys.stderr if args.json else sys.stdout
    if names := args.ble or ", ".join(known_units().values()):
        print(terminal.printable(f"Watching for {names}. Ctrl-C ends."), file=output, flush=True)
    with terminal.progress_bars() as progress:
        options = {"every_s": args.every, "timeout_s": args.timeout, "progress": progress}
        async with contextlib.aclosing(host_sdk.watch(args.store, args.ble, **options)) as visits:
            async for visit in visits:
                synced += visit.sessions if args.json else ()
                line = f"{datetime.now():%Y-%m-%d %H:%M:%S} {visit.name}: {_outcome(visit)}"
                print(terminal.printable(line), file=output, flush=True)


def _outcome(visit: "host_sdk.Visit") -> str:
    if visit.error:
        return str(visit.error)
    if not visit.sessions:
        return "nothing to sync."
    length = terminal.duration(sum(session.duration_s for session in visit.sessions))
    return f"synced {len(visit.sessions)} session(s), {length}."
