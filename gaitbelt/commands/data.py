"""Download public data sets, or list those that are here."""

import argparse
from pathlib import Path

from gaitbelt.terminal import add_json_option, print_json, print_table, printable, progress_bars
from host_sdk.paths import data_folder
from quantize.datasets.download import VERSIONS, download
from quantize.datasets.sources import PUBLIC_SETS, count_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    get = actions.add_parser("get", help="download a set from PhysioNet, or finish downloading it")
    get.add_argument("name", choices=VERSIONS)
    get.add_argument("--to", type=Path, metavar="DIR", help="default: where `train` looks")
    get.add_argument("--url", help="the address of a mirror of the set's folder")
    add_json_option(get)
    add_json_option(actions.add_parser("list", help="show which sets are here"))


def run(args: argparse.Namespace) -> None:
    (_get if args.action == "get" else _list)(args)


def _get(args: argparse.Namespace) -> None:
    with progress_bars() as progress:
        done = download(args.name, args.to, args.url, progress)
    credit = PUBLIC_SETS[args.name].credit
    if args.json:
        print_json({"name": args.name, **vars(done), "credit": credit})
        return
    print(f"{printable(done.folder)}: {done.files} files checked, {done.fetched} of them new.")
    print(f"Credit: {credit}.")


def _list(args: argparse.Namespace) -> None:
    rows = []
    for name, public in PUBLIC_SETS.items():
        folder = data_folder() / public.folder_name
        rows.append((name, count_files(public, folder), folder, public.credit))
    header = ("name", "recordings", "folder", "credit")
    if args.json:
        print_json([dict(zip(header, row, strict=True)) for row in rows])
    else:
        print_table(header, rows)
