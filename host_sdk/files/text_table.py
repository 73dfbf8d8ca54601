"""Delimited text as rows of cells and blocks of numbers, whatever program saved it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.files.cells import AmbiguousError, decimal_mark, parse_number
from host_sdk.files.source import Source

_HEAD_LINES = 150
_HEAD_CHARACTERS = 2**15
_DELIMITERS = "\t;|,"  # in order of preference, as a comma may also be a decimal mark
_QUOTED = re.compile(r'"[^"]*"')
_REMARKS = ("#", "//", "```")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass(frozen=True)
class Block:
    """Consecutive rows: where each stands in the file, and the columns that were asked for."""

    lines: NDArray[np.int64]
    numbers: NDArray[np.float64]
    texts: list[Sequence[str]]


class TextTable:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.emptied_line: int | None = None  # the first row of empty cells among the samples
        batches = source.batches()
        first = list(islice(batches, 2))
        self._all_batches = first if next(batches, None) is None else None
        lines = [line for batch in first for line in batch[: 20 * _HEAD_LINES]]
        self._first_lines = first[0] if first else []
        wanted = int(np.searchsorted(np.cumsum([len(line) for line in lines]), _HEAD_CHARACTERS))
        lines = lines[: min(max(wanted, 30), _HEAD_LINES)]
        self._stated = _stated_delimiter(lines)
        found = "\t" if source.is_workbook else self._stated or _delimiter(lines)
        self._is_spaced = found is None
        self.delimiter = found or "\t"
        self.head = list(islice(self._rows(0, strict=False), len(lines)))

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        """Every row that is not blank, with its cells trimmed."""
        return self._rows(after_line, strict=True)

    def number(self, cell: str) -> float:
        return parse_number(cell, self._mark, sure=self.source.options.decimal is not None)

    def blocks(
        self, after_line: int, width: int, numeric: Sequence[int], text: Sequence[int] = ()
    ) -> Iterator[Block]:
        """The body of a table whose header has `width` columns."""
        batches = self._batches(after_line)
        line, before = after_line + 1, ""
        for batch in batches:
            if len(batch) == 1 and self._is_cut_short(batch[0], before, width):
                self.bad_row(line, "the row is cut short")
                batch[0] = ""
            before = batch[-1]
            block = self._parse_plain(batch, line, width, numeric, text)
            if block is None:
                rows = self._split(batch, batches, line, strict=True)
                block = self._parse_each_cell(rows, width, numeric, text)
            if len(block.lines) < len(batch):
                self._note_emptied(batch, line, block)
            line += len(batch)
            if len(block.lines):
                yield block

    def _note_emptied(self, batch: list[str], first: int, block: Block) -> None:
        among_rows = batch[: block.lines[-1] - first] if len(block.lines) else []
        for number, line in enumerate(among_rows, first):
            if self.delimiter in line and not line.strip(self.delimiter + " "):
                self.emptied_line = self.emptied_line or number

    def _is_cut_short(self, last: str, before: str, width: int) -> bool:
        """A last line with no line end comes as a batch of its own."""
        cells, usual = (line.count(self.delimiter) + 1 for line in (last, before))
        return last.lstrip("-+ ")[:1].isdigit() and cells < min(usual, width)

    @cached_property
    def _mark(self) -> str:
        if self.source.options.decimal:
            return "," if self.source.options.decimal == "comma" else "."
        rows = self.head
        if decimal_mark(cell for row in rows[-10:] for cell in row.cells[:30]) == ".":
            return "."
        # Values may stay whole for a long time, as an unloaded insole's do.
        step = max(len(self._first_lines) // 200, 1)
        later = self._split(self._prepared(self._first_lines[::step]), iter(()), 1, strict=False)
        return decimal_mark(cell for row in chain(rows, later) for cell in row.cells) or "."

    def _prepared(self, lines: list[str]) -> list[str]:
        if not self._is_spaced:
            return lines
        return [re.sub(r"\t(?=[(\[])", " ", "\t".join(line.split())) for line in lines]

    def _batches(self, after_line: int) -> Iterator[list[str]]:
        for batch in self._all_batches or self.source.batches():
            if after_line < len(batch):
                yield self._prepared(batch[after_line:])
            after_line = max(after_line - len(batch), 0)

    def _rows(self, after_line: int, strict: bool) -> Iterator[Row]:
        line = max(after_line, int(self._stated is not None))
        batches = self._batches(line)
        for batch in batches:
            for row in self._split(batch, batches, line + 1, strict):
                if any(row.cells) and not row.cells[0].startswith("```"):
                    yield row
            line += len(batch)

    def _split(
        self, batch: list[str], later: Iterator[list[str]], first_line: int, strict: bool
    ) -> Iterator[Row]:
        """A quoted cell may run on into later batches, which are then appended to this one."""

        def lines() -> Iterator[str]:
            position = 0
            while True:
                if position == len(batch):
                    batch.extend(next(later, ()))
                    if position == len(batch):
                        return
                line = batch[position]
                yield (self._unpadded(line) if '" ' in line else line) + "\n"
                position += 1

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=strict)
        while reader.line_num < len(batch):
            line = first_line + reader.line_num
            try:
                cells = next(reader)
            except csv.Error as error:
                raise self.source.error(
                    f"a cell can't be split off ({error}). Check the quotation marks.", line
                ) from None
            yield Row(line, [cell.strip() for cell in cells])

    def _unpadded(self, line: str) -> str:
        return re.sub(rf'(?<=[^"]") +(?={re.escape(self.delimiter)}|$)', "", line)

    def _parse_plain(
        self, lines: list[str], first: int, width: int, numeric: Sequence[int], text: Sequence[int]
    ) -> Block | None:
        """The fast way, for rows of one length that hold nothing odd. None if there is any."""
        import pyarrow
        import pyarrow.csv

        blank = self.delimiter + " "
        places = [place for place, line in enumerate(lines) if line.lstrip(blank)]
        kept = lines if len(places) == len(lines) else [lines[place] for place in places]
        if not kept or self._mark == self.delimiter or kept[0].startswith(_REMARKS):
            return None
        count = max(_QUOTED.sub("", kept[0]).count(self.delimiter) + 1, width)
        words = [0, *text, *range(width, count)]
        types = dict.fromkeys(words, pyarrow.string()) | dict.fromkeys(numeric, pyarrow.float64())
        body = "\n".join(kept)
        if ' "' in body or body.count('"') % 2:
            return None
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.BufferReader(body.encode()),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=2**24, column_names=[*map(str, range(count))]
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types={str(place): kind for place, kind in types.items()},
                    include_columns=[*map(str, types)],
                    null_values=[""],
                    decimal_point=self._mark,
                ),
            )
        except pyarrow.ArrowInvalid:
            return None
        cells = {
            p: [c.strip() for c in table[str(p)].to_pylist()] for p in words if p not in numeric
        }
        if len(table) != len(kept) or any(any(cells[place]) for place in range(width, count)):
            return None
        if any(cell.startswith(_REMARKS) for cell in cells.get(0, ())):
            return None
        numbers = np.empty((len(kept), len(numeric)), order="F")
        for column, place in enumerate(numeric):
            numbers[:, column] = _floats(table[str(place)].combine_chunks())
        return Block(first + np.array(places), numbers, [cells[place] for place in text])

    def _parse_each_cell(
        self, rows: Iterator[Row], width: int, numeric: Sequence[int], text: Sequence[int]
    ) -> Block:
        lines, numbers = [], []
        texts: list[list[str]] = [[] for _ in text]
        for row in rows:
            if not any(row.cells) or self._is_remark(row, width):
                continue
            lines.append(row.line)
            numbers.append(self.numbers(row, width, numeric))
            for column, found in zip(text, texts, strict=True):
                found.append(row.cells[column] if column < len(row.cells) else "")
        shape = (len(lines), len(numeric))
        return Block(np.array(lines), np.array(numbers, np.float64).reshape(shape), [*texts])

    def _is_remark(self, row: Row, width: int) -> bool:
        return row.cells[0].startswith(_REMARKS) and sum(map(bool, row.cells)) <= max(width // 2, 1)

    def numbers(self, row: Row, width: int, columns: Sequence[int]) -> list[float]:
        """The row's values. A bad row is refused, or is all NaN if the user allows bad rows."""
        cells = row.cells
        if len(cells) <= max(columns, default=-1) or any(cells[width:]):
            fault = "is cut short" if len(cells) < width else "is too long"
            return self.bad_row(
                row.line, f"the row {fault}: it has {len(cells)} cells of {width}", len(columns)
            )
        values = []
        for column in columns:
            try:
                values.append(self.number(cells[column]))
            except AmbiguousError as error:
                raise self.source.error(str(error), row.line) from None
            except ValueError:
                fault = f"{cells[column][:40]!r} in column {column + 1} is not a number"
                return self.bad_row(row.line, fault, len(columns))
        return values

    def bad_row(self, line: int, fault: str, values: int = 0) -> list[float]:
        if not self.source.options.skip_bad_rows:
            advice = "Mend it, or pass --skip-bad-rows to read such rows as gaps."
            raise self.source.error(f"{fault}. {advice}", line)
        if not any("bad rows were" in warning for warning in self.source.warnings):
            self.source.warn(f"bad rows were skipped, the first at line {line}: {fault}.")
        return [np.nan] * values


