"""A sheet of an Excel workbook as tab-separated lines, so that every text reader can take it."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from host_sdk.errors import GaitbeltError
from host_sdk.files.limits import MAX_CHANNELS, MAX_UNPACKED_BYTES
from host_sdk.files.source import Source

_ROWS_PER_BATCH = 4096
_ROWS_COMPARED = 100
_ROWS_IN_A_SHEET = 2**20
_MAX_BYTES_BESIDE_SHEETS = 100 * 10**6  # shared strings and styles are held in memory
_MAX_COMPRESSION = 200  # real sheets reach about 30
_HARMLESS_BYTES = 10**7


def sheet_lines(source: Source) -> Iterator[list[str]]:
    rows = _xlsx_rows(source) if source.start.startswith(b"PK") else _xls_rows(source)
    rows_read = width = 0
    while batch := _next_rows(source, rows):
        rows_read += len(batch)
        width = max(width, *map(len, batch))
        if rows_read > _ROWS_IN_A_SHEET or width > 2 * MAX_CHANNELS:
            raise source.error("has more rows or columns than Excel allows. Save it again.")
        yield ["\t".join(map(_cell_text, row)) + "\t" * (width - len(row)) for row in batch]


def _next_rows(source: Source, rows: Iterator[Sequence[Any]]) -> list[Sequence[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return list(islice(rows, _ROWS_PER_BATCH))
    except GaitbeltError:
        raise
    except Exception as error:  # the libraries pass on whatever their XML and zip parsers raise
        raise source.error(
            f"is not a workbook that can be opened ({error}). Unpack it if it is an archive;"
            " otherwise save it again as .xlsx or CSV, without a password."
        ) from None


def _xlsx_rows(source: Source) -> Iterator[Sequence[Any]]:
    with source.path.open("rb") as file:  # given a path, openpyxl goes by its suffix
        _refuse_if_too_big(source, zipfile.ZipFile(file).infolist())
        import openpyxl

        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # many programs state them wrongly
        sizes = {name: _filled_cells(sheet.values) for name, sheet in sheets.items()}
        yield from sheets[_chosen(source, sizes)].values


def _xls_rows(source: Source) -> Iterator[Sequence[Any]]:
    import xlrd

    if source.size > MAX_UNPACKED_BYTES:
        raise source.error("is too big for a workbook. Save the sheet as CSV.")
    book = xlrd.open_workbook(source.path, logfile=io.StringIO())
    sizes = {sheet.name: min(sheet.nrows, _ROWS_COMPARED) * sheet.ncols for sheet in book.sheets()}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for row in book.sheet_by_name(_chosen(source, sizes)).get_rows():
        yield [value(cell) for cell in row]


def _refuse_if_too_big(source: Source, members: list[zipfile.ZipInfo]) -> None:
    unpacked = sum(member.file_size for member in members)
    sheets = sum(member.file_size for member in members if "worksheets/" in member.filename)
    if (
        unpacked > min(MAX_UNPACKED_BYTES, _HARMLESS_BYTES + _MAX_COMPRESSION * source.size)
        or unpacked - sheets > _MAX_BYTES_BESIDE_SHEETS
    ):
        raise source.error(
            f"would unpack to {unpacked / 1e6:.0f} MB, which is past the limit for a workbook of"
            " its size. Save the sheet as CSV."
        )


def _filled_cells(rows: Iterator[Sequence[Any]]) -> int:
    return sum(cell is not None for row in islice(rows, _ROWS_COMPARED) for cell in row)


def _chosen(source: Source, sizes: dict[str, int]) -> str:
    """The sheet that the user names, or else the fullest: others are covers and notes."""
    names = sorted((name for name in sizes if sizes[name]), key=lambda name: -sizes[name])
    wanted = source.options.part
    if not names:
        raise source.error("has only empty sheets. Export it again.")
    if wanted is None:
        if len(names) > 1:
            source.warn(f"read the sheet {names[0]!r} of {', '.join(names)}; --part picks another.")
        return names[0]
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise source.error(f"has no sheet {wanted!r}. Give --part one of {', '.join(names)}.")


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        if any(character in value for character in '\t\r\n"'):
            return '"' + value.replace('"', '""') + '"'
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
