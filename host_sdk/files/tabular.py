"""From a table and the meaning of its columns to a stream. Most readers end here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from host_sdk.files import cells, clock
from host_sdk.files.header import check_distinct
from host_sdk.files.label_columns import LabelColumns
from host_sdk.files.limits import SECONDS_PER_DAY, check_shape
from host_sdk.files.names import Column
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream
from host_sdk.files.text_table import Block, Row
from host_sdk.files.timing import TimeColumn, Timing, choose_rate, find_timing, text_times
from host_sdk.files.unit_checks import settle_units
from host_sdk.files.units import UNITS

ReadBlocks = Callable[[Sequence[int], Sequence[int]], Iterator[Block]]
"""Reads these numeric and these text columns from the first row, as often as it is called."""


@dataclass(frozen=True)
class Layout:
    """`columns` are by position. `line` is the header's last, or 0 if there is none."""

    format: str
    line: int
    width: int
    columns: dict[int, Column]
    time: TimeColumn | None = None
    rate_hz: float | None = None
    is_ours: bool = False
    has_gravity: bool = True
    details: dict[str, object] = field(default_factory=dict)


def time_column(
    source: Source, columns: dict[int, Column], first_rows: Sequence[Row]
) -> TimeColumn | None:
    """Of the columns that might place the rows, the one that does so most finely."""
    candidates = []
    for place, column in columns.items():
        filled = [row.cells[place] for row in first_rows if "".join(row.cells[place : place + 1])]
        if column.kind not in ("time", "counter") or not filled:
            continue
        is_text = 2 * sum(map(cells.is_number, filled)) < len(filled)
        if is_text and ":" not in "".join(filled):
            if len(set(filled)) < 3:
                continue  # a date alone, or a name
            is_text = False
        if column.kind == "counter":
            found = TimeColumn(place, is_counter=True)
        elif is_text:
            is_clock = cells.parse_clock(filled[0]) is not None
            day_or_hour = SECONDS_PER_DAY if filled[0].count(":") > 1 else 3600
            found = TimeColumn(place, 1, is_text=True, wrap=day_or_hour if is_clock else None)
        else:
            unit = source.options.unit_of("time") or column.unit
            found = TimeColumn(place, UNITS["time"].get(unit or ""))
        is_coarse = 2 * len(set(filled)) <= len(filled)
        candidates.append(((is_coarse, found.is_counter, is_text, place), found))
    return min(candidates, key=lambda pair: pair[0])[1] if candidates else None


def first_rows(source: Source, line: int) -> list[Row]:
    return [row for row in source.table.head if row.line > line][:30]


def read_table(source: Source, layout: Layout, read: ReadBlocks | None = None) -> Stream:
    line = layout.line or None
    check_distinct(source, layout.columns, line)
    if source.options.ignore_time:
        layout = replace(layout, time=None)
    body = _Body(source, layout, read)
    if layout.time is None:
        timing = Timing(choose_rate(source, layout.rate_hz, line), None)
    else:
        timing = find_timing(source, layout.time, body.first_ticks, layout.rate_hz, line)
    check_shape(source.path, timing.rate_hz, len(body.signals))
    channels, factors = settle_units(
        source,
        body.signals,
        body.scan if layout.has_gravity else tuple,
        timing.rate_hz,
        line,
        trusted=layout.is_ours,
    )
    stream = Stream(
        layout.format,
        timing.rate_hz,
        channels,
        body.samples(timing, factors),
        source.warnings,
        body.label_columns.labels,
        start_time=timing.start_time,
        details=dict(layout.details),
    )
    if layout.time is not None and timing.tick_s is not None:
        stream.origin_s = float(body.first_ticks[0] * timing.tick_s)
        stream.origin_wrap_s = layout.time.wrap and layout.time.wrap * timing.tick_s
        if layout.time.is_text and layout.time.wrap is None:
            stream.start_time = cells.parse_date(body.first_time_text, body.date_order)
    return stream