def _floats(column: Any) -> NDArray[np.float64]:
    """Straight from Arrow's buffers, as its own conversion would import pandas."""
    validity, content = column.buffers()
    values = np.frombuffer(content, np.float64, len(column))
    if not column.null_count:
        return values
    is_there = np.unpackbits(
        np.frombuffer(validity, np.uint8), count=len(column), bitorder="little"
    )
    return np.where(is_there, values, np.nan)


def _stated_delimiter(lines: list[str]) -> str | None:
    """Excel's `sep=` line, unless the file was since saved with another delimiter."""
    match = re.match(r'"?sep=(.)', lines[0], re.I) if lines else None
    return match[1] if match and match[1] == _delimiter(lines[1:]) else None


def _delimiter(lines: list[str]) -> str | None:
    """The mark that most lines hold equally often. None where spaces divide the cells."""
    bare = [line for line in _QUOTED.sub("", "\n".join(lines)).split("\n") if line.strip()]
    agreement = {}
    for mark in _DELIMITERS:
        counts = Counter(line.count(mark) for line in bare if mark in line)
        agreement[mark] = max(counts.values(), default=0)
    best = max(agreement.values())
    last = bare[-1].split() if bare else []
    if len(last) > 1 and all(re.fullmatch(r"-?\d+(,\d+)?", cell) for cell in last):
        agreement[","] = 0  # these commas are decimal
        best = max(agreement.values())
    if best < 0.3 * len(bare) or not best:
        return None
    if bare[-1].count(",\t") == bare[-1].count("\t") > 0:
        return ","
    return next(mark for mark in _DELIMITERS if agreement[mark] >= 0.7 * best)
