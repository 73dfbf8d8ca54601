"""Finds and runs the programs that builds need."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from host_sdk.errors import MissingToolError

_OUTPUT_LINES_SHOWN = 15


def find_program(name: str, debian_packages: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise MissingToolError(
            f"{name} is not installed. Install it (on Debian: apt-get install {debian_packages}),"
            " or use `--kind python`, which needs nothing."
        )
    return path


def run_program(command: Sequence[str | Path], folder: Path, advice: str) -> str:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        ending = "\n".join((done.stdout + done.stderr).splitlines()[-_OUTPUT_LINES_SHOWN:])
        raise MissingToolError(f"{Path(command[0]).name} failed. {advice}\n{ending}")
    return done.stdout
