"""Files that only their owner can read, written so that they outlast a power cut."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from host_sdk.errors import StoreError

FILE_MODE = 0o600
FOLDER_MODE = 0o700


def open_private(path: Path) -> BinaryIO:
    """For reading and writing, created if need be, and never emptied."""
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
    return os.fdopen(os.open(path, flags, FILE_MODE), "r+b")


def move_durably(source: Path, target: Path) -> None:
    source.replace(target)
    if sys.platform != "win32":  # which can't open a folder, and journals renames itself
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def storing(folder: Path) -> Iterator[None]:
    """Turns the disk's and SQLite's errors into ours."""
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise StoreError(
            f"The store {folder} can't be used: {cause}. Check the path, its permissions and the"
            " free space. A unit keeps each session until it is stored."
        ) from error
    except sqlite3.DatabaseError as error:
        raise StoreError(
            f"The index of the store {folder} is damaged ({error}). Restore index.sqlite from a"
            " backup, or move it away to have it rebuilt from the logs, without later label edits."
        ) from error
