"""PhysioNet's WFDB records, named by their header or by any of their signal files."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from host_sdk.errors import GaitbeltError
from host_sdk.files.limits import check_shape, rows_per_chunk
from host_sdk.files.own_formats import NOTE_KEY, read_note
from host_sdk.files.signals import signal_columns
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream
from host_sdk.files.timing import choose_rate
from host_sdk.files.unit_checks import settle_units

_RECORD_LINE = re.compile(r"[-\w]+\s+(\d+)(?:\s+([\d.]+)\S*(?:\s+(\d+).*)?)?")
_SIGNAL_LINE = re.compile(
    r"(\S*[^\d\s.+-]\S*)\s+(8|16|24|32|61|80|160|212|31[01]|5\d\d)\b\S*(\s.*)?"
)
_MAX_HEADER_BYTES = 10**7
_STAGED = "record"


def read(source: Source) -> Stream | None:
    lines = _header_lines(source)
    folder = source.path.parent
    if lines is None:
        lines = _lines_of_header_beside(source)
    if lines is None:
        return None
    files = _signal_files(source, lines)
    with _staged(source, lines, folder, files) as (wfdb, record):
        header = wfdb.rdheader(record)
        length = header.sig_len or None
    note_text = "".join(c.split(" ", 1)[1] for c in header.comments if c.startswith(NOTE_KEY + " "))
    note = read_note(source, note_text) if note_text else {}
    names = [name or "" for name in header.sig_name]
    units = list(note["units"].values()) if note.get("units", {}).keys() == set(names) else None
    columns = signal_columns(source, names, units or header.units, bool(note))
    rate_hz = choose_rate(source, note.get("rate_hz", float(header.fs)))
    check_shape(source.path, rate_hz, len(columns), length or 0)

    def scan() -> Iterator[Samples]:
        rows = rows_per_chunk(header.n_sig)
        with _staged(source, lines, folder, files) as (wfdb, record):
            for start in range(0, length or 1, rows):
                stop = length and min(start + rows, length)
                yield wfdb.rdrecord(record, start, stop).p_signal[:, list(columns)]
                source.report(stop / length if stop and length else 1)

    channels, factors = settle_units(source, [*columns.values()], scan, rate_hz, trusted=bool(note))
    started = header.base_date and header.base_time
    return Stream(
        *("wfdb", rate_hz, channels, (block * factors for block in scan()), source.warnings),
        labels=note.get("labels", []),
        subject=note.get("subject"),
        start_time=note.get("start_time")
        or (datetime.combine(header.base_date, header.base_time) if started else None),
    )


def _header_lines(source: Source) -> list[str] | None:
    if source.size > _MAX_HEADER_BYTES or source.is_workbook or not source.is_text:
        return None
    first = [line.strip() for line in next(source.batches(), [])[:1000]]
    specs = [line for line in first if line and not line.startswith("#")]
    if not (specs and _RECORD_LINE.fullmatch(specs[0])):
        return None
    lines = [line.strip() for batch in source.batches() for line in batch if line.strip()]
    specs = [line for line in lines if not line.startswith("#")]
    return lines if len(specs) > 1 and _SIGNAL_LINE.fullmatch(specs[1]) else None


def _lines_of_header_beside(source: Source) -> list[str] | None:
    """A signal file is bare numbers: only a header that names it shows what it is."""
    header = source.path.with_suffix(".hea")
    if not header.is_file() or header == source.path or not header.stat().st_size:
        return None
    lines = _header_lines(Source(header, source.options))
    return lines if lines and any(line.split()[0] == source.path.name for line in lines) else None


def _signal_files(source: Source, lines: list[str]) -> list[str]:
    record, *signals = [line for line in lines if not line.startswith("#")]
    count, rate, length = _RECORD_LINE.findall(record)[0]
    if not re.fullmatch(r"\d+\.?\d*", rate):
        raise source.error("its header states no rate. Add it to the first line, after the count.")
    check_shape(source.path, float(rate), int(count), int(length or 0))
    if len(signals) != int(count):
        raise source.error(
            f"its header promises {count} signals but lists {len(signals)}. Mend it."
        )
    files = list(dict.fromkeys(line.split()[0] for line in signals))
    for name in files:
        if Path(name).name != name or not (source.path.parent / name).is_file():
            raise source.error(f"its signal file {name} is absent. Put it beside the header.")
    return files


@contextmanager
def _staged(
    source: Source, lines: list[str], folder: Path, files: list[str]
) -> Iterator[tuple[Any, str]]:
    """The library wants an ASCII header called NAME.hea, on a path with no glob characters."""
    import wfdb

    with tempfile.TemporaryDirectory() as stage:
        Path(stage, _STAGED + ".hea").write_text("\n".join(lines) + "\n", "ascii", "ignore")
        for name in files:
            try:
                Path(stage, name).symlink_to((folder / name).absolute())
            except OSError:  # Windows lets few users make links
                shutil.copyfile(folder / name, Path(stage, name))
        try:
            yield wfdb, str(Path(stage, _STAGED))
        except GaitbeltError:
            raise
        except Exception as error:  # the library raises bare Exceptions, among others
            raise source.error(
                f"can't be read as WFDB ({error}). A signal file may be cut short;"
                " copy the record again."
            ) from None
