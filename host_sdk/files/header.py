"""Finding a table's header among titles and remarks, and what each of its columns holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from host_sdk.errors import UsageError
from host_sdk.files.cells import AmbiguousError, is_number, parse_date
from host_sdk.files.names import (
    Column,
    along_body_axis,
    recognise,
    snake_case,
    split_unit,
    squashed,
)
from host_sdk.files.source import Source
from host_sdk.files.text_table import Row
from host_sdk.files.units import is_unit
from host_sdk.recording import list_some

_RATE = re.compile(
    r"(?:rate|frequency|freq|\bfs)\W*?(?:[(\[]hz[)\]]\W*(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?)\s*hz)"
    r"|(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|rate_hz|\bfs)\W+(\d+(?:[.,]\d+)?)\s*$",
    re.I | re.M,
)
_NUMBERED_TITLE = re.compile(r"(?:column|col|var|field|spalte|v)?[ _]?(\d{1,4})", re.I)


def trimmed(cells: Sequence[str]) -> list[str]:
    last = max((place for place, cell in enumerate(cells) if cell), default=-1)
    return list(cells[: last + 1])


def is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells[:60] if cell]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def header_with(source: Source, *titles: str) -> Row | None:
    """The first row that has all these titles, whatever their case, spacing and units."""
    for row in source.table.head:
        if is_number(row.cells[0]):
            continue
        if {squashed(split_unit(cell)[0]) for cell in row.cells} >= set(titles):
            return with_units_row(source, row)
    return None


def best_header(source: Source, score: Callable[[list[str]], int]) -> Row | None:
    """The row, alone or under a row of group names, that scores highest, if any scores."""
    best, best_score = None, 0
    above: Row | None = None
    for row in source.table.head:
        if is_data(row):
            above = None
            continue
        candidates = [row]
        if above is not None:
            groups = _filled_rightwards(above.cells, len(row.cells))
            titles = [f"{g} {cell}".strip() for g, cell in zip(groups, row.cells, strict=False)]
            candidates.append(Row(row.line, titles))
        for candidate in candidates:
            if (points := score(candidate.cells)) > best_score:
                best, best_score = candidate, points
        above = row
    return best and with_units_row(source, best)


def with_units_row(source: Source, header: Row) -> Row:
    below = next((row for row in source.table.head if row.line > header.line), None)
    titles = trimmed(header.cells)
    units = [cell.strip("()[] ") for cell in below.cells] if below else []
    if below is None or any(map(is_number, units)) or not any(map(is_unit, units)):
        return Row(header.line, titles)
    for place, unit in enumerate(units[: len(titles)]):
        if unit.strip("-") and split_unit(titles[place])[1] is None:
            titles[place] += f" ({unit})"
    return Row(below.line, titles)


def _filled_rightwards(cells: list[str], width: int) -> list[str]:
    """A merged cell is saved as its text and then empty cells."""
    filled = cells + [""] * (width - len(cells))
    for place in range(1, len(filled)):
        filled[place] = filled[place] or filled[place - 1]
    return filled


def text_above(source: Source, line: int) -> str:
    return "\n".join(row.text for row in source.table.head if row.line < line)


def stated_rate(text: str) -> float | None:
    match = _RATE.search(text)
    return float(next(filter(None, match.groups())).replace(",", ".")) if match else None


def recognised_columns(source: Source, titles: Sequence[str]) -> dict[int, Column]:
    site, side = source.options.site or "waist", source.options.side
    found = (recognise(title, site, side) for title in titles)
    columns = {place: column for place, column in enumerate(found) if column}
    # Beside the sensor's own x, y and z, a vertical acceleration is a derived one.
    plain = {p: c for p, c in columns.items() if c.kind != "acc" or not along_body_axis(titles[p])}
    return plain if any(c.name.startswith("waist_acc") for c in plain.values()) else columns


def named_columns(
    source: Source, titles: Sequence[str], known: dict[int, Column] | None = None
) -> dict[int, Column]:
    """By position: the `known` columns or those that titles show, then the user's mapping."""
    columns = recognised_columns(source, titles) if known is None else dict(known)
    for key, target in source.options.columns.items():
        place = place_of(key, titles)
        if place is None:
            continue
        columns.pop(place, None)
        if target.strip():
            column = _mapped(source, target, split_unit(titles[place])[1])
            if not column.is_signal:  # the user's choice of a time column beats ours
                columns = {p: c for p, c in columns.items() if c.kind != column.kind}
            columns[place] = column
    return columns


