"""Takes uploaded files into the store. No name that a page sends is used as it comes."""

import argparse
import asyncio
import logging
import os
import re
import shlex
import tempfile
import threading
from collections.abc import AsyncIterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NoReturn

from gaitbelt.file_options import add_file_options, file_options
from host_sdk import GaitbeltError, RecordingError, Store, StoredSession, UsageError

MOST_BYTES = 2 << 30
_MOST_FILES = 32
_LONGEST_NAME = 60  # characters, each of up to four bytes
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"The reading options can't be used: {message}.")


class _Warnings(logging.Handler):
    """Collects what this thread logs."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.messages.append(record.getMessage())


def reading_options(typed: str) -> dict[str, Any]:
    """The command line's options for files, which is what a reader's errors ask for."""
    parser = _Parser(add_help=False)
    add_file_options(parser)
    try:
        args = parser.parse_args(shlex.split(typed))
    except ValueError as error:
        if isinstance(error, UsageError):
            raise
        parser.error("a quotation mark is not closed")
    if args.with_files or args.label_table:
        raise UsageError("Options can't name files here. Choose the files together instead.")
    return file_options(args)


async def import_upload(
    store: Store,
    files: Sequence[tuple[str, int]],
    content: AsyncIterator[bytes],
    subject: str | None,
    options: dict[str, Any],
) -> tuple[StoredSession, list[str]]:
    """`files` are the names and sizes of one recording's files, which `content` holds in turn."""
    names = [safe_name(name) for name, _ in files]
    if not 0 < len({name.casefold() for name in names}) == len(names) <= _MOST_FILES:
        raise UsageError(f"Choose from 1 to {_MOST_FILES} files, each with a name of its own.")
    with tempfile.TemporaryDirectory(prefix="upload-", dir=store.folder / "incoming") as folder:
        paths = [Path(folder, name) for name in names]
        await _receive(content, paths, [size for _, size in files])
        headers = [path for path in paths if path.suffix.lower() == ".hea"]  # they name the rest
        return await asyncio.to_thread(_add, store, headers or paths, subject, options)


def safe_name(name: str) -> str:
    """Readers go by names, so as much is kept as is harmless on any system."""
    name = re.sub(r"[^\w .()+,-]", "_", PureWindowsPath(name).name)[-_LONGEST_NAME:].strip(" .")
    return f"_{name}" if not name or _DEVICES.match(name) else name


async def _receive(content: AsyncIterator[bytes], paths: list[Path], sizes: list[int]) -> None:
    piece = b""
    for path, left in zip(paths, sizes, strict=True):
        with path.open("xb") as file:
            while left > 0:
                piece = piece or await anext(content, b"")
                if not piece:
                    raise UsageError(f"{path.name} arrived cut short. Choose it again.")
                written = file.write(piece[:left])
                piece, left = piece[written:], left - written


def _add(
    store: Store, paths: list[Path], subject: str | None, options: dict[str, Any]
) -> tuple[StoredSession, list[str]]:
    folder, warnings = f"{paths[0].parent}{os.sep}", _Warnings()
    known = {entry.id for entry in store.sessions()}
    logging.getLogger("host_sdk").addHandler(warnings)
    try:
        entry = store.add_file(paths, None, **options)
    except GaitbeltError as error:
        raise RecordingError(str(error).replace(folder, "")) from error
    finally:
        logging.getLogger("host_sdk").removeHandler(warnings)
    if entry.id in known:
        return entry, ["The store has this recording already, so nothing was changed."]
    if subject:
        store.set_subject(entry.id, subject)
    return entry, [message.replace(folder, "") for message in warnings.messages]
