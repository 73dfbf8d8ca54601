"""From what a user names to a data set."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from host_sdk.errors import DataError
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import list_some
from quantize.datasets import folder as own_folder, gaitndd, gaitpdb, gist, truong
from quantize.datasets.dataset import Dataset, folded
from quantize.datasets.sessions import from_sessions


@dataclass(frozen=True)
class PublicSet:
    load: Callable[[Path | None, Progress], Dataset]
    folder_name: str
    files: str  # a regular expression for its recordings' names
    credit: str


PUBLIC_SETS = {
    "gaitpdb": PublicSet(gaitpdb.load, "gaitpdb", gaitpdb.FILES, gaitpdb.CREDIT),
    "gaitpdb-stages": PublicSet(gaitpdb.load_stages, "gaitpdb", gaitpdb.FILES, gaitpdb.CREDIT),
    "gaitndd": PublicSet(gaitndd.load, "gaitndd", gaitndd.FILES, gaitndd.CREDIT),
    "gist": PublicSet(gist.load, "gist", gist.FILES, gist.CREDIT),
    "truong": PublicSet(truong.load, "truong", truong.FILES, truong.CREDIT),
}


def load_dataset(
    source: str | Path,
    *,
    labels: str | Path | None = None,
    classes: Sequence[str] | None = None,
    expected: str | None = None,
    progress: Progress = no_progress,
    **read_options: Any,
) -> Dataset:
    """`source` is a public set's name or folder, a store, or a folder with a table of `labels`.

    `classes` keeps those labels alone, in that order. `expected` is the public set to try first
    on a folder, since one folder may serve two tasks.
    """
    if isinstance(source, str) and source in PUBLIC_SETS and labels is None:
        data = PUBLIC_SETS[source].load(None, progress)
    else:
        table = None if labels is None else Path(labels)
        data = _load_folder(Path(source), table, classes, expected, progress, read_options)
    return data if classes is None else keep_classes(data, classes)


def _load_folder(
    folder: Path,
    table: Path | None,
    classes: Sequence[str] | None,
    expected: str | None,
    progress: Progress,
    read_options: dict[str, Any],
) -> Dataset:
    from host_sdk.store import Store, is_store

    if not folder.is_dir():
        raise DataError(
            f"{folder} is neither a folder nor one of {', '.join(PUBLIC_SETS)}."
            " Give a data set's name, a store, or a folder of recordings."
        )
    if table is None and is_store(folder):
        return from_sessions(Store(folder, create=False), classes=classes, progress=progress)
    if table := table or own_folder.find_table(folder):
        return own_folder.load(folder, table, progress, **read_options)
    for name in sorted(PUBLIC_SETS, key=lambda name: name != expected):
        if count_files(PUBLIC_SETS[name], folder):
            return PUBLIC_SETS[name].load(folder, progress)
    raise DataError(
        f"{folder} is not a store or a public data set, and has no labels.csv."
        " Give --labels a table with the columns file, subject and label."
    )


def count_files(public: PublicSet, folder: Path) -> int:
    return sum(bool(re.fullmatch(public.files, path.name)) for path in folder.rglob("*"))


def keep_classes(data: Dataset, classes: Sequence[str]) -> Dataset:
    spelling = {folded(name): name for name in data.classes}
    if absent := [name for name in classes if folded(name) not in spelling]:
        raise DataError(
            f"No walk is labelled {list_some(absent)}. Choose among {list_some(data.classes, 12)}."
        )
    kept = dict.fromkeys(spelling[folded(name)] for name in classes)
    return data.relabel(lambda walk: walk.label, list(kept))
