"""The options of every command that reads recordings."""

import argparse
from collections.abc import Iterator
from os import PathLike
from typing import Any

from edge.channels import IMU_SITES, SIDES
from gaitbelt.terminal import progress_bars, warn
from host_sdk.files import read_chunks, read_recording
from host_sdk.files.options import DATE_ORDERS, DECIMAL_MARKS
from host_sdk.recording import Recording

_PASSED_AS_THEY_ARE = (
    *("site", "side", "label_table", "part", "encoding"),
    *("decimal", "dates", "skip_bad_rows", "ignore_time"),
)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files (see docs/files.md)").add_argument

    def add_repeated(option: str, **settings: Any) -> None:
        add(option, action="append", default=[], **settings)

    add("--rate", type=float, metavar="HZ", help="for a file that states no rate")
    sites = f"where a lone IMU was worn: {', '.join(IMU_SITES)} (default: waist)"
    add_repeated("--site", choices=IMU_SITES, metavar="SITE", help=sites)
    add_repeated("--side", choices=SIDES, help="which foot a lone insole was under")
    add_repeated("--with", dest="with_files", metavar="FILE", help="more of the same recording")
    add_repeated("--units", type=_pair, metavar="QUANTITY=UNIT", help="such as acc=g or gyr=rad/s")
    add_repeated("--column", type=_pair, metavar="TITLE=NAME", help="such as '2=waist_acc_x (g)'")
    add("--label-table", metavar="FILE", help="a table of start, stop and label")
    add("--part", metavar="NAME", help="a workbook's sheet, or a MATLAB file's trial")
    add("--encoding", metavar="NAME", help="the code page of text that isn't UTF-8 or Western")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark, where 1,234 may be either")
    add("--dates", choices=DATE_ORDERS, help="the order, where 01/02/2024 may be either")
    add("--skip-bad-rows", action="store_true", help="read damaged rows as gaps")
    add("--ignore-time", action="store_true", help="take rows as evenly spaced, at --rate")


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.rpartition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key.strip(), value.strip()


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_recording` and `read_chunks` that the user gave."""
    options = {name: getattr(args, name) for name in _PASSED_AS_THEY_ARE}
    options |= {"units": dict(args.units), "columns": dict(args.column)}
    given = {name: value for name, value in options.items() if value}
    return given if args.rate is None else given | {"rate_hz": args.rate}


def read_file(path: str | PathLike[str], args: argparse.Namespace) -> Recording:
    with progress_bars() as progress:
        recording = read_recording(
            [path, *args.with_files], progress=progress, **file_options(args)
        )
    for warning in recording.warnings:
        warn(warning)
    return recording


def read_file_chunks(path: str | PathLike[str], args: argparse.Namespace) -> Iterator[Recording]:
    with progress_bars() as progress:
        for chunk in read_chunks([path, *args.with_files], progress=progress, **file_options(args)):
            for warning in chunk.warnings:
                warn(warning)
            yield chunk