class _Body:
    """The rows under the header. The first block is kept, as several questions are asked of it."""

    def __init__(self, source: Source, layout: Layout, read: ReadBlocks | None) -> None:
        self._source, self._time = source, layout.time
        self._is_text = read is None
        places = sorted(layout.columns)
        self._numeric = [place for place in places if layout.columns[place].is_signal]
        self._text = [p for p in places if layout.columns[p].kind in ("label", "event")]
        self.signals = [layout.columns[place] for place in self._numeric]
        kinds = [layout.columns[place].kind for place in self._text]
        self._label_count = len(kinds)
        self.label_columns = LabelColumns(source, kinds, layout.is_ours)
        if self._time is not None:
            (self._text if self._time.is_text else self._numeric).append(self._time.place)
        self._read = read or (
            lambda *wanted: source.table.blocks(layout.line, layout.width, *wanted)
        )
        self._rest = self._read(self._numeric, self._text)
        first = next(self._rest, None)
        if first is None:
            raise source.error("has a header but no samples. Export it again.", layout.line)
        self._first = first
        if self._time is not None:
            texts = first.texts[-1] if self._time.is_text else []
            self.date_order = source.options.dates or cells.date_order([*texts[:1], *texts[-1:]])
            self.first_time_text = next(filter(None, texts), "")
            ticks = self._ticks(first)
            ticks = ticks[np.isfinite(ticks)]
            if self._time.drops_repeats:
                ticks = ticks[np.diff(ticks, prepend=np.nan) != 0]
            self.first_ticks = clock.unwrapped(ticks, self._wrap(ticks))
            self._is_even = len(ticks) > 1 and clock.is_even(self.first_ticks)
            self._has_repeats = False

    def scan(self) -> Iterator[Samples]:
        yield self._first.numbers
        later = self._read(self._numeric, self._text)
        next(later)
        yield from (block.numbers for block in later)

    def samples(self, timing: Timing, factors: Samples) -> Iterator[Samples]:
        blocks = chain([self._first], self._rest)
        if timing.tick_s is None:
            rows = self._untimed(blocks, factors)
        else:
            ahead = clock.look_ahead(self.first_ticks * timing.tick_s, timing.rate_hz)
            is_loose = self._time is not None and self._time.is_loose
            stamped = self._stamped(blocks, factors, timing.tick_s, 1 / timing.rate_hz)
            rows = clock.with_gaps(self._source, stamped, timing.rate_hz, ahead, is_loose)
        return self.label_columns.without_codes(rows)

    def _untimed(self, blocks: Iterator[Block], factors: Samples) -> Iterator[Samples]:
        for block in blocks:
            yield self._values(block, factors)
        if self._is_text and (line := self._source.table.emptied_line):
            self._source.warn(
                f"rows of empty cells were skipped, the first at line {line}. If they stand for"
                " lost samples, write NaN in them or add a time column."
            )

    def _values(self, block: Block, factors: Samples) -> Samples:
        with np.errstate(over="ignore"):
            values = block.numbers[:, : len(factors)] * factors
        texts = block.texts[: self._label_count]
        codes = [self.label_columns.encode(column, block.lines) for column in texts]
        return np.column_stack([values, *codes]) if codes else values

    def _ticks(self, block: Block) -> Samples:
        if self._time is not None and self._time.is_text:
            return text_times(self._source, block.texts[-1], block.lines, self.date_order)
        return block.numbers[:, -1]

    def _wrap(self, ticks: Samples) -> float | None:
        """A counter of unknown width shows it where it falls from near a power of 256."""
        assert self._time is not None
        if self._time.wrap is None and not self._time.is_text:
            for fall in np.flatnonzero(np.diff(ticks) < 0)[:1]:
                for width in (2.0**8, 2.0**16, 2.0**24, 2.0**32):
                    if 0 < ticks[fall + 1] + width - ticks[fall] < width / 32:
                        self._time = replace(self._time, wrap=width)
        return self._time.wrap

    def _written_twice(self, block: Block, same_time: NDArray[np.intp]) -> NDArray[np.intp]:
        """Where rows have times of their own, one that repeats time and values is a copy."""
        assert self._time is not None
        if not self._time.drops_repeats:
            is_copy = (block.numbers[same_time] == block.numbers[same_time - 1]).all(axis=1)
            same_time = same_time[is_copy & self._is_even]
        if len(same_time) and not self._has_repeats:
            self._has_repeats = True
            self._source.warn(
                "rows that repeat the time or count of the row before were left out,"
                f" the first at line {block.lines[same_time[0]]}."
            )
        return same_time

    def _stamped(
        self, blocks: Iterator[Block], factors: Samples, tick_s: float, period_s: float
    ) -> Iterator[clock.Stamped]:
        assert self._time is not None
        origin = last_raw = last = self.first_ticks[0]
        is_first = True
        for block in blocks:
            raw, values = self._ticks(block), self._values(block, factors)
            is_timed = np.isfinite(raw)
            steps = np.concatenate([[last_raw], raw[is_timed]])
            known = clock.unwrapped(steps, self._wrap(steps)) + (last - last_raw)
            keep = is_timed | ~np.isnan(values[:, : len(factors)]).all(axis=1)
            repeats = np.flatnonzero(is_timed)[is_first:][np.diff(known)[is_first:] == 0]
            keep[self._written_twice(block, repeats)] = False
            # A row without a time follows straight on from the last that had one.
            rows = np.cumsum(keep)
            since: NDArray[np.int64] = rows - np.maximum.accumulate(np.where(is_timed, rows, 0))
            if is_first and is_timed.any():
                lead = int(np.argmax(is_timed))
                since[:lead] -= rows[lead]
            times_s = (known[np.cumsum(is_timed)] - origin) * tick_s + since * period_s
            if (keep & ~is_timed).any():
                self._source.warn("some rows have no time; each was put after the row before it.")
            last_raw, last, is_first = steps[-1], known[-1], False
            yield clock.Stamped(block.lines[keep], times_s[keep], values[keep])
