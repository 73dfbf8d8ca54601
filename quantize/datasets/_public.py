"""What the loaders of public data sets share."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from host_sdk.errors import DataError
from host_sdk.paths import data_folder
from host_sdk.progress import Progress
from quantize.datasets.dataset import Walk

_TALLEST_M = 3.0


def find_files(name: str, folder: Path | str | None, pattern: str, advice: str) -> list[Path]:
    """A set's files at any depth, since archives unpack into folders of their own."""
    root = data_folder() / name if folder is None else Path(folder)
    wanted = re.compile(pattern)
    found = {path.name: path for path in sorted(root.rglob("*")) if wanted.fullmatch(path.name)}
    if not found:
        raise DataError(f"{root} holds no {name} recordings. {advice}")
    return [found[file_name] for file_name in sorted(found)]


def read_walks(
    name: str, paths: Sequence[Path], read: Callable[[Path], Walk], progress: Progress
) -> tuple[Walk, ...]:
    walks = []
    for path in paths:
        walks.append(read(path))
        progress(f"Reading {name}", len(walks), len(paths))
    return tuple(walks)


def number(text: object) -> float | None:
    """None for each of the publishers' ways to say that a value is missing."""
    try:
        value = float(str(text))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def height_m(text: object) -> float | None:
    """Tables give metres in some rows and centimetres in others."""
    height = number(text)
    return height / 100 if height is not None and height > _TALLEST_M else height
