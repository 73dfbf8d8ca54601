"""Small tables that people keep by hand: spans of a recording, or a list of files and people."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from host_sdk.files import cells
from host_sdk.files.header import trimmed, with_units_row
from host_sdk.files.limits import MAX_DAYS, MAX_LABEL_TABLE_BYTES, SECONDS_PER_DAY
from host_sdk.files.names import snake_case
from host_sdk.files.options import ReadOptions
from host_sdk.files.source import Source
from host_sdk.files.text_table import Row
from host_sdk.files.units import UNITS, spelled_unit
from host_sdk.recording import Label, list_some

_HEADINGS = {
    "text": "label activity annotation class event text description condition name note comment",
    "start": "start begin onset from time timestamp",
    "stop": "stop end finish to until",
    "duration": "duration length",
}
_KNOWN = {*" ".join(_HEADINGS.values()).split(), "file", "filename", "subject", "id", "group"}
_COUNTED = ("sample", "samples", "index", "frame", "frames")
_MAX_ROWS = 10**6


def read_label_table(path: str | PathLike[str], **options: Any) -> list[dict[str, str]]:
    """A dict a row, keyed by the header's titles in snake case."""
    with _opened(path, options) as source:
        return [named for _, named in _rows(source, _header(source))]


def read_labels(
    path: str | PathLike[str], rate_hz: float, start_time: datetime | None = None, **options: Any
) -> tuple[Label, ...]:
    """Spans and moments. `start_time`, the first sample's, places dates and times of day."""
    with _opened(path, options) as source:
        return labels_in(source, rate_hz, start_time)


@contextmanager
def _opened(path: str | PathLike[str], options: dict[str, Any]) -> Iterator[Source]:
    """A table has no `warnings` of its own: they go to `on_warning`, or to Python's."""
    tell = options.pop("on_warning", None) or partial(warnings.warn, stacklevel=4)
    source = Source(Path(path), ReadOptions(**options))
    yield source
    for warning in source.warnings:
        tell(warning)


def labels_in(source: Source, rate_hz: float, start_time: datetime | None) -> tuple[Label, ...]:
    header = _header(source)
    first = source.table.head[0]
    if len(trimmed(first.cells)) == 3 and all(map(cells.is_number, first.cells[:2])):
        header = Row(first.line - 1, ["start", "stop", "label"])  # as Audacity writes them
    rows = _rows(source, header)
    found = {role: _find(_keys(header), words.split()) for role, words in _HEADINGS.items()}
    text, start, stop, duration = found.values()
    if text is None or start is None:
        raise source.error(
            f"a label table needs a start and a label column, and may have a stop or a duration;"
            f" this has {list_some(header.cells, 8)}. Rename its columns.",
            header.line,
        )
    edges = [row[key] for _, row in rows for key, _ in filter(None, (start, stop)) if row[key]]
    times = _Times(source, rate_hz, start_time, edges)
    labels = []
    for line, row in rows:
        if not row[text[0]] or not row[start[0]]:
            raise source.error("the row lacks its label or its start. Fill it in.", line)
        begin = end = times.samples(row[start[0]], start[1], line)
        if stop and row[stop[0]]:
            end = times.samples(row[stop[0]], stop[1], line)
        elif duration and row[duration[0]]:
            end = begin + times.samples(row[duration[0]], duration[1], line, is_length=True)
        if end < begin or end < 0:
            raise source.error("the label ends before it, or the recording, starts. Mend it.", line)
        labels.append(
            Label(source.label_text(row[text[0]], line), max(round(begin), 0), round(end))
        )
    return tuple(labels)


def _header(source: Source) -> Row:
    if source.size > MAX_LABEL_TABLE_BYTES or not source.is_text:
        raise source.error(
            f"is not a table of at most {MAX_LABEL_TABLE_BYTES // 10**6} MB."
            " Save the labels as CSV or .xlsx."
        )
    head = source.table.head
    if not head:
        raise source.error("has no rows. Give it a header and a row for each label.")
    width = Counter(len(trimmed(row.cells)) for row in head[::-1]).most_common(1)[0][0]

    def merit(row: Row) -> tuple[int, bool]:
        known = {snake_case(cell).split("_")[0] for cell in row.cells} & _KNOWN
        is_wide = len(trimmed(row.cells)) >= width and not any(map(cells.is_number, row.cells))
        return (len(known) if len(known) > 1 else 0), is_wide

    return with_units_row(source, max(head, key=merit))


def _keys(header: Row) -> list[str]:
    keys: list[str] = []
    for number, title in enumerate(header.cells, 1):
        key = snake_case(title) or "column"
        keys.append(f"{key}_{number}" if key in keys or key == "column" else key)
    return keys


