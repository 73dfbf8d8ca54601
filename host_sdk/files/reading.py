"""Opening a recording, whatever its format and however many files it is in."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from host_sdk.errors import RecordingError, UsageError
from host_sdk.files.joining import joined, suggested_site
from host_sdk.files.label_tables import labels_in
from host_sdk.files.options import ReadOptions
from host_sdk.files.readers import read_any
from host_sdk.files.screening import screened
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream, chunks, whole
from host_sdk.recording import Label, Recording

FilePath = str | PathLike[str]

_MOST_FILES_IN_A_FOLDER = 32


def read_recording(path: FilePath | Sequence[FilePath], **options: Any) -> Recording:
    """Reads a file of any known format. Several files, or a folder, are joined as one recording.

    The options are `rate_hz`, `site`, `side`, `units`, `columns`, `label_table`, `part`,
    `encoding`, `decimal`, `dates`, `skip_bad_rows`, `ignore_time` and `progress`: see
    docs/files.md. Whatever was inferred or lost is told in the recording's `warnings`.
    """
    paths = _paths(path)
    return whole(_open(paths, **options), paths[0])


def read_chunks(path: FilePath | Sequence[FilePath], **options: Any) -> Iterator[Recording]:
    """Like `read_recording`, in consecutive pieces of at most 16 MB.

    A piece's labels and start time are its own, and a warning comes with the piece at which it
    became known.
    """
    return chunks(_open(_paths(path), **options))


def _paths(given: FilePath | Sequence[FilePath]) -> list[Path]:
    paths = []
    for path in map(Path, [given] if isinstance(given, str | PathLike) else given):
        paths += _files_in(path) if path.is_dir() else [path]
    if not paths:
        raise UsageError("No file was named. Give at least one.")
    return paths


def _files_in(folder: Path) -> list[Path]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in (".txt", ".csv", ".tsv", ".asf")
        and not path.name.startswith((".", "sensorspec"))
    ]
    if not 0 < len(files) <= _MOST_FILES_IN_A_FOLDER:
        raise RecordingError(
            f"{folder}: is a folder, and not one of a few sensors' exports. Name a file."
        )
    return files


def _open(
    paths: list[Path],
    site: str | Sequence[str] | None = None,
    side: str | Sequence[str] | None = None,
    label_table: FilePath | None = None,
    **keywords: Any,
) -> Stream:
    options = ReadOptions(**{key: value for key, value in keywords.items() if value is not None})
    each = zip(paths, _for_each("site", site, paths), _for_each("side", side, paths), strict=True)
    streams = [
        _open_file(path, replace(options, site=its_site, side=its_side), len(paths) == 1)
        for path, its_site, its_side in each
    ]
    stream = joined(paths, streams, options.ignore_time) if len(paths) > 1 else streams[0]
    if label_table is None:
        return stream
    return _with_labels(stream, Source(Path(label_table), replace(options, part=None)))


def _for_each(what: str, given: str | Sequence[str] | None, paths: list[Path]) -> list[str | None]:
    values: list[str | None] = [given] if isinstance(given, str) else [*(given or ())]
    values = values or [None]
    if len(values) not in (1, len(paths)):
        raise UsageError(
            f"There are {len(values)} {what}s for {len(paths)} files. Give one, or one for each."
        )
    return values * (len(paths) // len(values))


def _open_file(path: Path, options: ReadOptions, is_alone: bool) -> Stream:
    hint = None if options.site else suggested_site(path)
    source = Source(path, options if is_alone or not hint else replace(options, site=hint))
    stream = screened(source, read_any(source))
    sites = {name.split("_acc_")[0] for name in stream.names if "_acc_" in name}
    if is_alone and sites == {"waist"} and hint not in (None, "waist"):
        source.warn(f"its IMU was read as the waist's; if it is the {hint}'s, pass --site {hint}.")
    elif not is_alone and sites == {hint}:
        source.warn(f"read as the {hint} IMU, going by the file's name or sensorspec.json.")
    return stream


def _with_labels(stream: Stream, table: Source) -> Stream:
    """The table's labels take the place of the file's own."""
    labels = list(labels_in(table, stream.rate_hz, stream.start_time))
    stream.warnings += table.warnings

    def blocks() -> Iterator[Samples]:
        length = 0
        for block in stream.blocks:
            length += len(block)
            yield block
        if late := [label for label in labels if label.start > length]:
            raise table.error(
                f"{late[0].text!r} starts at {late[0].start / stream.rate_hz:g} s, but the"
                f" recording lasts {length / stream.rate_hz:g} s. If the times are not seconds,"
                " put their unit in the header, as in `start (ms)` or `start (samples)`."
            )
        labels[:] = [Label(label.text, label.start, min(label.stop, length)) for label in labels]

    return replace(stream, blocks=blocks(), labels=labels)
