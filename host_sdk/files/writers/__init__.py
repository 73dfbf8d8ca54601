"""One module a format. Each has `write(stream, path)`, and may put more files beside `path`."""

import importlib
import os
import tempfile
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from host_sdk.errors import RecordingError, UsageError
from host_sdk.files.stream import as_stream
from host_sdk.recording import Recording

SUFFIXES = {"csv": ".csv", "parquet": ".parquet", "edf": ".edf", "wfdb": ".hea", "fhir": ".json"}
_WFDB_PARTS = (".hea", ".dat", ".lab")


def write_recording(
    recording: Recording | Iterable[Recording], path: str | PathLike[str], format: str | None = None
) -> list[Path]:
    """Writes a recording, or its consecutive chunks in bounded memory, and names the files made.

    `format` is "csv", "parquet", "edf", "wfdb" or "fhir"; by default, the one that the suffix
    shows. Files that exist are replaced, but only once the new ones are whole.
    """
    format = chosen_format(Path(path), format)
    files = files_of(Path(path), format)
    writer = importlib.import_module(f"{__name__}.{format}")
    return write_whole(files, lambda staged: writer.write(as_stream(recording), staged))


def chosen_format(path: Path, format: str | None) -> str:
    by_suffix = {suffix: name for name, suffix in SUFFIXES.items()}
    format = format or by_suffix.get(path.suffix.lower())
    if format not in SUFFIXES:
        raise UsageError(
            f"{path}: the format is not known. End the name in {', '.join(by_suffix)},"
            f" or give a format: {', '.join(SUFFIXES)}."
        )
    return format


def files_of(path: Path, format: str) -> list[Path]:
    """Every file that writing to `path` may make."""
    if path.is_dir():
        raise RecordingError(f"{path} is a folder. Name a file in it.")
    return [path.with_suffix(part) for part in _WFDB_PARTS] if format == "wfdb" else [path]


def write_whole(files: list[Path], write: Callable[[Path], None]) -> list[Path]:
    """`write` makes the first file, and any of the others, in a folder of their own."""
    target = files[0]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gaitbelt-", dir=target.parent) as stage:
            write(Path(stage, target.name))
            written = [file for file in files if Path(stage, file.name).exists()]
            for file in written:
                with Path(stage, file.name).open("r+b") as finished:
                    os.fsync(finished.fileno())
            for file in reversed(files):  # a header last, as it names the others
                if file in written:
                    Path(stage, file.name).replace(file)
                else:
                    file.unlink(missing_ok=True)
    except OSError as error:
        raise RecordingError(
            f"{target}: can't be written ({error.strerror or error})."
            " Check the folder, its permissions and the free space."
        ) from None
    return written