def _rows(source: Source, header: Row) -> list[tuple[int, dict[str, str]]]:
    keys = _keys(header)
    rows: list[tuple[int, dict[str, str]]] = []
    for row in source.table.rows(header.line):
        if not "".join(row.cells).strip("-: "):  # a rule under the header
            continue
        if len(rows) == _MAX_ROWS:
            raise source.error(f"has more than the limit of {_MAX_ROWS:,} rows. Split it.")
        if any(row.cells[len(keys) :]):
            raise source.error(
                f"the row has more cells than the header's {len(keys)}. Put quotation marks"
                " around any cell that holds the delimiter.",
                row.line,
            )
        texts = [source.typed_text(cell, row.line) for cell in row.cells] + [""] * len(keys)
        rows.append((row.line, dict(zip(keys, texts, strict=False))))
    return rows


def _find(keys: Sequence[str], words: Sequence[str]) -> tuple[str, str] | None:
    """The column that one of the words heads, and the unit that its title adds."""
    for word in words:
        for key in keys:
            if key.startswith(word):
                unit = key.removeprefix(word).replace("_", "").removeprefix("time")
                unit = spelled_unit(unit.removeprefix("in"), "time")
                if unit in ("", *UNITS["time"], *_COUNTED):
                    return key, unit
    return None


def _seconds_since(start: datetime, moment: datetime) -> float:
    """Where either has no zone, both are read off the same clock."""
    if moment.tzinfo is None or start.tzinfo is None:
        moment = moment.replace(tzinfo=start.tzinfo)
    return (moment - start).total_seconds()


class _Times:
    def __init__(
        self, source: Source, rate_hz: float, start_time: datetime | None, edges: list[str]
    ) -> None:
        self._source, self._rate_hz, self._start = source, rate_hz, start_time
        self._order = source.options.dates or cells.date_order(edges)
        self._clock_start_s: float | None = None
        self._is_serial = all(map(self._near_serial_start, edges))

    def samples(self, cell: str, unit: str, line: int, is_length: bool = False) -> float:
        try:
            if unit in _COUNTED:
                seconds = self._source.table.number(cell) / self._rate_hz
            else:
                seconds = self._seconds(cell, unit, line, is_length)
        except cells.AmbiguousError as error:
            raise self._source.error(str(error), line) from None
        except ValueError:
            seconds = math.nan
        if not abs(seconds) <= MAX_DAYS * SECONDS_PER_DAY:
            raise self._source.error(
                f"{cell!r} is not a time in the recording. Write seconds from its first sample,"
                " as 75.5 or 1:15.5, or a date and time, as 2024-03-25 14:30:05.",
                line,
            )
        return seconds * self._rate_hz

    def _seconds(self, cell: str, unit: str, line: int, is_length: bool) -> float:
        if cells.is_number(cell):
            number = self._source.table.number(cell)
            dated_s = None if is_length else self._from_date_number(number, unit)
            return number * UNITS["time"][unit or "s"] if dated_s is None else dated_s
        clock_s = cells.parse_clock(cell)
        if clock_s is not None:
            return clock_s if is_length else self._from_clock(clock_s, cell, line)
        moment = cells.parse_date(cell, self._order)
        if self._start is None:
            raise self._source.error(
                f"{cell} is a date, but the recording has no start time."
                " Write seconds from its first sample.",
                line,
            )
        return _seconds_since(self._start, moment)

    def _from_date_number(self, number: float, unit: str) -> float | None:
        """Unix time, or a spreadsheet's count of days, if it falls near the recording's start."""
        if self._start is None:
            return None
        for tick_s in (1, 1e-3):
            elapsed_s = number * tick_s - cells.epoch_seconds(self._start)
            if abs(elapsed_s) < MAX_DAYS * SECONDS_PER_DAY:
                return elapsed_s
        if not unit and self._is_serial:
            self._source.warn("its times were read as a spreadsheet's dates.")
            return _seconds_since(self._start, cells.from_serial(number))
        return None

    def _near_serial_start(self, cell: str) -> bool:
        if self._start is None or not re.fullmatch(r"\d{5}([.,]\d+)?", cell):
            return False
        first_day = (self._start.replace(tzinfo=None) - cells.from_serial(0)).days
        return -1 < int(cell[:5]) - first_day <= MAX_DAYS

    def _from_clock(self, clock_s: float, cell: str, line: int) -> float:
        """h:mm:ss is a time of day if the first is no earlier than the recording's start."""
        if self._start is None:
            return clock_s
        start_s = cells.parse_clock(f"{self._start:%H:%M:%S.%f}") or 0.0
        is_short = cell.count(":") == 1 and "m" not in cell.casefold()
        if is_short and start_s - 60 < clock_s * 60 < start_s + 3600 and start_s > 3600:
            raise self._source.error(
                f"{cell} may be minutes and seconds, or a time of day. Write all of h:mm:ss.", line
            )
        if is_short:
            return clock_s
        if self._clock_start_s is None:
            self._clock_start_s = start_s if clock_s > start_s - 60 else 0.0
            kind = "times of day" if self._clock_start_s else "time since the first sample"
            self._source.warn(f"times such as {cell} were read as {kind}.")
        elapsed_s = clock_s - self._clock_start_s
        return elapsed_s + SECONDS_PER_DAY * (elapsed_s < -SECONDS_PER_DAY / 4)
