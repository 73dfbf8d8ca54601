"""PhysioNet's Gait in Parkinson's Disease: time, eight forces a foot, and each foot's total."""

from edge.channels import SIDES, insole_channels
from host_sdk.files.header import headerless_rows, margin
from host_sdk.files.names import Column
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, read_table
from host_sdk.files.text_table import Row
from host_sdk.files.timing import TimeColumn
from host_sdk.files.totals import without_summed_totals

_WIDTH = 19
_RATE_HZ = 100.0  # as published; the time column runs 0.007% fast


def read(source: Source) -> Stream | None:
    first = margin(source)
    rows = headerless_rows(source, first + _WIDTH)
    if not rows:
        first += 1  # a column of row numbers, as pandas and R write
        rows = headerless_rows(source, first + _WIDTH)
        rows = rows if _are_numbered(rows, first - 1) else []
    if not rows:
        return None
    names = [spec[0] for spec in insole_channels()] + [f"{side}_force" for side in SIDES]
    columns = {place: Column("force", name, "N") for place, name in enumerate(names, first + 1)}
    time = TimeColumn(first, 1)
    layout = Layout("gaitpdb", rows[0].line - 1, first + _WIDTH, columns, time, _RATE_HZ)
    stream = without_summed_totals(read_table(source, layout))
    if len(stream.channels) == len(names):
        source.warn(
            "it has gaitpdb's 19 columns and was read as such, but the last two are not each"
            " foot's total. If it is something else, name its columns with --column."
        )
    return stream


def _are_numbered(rows: list[Row], place: int) -> bool:
    cells = [row.cells[place] for row in rows]
    return any(cells == [str(first + n) for n in range(len(rows))] for first in (0, 1))
