"""Make a signing key, or lock a unit so that it takes only models signed with one."""

import argparse
from pathlib import Path

from firmware_tools.keys import create_key, lock_unit
from gaitbelt.unit_options import add_unit_options, open_unit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    create = actions.add_parser("create", help="write a new private key")
    create.add_argument("file", type=Path)
    lock = actions.add_parser("lock", help="give a unit the public half of a key, over its cable")
    lock.add_argument("file", type=Path, help="the private or the public key")
    add_unit_options(lock)
    unlock = actions.add_parser("unlock", help="remove a unit's key, over its cable")
    unlock.set_defaults(file=None)
    add_unit_options(unlock)


def run(args: argparse.Namespace) -> None:
    if args.action == "create":
        create_key(args.file)
        print(f"Wrote {args.file}. Keep it secret; `gaitbelt key lock` ties a unit to it.")
        return
    with open_unit(args) as unit:
        unit.run(lambda connected: lock_unit(connected, args.file))
    if args.file:
        print("The unit now takes only models flashed with --key and the private key.")
    else:
        print("The unit is open: it takes unsigned models.")
