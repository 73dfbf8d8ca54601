"""Tekscan F-Scan ASCII movies (.asf): one foot, as a grid of pressures for each frame."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from host_sdk.files.clock import Stamped, with_gaps
from host_sdk.files.header import stated_date, trimmed
from host_sdk.files.insoles import NEWTONS_PER_KPA_CM2
from host_sdk.files.limits import check_shape
from host_sdk.files.names import Column
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream
from host_sdk.files.text_table import Row
from host_sdk.files.timing import choose_rate
from host_sdk.files.unit_checks import settle_units
from host_sdk.files.units import spelled_unit
from host_sdk.recording import Channel

_FRAME = re.compile(r"frame\s+(\d{1,12})", re.I)
_OUTSIDE = ("B", "b")  # a cell beyond the insole's edge, which bears no load
_CM2 = {"mm2": 0.01, "cm2": 1, "m2": 10_000, "in2": 6.4516}


def read(source: Source) -> Stream | None:
    end = next(
        (row for row in source.table.head if row.cells[0][:10].upper() == "ASCII_DATA"), None
    )
    if end is None:
        return None
    above = (row for row in source.table.head if row.line < end.line)
    fields = {key.upper(): rest for key, _, rest in (row.text.partition(" ") for row in above)}
    rows, columns = (int(_number(source, fields, key)) for key in ("ROWS", "COLS"))
    rate_hz = choose_rate(source, 1 / _number(source, fields, "SECONDS_PER_FRAME"))
    check_shape(source.path, rate_hz, rows * columns)
    side = _side(source, fields)
    unit = spelled_unit(fields["UNITS"], "pressure") if "UNITS" in fields else None
    cells = [
        Column("pressure", f"{side}_pressure_r{row:02}_c{column:02}", unit)
        for row in range(rows)
        for column in range(columns)
    ]
    channels, factors = settle_units(source, cells, tuple, rate_hz)
    if any(fields.get(key, "0") != "0" for key in ("MIRROR_ROW", "MIRROR_COL")):
        source.warn("it was exported mirrored, so its toes and inner edge may be on other sides.")

    frames = _frames(source, end.line, rows)
    first = next(frames, None)
    if first is None:
        raise source.error("has a header but no frames. Export it again.", end.line)
    area = _cell_area_cm2(fields)
    outline = [[cell not in _OUTSIDE for cell in row.cells[:columns]] for row in first[1]]

    def stamped() -> Iterator[Stamped]:
        for title, grid in chain([first], frames):
            values = _pressures(source, grid, columns) * factors
            if area:
                values = np.append(values, values.sum() * area * NEWTONS_PER_KPA_CM2)
            number = int(_FRAME.findall(title.text)[0])
            yield Stamped(np.array([title.line]), np.array([number / rate_hz]), values[None])

    return Stream(
        "fscan",
        rate_hz,
        channels + (Channel(f"{side}_force", "N"),) * bool(area),
        with_gaps(source, stamped(), rate_hz, ahead=1),
        source.warnings,
        start_time=stated_date(source, fields["TIME"].lower().replace(".m.", "m"))
        if "TIME" in fields
        else None,
        details={"cell_area_cm2": area, f"{side}_outline": outline},
    )


def _number(source: Source, fields: dict[str, str], key: str) -> float:
    # Where commas divide the cells, a decimal comma in the header has become a space.
    match = re.match(r"(\d+)(?:[., ](\d+))?([eE][-+]?\d{1,2})?", fields.get(key, ""))
    value = float(f"{match[1]}.{match[2] or 0}{match[3] or ''}") if match else 0
    if not 0 < value < 1e12:
        raise source.error(f"its header has no usable {key}. Export it again with the header.")
    return value


def _cell_area_cm2(fields: dict[str, str]) -> float | None:
    match = re.fullmatch(
        r"(\d+)(?:[., ](\d+))?\s*(mm2|cm2|m2|in2)", fields.get("SENSEL_AREA", "").lower()
    )
    return float(f"{match[1]}.{match[2] or 0}") * _CM2[match[3]] if match else None


def _side(source: Source, fields: dict[str, str]) -> str:
    """Tekscan's software ends a movie's name with L or R."""
    if source.options.side:
        return source.options.side
    for name in (fields.get("FILENAME", ""), source.path.name):
        if match := re.search(r"(?i:(left|right))[^\\/]*$|([LR]|(?<![a-zA-Z])[lr])\.\w+$", name):
            return "left" if (match[1] or match[2])[0] in "Ll" else "right"
    raise source.error("doesn't say which foot it is. Give --side left or --side right.")


def _frames(source: Source, after_line: int, rows: int) -> Iterator[tuple[Row, list[Row]]]:
    title: Row | None = None
    grid: list[Row] = []
    for row in chain(source.table.rows(after_line), [Row(0, ["@@"])]):
        is_end = row.cells[0] == "@@"
        if not (is_end or _FRAME.match(row.cells[0]) or row.cells[0].lower() == "frame"):
            if title is None:
                source.table.bad_row(row.line, "a row stands before the first `Frame` line")
            elif len(grid) <= rows:
                grid.append(row)
            continue
        if title is not None:
            if len(grid) == rows and _FRAME.match(title.text):
                yield title, grid
            else:
                source.table.bad_row(title.line, f"this frame doesn't have {rows} rows")
        if is_end:
            return
        title, grid = row, []


def _pressures(source: Source, grid: list[Row], columns: int) -> Samples:
    rows = [["0" if cell in _OUTSIDE else cell for cell in trimmed(row.cells)] for row in grid]
    if all(len(row) == columns and "".join(row).isdecimal() and all(row) for row in rows):
        return np.array(rows, np.float64).ravel()
    padded = (cells + row.cells[len(cells) :] for row, cells in zip(grid, rows, strict=True))
    return np.ravel(
        [
            source.table.numbers(Row(row.line, cells), columns, range(columns))
            for row, cells in zip(grid, padded, strict=True)
        ]
    )
