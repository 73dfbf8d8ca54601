"""Open the companion app: wear a unit, acquire, review, train and test, in a browser."""

import argparse
import contextlib
import threading
import webbrowser
from pathlib import Path

import platformdirs

from firmware_tools.keys import load_signing_key
from gaitbelt import terminal
from gaitbelt.app.server import Server
from gaitbelt.app.station import Link
from gaitbelt.unit_options import add_unit_options
from host_sdk import Store, UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--store", type=Path, metavar="DIR", help="default: one in your user's data folder")
    add_unit_options(parser, required=False)
    add("--key", type=Path, metavar="FILE", help="signs models for a locked unit")
    add("--http-port", type=int, default=0, metavar="N", help="default: any that is free")
    add("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> None:
    if args.port and args.port.isdecimal():
        raise UsageError(f"--port is the unit's serial port. Try --http-port {args.port}.")
    if args.key:
        load_signing_key(args.key)
    link = Link(args.port, args.ble, args.timeout) if args.port or args.ble else None
    store = Store(args.store or platformdirs.user_data_path("gaitbelt") / "store")
    server = Server(store, link, http_port=args.http_port, key=args.key)
    print(server.url)
    print(f"Sessions are kept in {terminal.printable(store.folder)}. Ctrl-C ends.", flush=True)
    if not args.no_browser:
        threading.Thread(target=webbrowser.open, args=[server.single_use_url], daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        server.run()
