"""Moticon OpenGo text exports: 16 pressures, an IMU and a total force for each foot."""

import re

from host_sdk.files.cells import is_number
from host_sdk.files.header import best_header, named_columns, stated_date, text_above
from host_sdk.files.names import split_unit, squashed
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, first_rows, read_table, time_column

_OWN_TITLE = re.compile("(left|right)(angular[xyz]|centerofpressure[xy]|steps)")


def read(source: Source) -> Stream | None:
    above = "".join(row.text for row in source.table.head if not is_number(row.cells[0])).lower()
    if "sensor insoles" not in above and "center" not in above:
        return None
    header = best_header(source, lambda titles: _score(titles, "sensor insoles" in above))
    if header is None:
        return None
    columns = named_columns(source, header.cells)
    time = time_column(source, columns, first_rows(source, header.line))
    stream = read_table(source, Layout("moticon", header.line, len(header.cells), columns, time))
    started = re.search(r"start time:\s*(.+)", text_above(source, header.line), re.I)
    stream.start_time = stated_date(source, started[1]) if started else None
    return stream


def _score(titles: list[str], is_announced: bool) -> int:
    names = [squashed(split_unit(title)[0]) for title in titles]
    is_ours = is_announced or any(_OWN_TITLE.fullmatch(name) for name in names)
    return is_ours * sum(name.startswith(("left", "right")) for name in names if len(name) < 25)
