"""What is slow to work out from a session, kept beside it so that it is erased along with it."""

import json
import os
import tempfile
import threading
import zipfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge import VERSION
from host_sdk import StoredSession, StoreError

_FORMAT = 1
_building: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)


@dataclass(frozen=True)
class Derived:
    facts: dict[str, Any]  # whatever JSON can hold
    arrays: dict[str, NDArray[Any]]


def derive(entry: StoredSession, name: str, build: Callable[[], Derived]) -> Derived:
    if kept := recall(entry, name):
        return kept
    with _building[_path(entry, name)]:
        if kept := recall(entry, name):
            return kept
        stamp, built = _stamp(entry), build()
        with suppress(OSError):  # a full disk costs time, not the answer
            _keep(entry, name, stamp, built)
        return built


def recall(entry: StoredSession, name: str) -> Derived | None:
    """None unless it is whole, and made by this release from the session as it now is."""
    try:
        with _path(entry, name).open("rb") as file, np.load(file) as kept:
            stamp, facts = json.loads(kept["about"].tobytes())
            if stamp == _stamp(entry):
                return Derived(facts, {key: kept[key] for key in kept if key != "about"})
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        pass
    return None


def _keep(entry: StoredSession, name: str, stamp: list[object], built: Derived) -> None:
    path, about = _path(entry, name), json.dumps([stamp, built.facts]).encode()
    descriptor, scratch = tempfile.mkstemp(".partial", f"{path.name}.", path.parent)  # private
    try:
        with os.fdopen(descriptor, "wb") as file:
            np.savez(file, allow_pickle=False, about=np.frombuffer(about, np.uint8), **built.arrays)
        Path(scratch).replace(path)
    finally:
        Path(scratch).unlink(missing_ok=True)
        if not entry.path.exists():  # it was deleted while this was worked out
            path.unlink(missing_ok=True)


def _path(entry: StoredSession, name: str) -> Path:
    return entry.path.with_name(f"{entry.id}.{name}.npz")


def _stamp(entry: StoredSession) -> list[object]:
    try:
        return [_FORMAT, VERSION, entry.samples, entry.path.stat().st_size]
    except OSError:
        raise StoreError(f"The file of {entry.id} is gone. Restore it, or delete it.") from None
