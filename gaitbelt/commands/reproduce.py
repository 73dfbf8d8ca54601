"""Rerun a paper's experiments, and show its figures beside ours: under its split, and by person."""

import argparse
import textwrap

from gaitbelt.terminal import add_json_option, print_json, print_table, printable, progress_bars
from quantize.papers import PAPERS, reproduce
from quantize.papers.results import Reproduction, Row, Table

_HEADER = ("paper", "ours, paper's split", "ours, by person", "by person, int8")
_TEXT_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = f"one of {', '.join(PAPERS)}; leave it out for a list"
    parser.add_argument("name", metavar="NAME", nargs="?", help=names)
    sizes = parser.add_mutually_exclusive_group()
    for size, text in (
        ("full", "the published networks and whole sweeps: hours to days, not minutes"),
        ("tiny", "only check that it all runs; the figures mean nothing"),
    ):
        sizes.add_argument(f"--{size}", action="store_const", const=size, dest="size", help=text)
    parser.add_argument("--seed", type=int, default=0, help="for splits and training (default: 0)")
    add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    if args.name is None:
        print_json(PAPERS) if args.json else print_table(("name", "paper"), PAPERS.items())
        return
    with progress_bars() as progress:
        result = reproduce(args.name.lower(), args.size or "narrow", args.seed, progress)
    print_json(result.to_dict()) if args.json else _print(result)


def _print(result: Reproduction) -> None:
    print(result.paper)
    splits = [f"The paper's split: {result.paper_split}", f"By person: {result.person_split}"]
    _print_list("Data", result.data + splits)
    for table in result.tables:
        gap = table.unit == "share"
        print(f"\n{table.title} ({'%' if gap else table.unit})")
        header = ("", *_HEADER, "gap between splits") if gap else ("", *_HEADER)
        print_table(header, [_cells(table, row)[: len(header)] for row in table.rows])
    _print_list("Also found", result.notes)
    _print_list("Departures from the paper", result.departures)


def _cells(table: Table, row: Row) -> list[str]:
    scale = 100 if table.unit == "share" else 1
    figures = (row.paper, row.paper_split, row.by_person, row.by_person_int8)
    cells = ["-" if figure is None else f"{scale * figure:.1f}" for figure in figures]
    if row.paper_split is None or row.by_person is None:
        return [row.label, *cells, "-"]
    return [row.label, *cells, f"{scale * (row.paper_split - row.by_person):+.1f}"]


def _print_list(title: str, lines: list[str]) -> None:
    if lines:
        print(f"\n{title}")
    for line in lines:
        print(
            textwrap.fill(printable(line), _TEXT_WIDTH, initial_indent="- ", subsequent_indent="  ")
        )
