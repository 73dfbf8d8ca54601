"""A folder of recordings, with a table that gives each file's person and label."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from host_sdk.errors import DataError
from host_sdk.files import read_label_table, read_recording
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Recording, list_some
from quantize.datasets._own import gather, part
from quantize.datasets._public import number
from quantize.datasets.dataset import Dataset, Walk, folded

_HEADINGS = {
    "file": ("file", "file_name", "filename", "path", "recording"),
    "subject": ("subject", "subject_id", "person", "patient", "patient_id", "participant", "id"),
    "label": ("label", "class", "group", "diagnosis", "condition", "gait"),
    "study": ("study", "site", "centre", "center"),
    "start_s": ("start",),
    "stop_s": ("stop", "end"),
}
_IN_SECONDS = re.compile(r"(_time)?(_s|_secs?|_seconds)+$")
_IN_OTHER_UNITS = re.compile(r"(start|stop|end)_(.*_)?(ms|min|minutes|samples?|frames?)")
_REQUIRED = ("file", "subject", "label")
_TABLE_NAMES = ("labels.csv", "labels.tsv", "labels.xlsx", "labels.txt")


def find_table(folder: Path) -> Path | None:
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() in _TABLE_NAMES), None)


def load(
    folder: Path, table: Path, progress: Progress = no_progress, **read_options: Any
) -> Dataset:
    warnings: list[str] = []
    rows = _rows(table, encoding=read_options.get("encoding"), on_warning=warnings.append)
    labelled = [row for row in rows if row["label"]]
    if not labelled:
        raise DataError(f"No row of {table} has a label. Fill in the label column.")
    # Every row is checked before the slow part starts.
    paths = [_locate(folder, row["file"], table) for row in labelled]
    _check_subjects(paths, labelled, table)
    recordings: dict[Path, Recording] = {}
    walks: dict[tuple[Path, int, int], Walk] = {}
    for done, (path, row) in enumerate(zip(paths, labelled, strict=True), 1):
        if path not in recordings:
            recordings[path] = read_recording(path, **read_options)
        recording = recordings[path]
        start, stop = _span(row, recording, table)
        name = row["file"] + (f" from {start / recording.rate_hz:g} s" if start else "")
        walk = Walk(name, row["subject"], row["label"], part(recording, start, stop), row["study"])
        if folded(walks.setdefault((path, start, stop), walk).label) != folded(walk.label):
            raise DataError(f"{table} gives {name} two labels. Keep one of the rows.")
        progress("Reading recordings", done, len(labelled))
    warnings += [text for recording in recordings.values() for text in recording.warnings]
    if unlabelled := [row["file"] for row in rows if not row["label"]]:
        warnings.append(f"Left out for want of a label: {list_some(unlabelled)}.")
    return gather("own files", list(walks.values()), warnings)


def _rows(table: Path, **options: Any) -> list[dict[str, str]]:
    rows = read_label_table(table, **options)
    if not rows:
        raise DataError(f"{table} has no rows. Give it a header and a row for each recording.")
    if other := next(filter(_IN_OTHER_UNITS.fullmatch, rows[0]), None):
        raise DataError(f"{table} has a column {other}. Give spans in seconds: start_s and stop_s.")
    titles = {_IN_SECONDS.sub("", title): title for title in rows[0]}
    heading = {
        field: next((titles[name] for name in names if name in titles), "")
        for field, names in _HEADINGS.items()
    }
    if absent := [field for field in _REQUIRED if not heading[field]]:
        raise DataError(
            f"{table} has no {' or '.join(absent)} column; it has {list_some(list(rows[0]), 8)}."
            " Head three columns file, subject and label."
        )
    named = [{f: row.get(h, "").strip() if h else "" for f, h in heading.items()} for row in rows]
    return [row for row in named if any(row.values())]


def _locate(folder: Path, name: str, table: Path) -> Path:
    """Allows for Windows: backslashes, any case, and a suffix that Explorer hid."""
    path = folder / name.replace("\\", "/")
    if path.is_file():
        return path.resolve()
    beside = sorted(path.parent.iterdir()) if name and path.parent.is_dir() else []
    alike = [p for p in beside if folded(path.name) in (folded(p.name), folded(p.stem))]
    if len(alike) == 1 and alike[0].is_file():
        return alike[0].resolve()
    raise DataError(
        f"{table} lists {name!r}, which is not a file in {folder}."
        " Give each file's whole name, relative to that folder."
    )


def _check_subjects(paths: Sequence[Path], rows: Sequence[Mapping[str, str]], table: Path) -> None:
    walker: dict[Path, str] = {}
    for path, row in zip(paths, rows, strict=True):
        if not row["subject"]:
            raise DataError(
                f"{table} gives no subject for {row['file']}. Fill it in: accuracy can be"
                " judged only if it is known whose walk is whose."
            )
        if folded(walker.setdefault(path, row["subject"])) != folded(row["subject"]):
            raise DataError(
                f"{table} gives {row['file']} to both {walker[path]} and {row['subject']}."
                " Correct one of the rows."
            )


def _span(row: Mapping[str, str], recording: Recording, table: Path) -> tuple[int, int]:
    start_s = number(row["start_s"].replace(",", ".") or 0)
    stop_s = number(row["stop_s"].replace(",", ".") or recording.duration_s)
    if start_s is None or stop_s is None or not 0 <= start_s < min(stop_s, recording.duration_s):
        raise DataError(
            f"{table} gives {row['file']} a span from {row['start_s']!r} to {row['stop_s']!r}."
            f" Give seconds from its first sample; it lasts {recording.duration_s:.1f} s."
        )
    return round(start_s * recording.rate_hz), min(
        round(stop_s * recording.rate_hz), len(recording)
    )