def check_mapping(source: Source, titles: Sequence[str], line: int | None) -> None:
    for key in source.options.columns:
        if place_of(key, titles) is None:
            raise source.error(
                f"--column names {key!r}, but the columns are {list_some(list(titles), 12)}."
                " Give a column's title, or its number from 1.",
                line,
            )


def place_of(key: str, titles: Sequence[str]) -> int | None:
    for spell in (str.strip, squashed, lambda title: squashed(split_unit(title)[0])):
        spellings = [spell(title) for title in titles]
        if spell(key) and spell(key) in spellings:
            return spellings.index(spell(key))
    return int(key) - 1 if key.isdecimal() and 0 < int(key) <= len(titles) else None


def _mapped(source: Source, target: str, file_unit: str | None) -> Column:
    name, unit = split_unit(target)
    title = f"{name} ({file_unit})" if unit is None and file_unit else target
    column = recognise(title, source.options.site or "waist", source.options.side)
    if column is not None:
        return replace(column, exact=column.exact and unit is not None)
    if unit is None:
        raise UsageError(
            f"{target!r} is not a channel's name. Use one from docs/files.md, such as waist_acc_x"
            f" or left_force_1, or keep it as a signal of your own with a unit: '{target} (mV)'."
        )
    return Column("other", snake_case(name), unit)


def check_distinct(source: Source, columns: dict[int, Column], line: int | None) -> None:
    first_place: dict[str, int] = {}
    for place, column in columns.items():
        if column.is_signal and first_place.setdefault(column.name, place) != place:
            raise source.error(
                f"columns {first_place[column.name] + 1} and {place + 1} both hold {column.name}."
                f" Rename one with --column {place + 1}=NAME, or drop it with"
                f" --column {place + 1}=",
                line,
            )


def headerless_rows(source: Source, width: int) -> list[Row]:
    """The first rows of a file that is `width` numbers a row, under a title at most."""
    head = source.table.head
    start = next((place for place, row in enumerate(head) if _fills(row, width // 2)), len(head))
    start += any(map(numbers_the_columns, head[start : start + 1]))
    rows = head[start : start + 20]
    if source.options.columns or not rows or not is_data(rows[0]):
        return []
    fitting = sum(len(trimmed(row.cells)) <= width <= len(row.cells) for row in rows)
    is_full = any(width in (len(row.cells), len(trimmed(row.cells))) for row in rows)
    return rows if is_full and 2 * fitting >= len(rows) else []


def numbers_the_columns(row: Row) -> bool:
    """Such as 0, 1, 2 or Column1, Column2: titles that programs give to a table with none."""
    found = [_NUMBERED_TITLE.fullmatch(cell) for cell in row.cells if cell]
    numbers = [int(match[1]) for match in found if match]
    counts = any(numbers == [*range(first, first + len(found))] for first in (0, 1))
    return len(numbers) > 3 and counts


def margin(source: Source) -> int:
    """How many empty columns stand to the left of a table."""
    rows = source.table.head[-20:]
    return min((next(p for p, cell in enumerate(row.cells) if cell) for row in rows), default=0)


def _fills(row: Row, cells: int) -> bool:
    return sum(map(bool, row.cells)) >= cells


def stated_date(source: Source, text: str, order: str | None = None) -> datetime | None:
    """A start time from a header. One that can't be read costs the start time alone."""
    try:
        return parse_date(text, source.options.dates or order)
    except AmbiguousError as error:
        source.warn(f"its start time was left out: {error}")
    except ValueError:
        source.warn(f"its start time, {text[:60]!r}, can't be read and was left out.")
    return None
