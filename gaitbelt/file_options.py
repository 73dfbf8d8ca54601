"""The options of every command that reads recordings."""

import argparse
from os import PathLike
from typing import Any

from gaitbelt.terminal import warn
from host_sdk.files import read_recording
from host_sdk.recording import Recording


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rate", type=float, metavar="HZ", help="for a file that states no rate")


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"rate_hz": args.rate}


def read_file(path: str | PathLike[str], args: argparse.Namespace) -> Recording:
    recording = read_recording(path, **file_options(args))
    for warning in recording.warnings:
        warn(warning)
    return recording
