"""Novel Pedar ASCII exports: time, then the pressure at each insole's 99 cells."""

import re
from itertools import takewhile

from edge.channels import SIDES
from host_sdk.files.header import stated_date, stated_rate, text_above, trimmed
from host_sdk.files.names import Column, squashed
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, read_table
from host_sdk.files.timing import TimeColumn
from host_sdk.files.units import spelled_unit

_CELLS = 99
# About the mean area of a cell in cm^2 (as the pressuRe package tabulates them), by
# the size that starts the insole's name.
_CELL_AREAS = {"u": 1.27, "v": 1.41, "w": 1.57, "x": 1.74, "y": 1.93, "z": 2.17}
_CELL_AREAS |= {"uw": 1.44, "vw": 1.62, "xw": 2.0}


def read(source: Source) -> Stream | None:
    header = next((r for r in source.table.head if squashed(r.cells[0]) == "timesecs"), None)
    if header is None:
        return None
    above = text_above(source, header.line)
    cells = [int(cell) for cell in takewhile(str.isdecimal, header.cells[1:])]
    if not cells or max(cells) > _CELLS:
        return None
    stated = re.search(r"values in\s+(\S+)", above, re.I)
    unit = spelled_unit(stated[1], "pressure") if stated else None
    sides = _sides(source, cells, above, header.line)
    columns = {
        place: Column("pressure", f"{side}_pressure_{cell}", unit)
        for place, (side, cell) in enumerate(zip(sides, cells, strict=True), 1)
    }
    size = re.search(r"sensor type:\s*([a-z]+)-", above, re.I)
    area = _CELL_AREAS.get(size[1].lower()) if size else None
    layout = Layout(
        *(
            "pedar",
            header.line,
            len(trimmed(header.cells)),
            columns,
            TimeColumn(0, 1),
            stated_rate(above),
        ),
        details={"cell_area_cm2": area} if area else {},
    )
    stream = read_table(source, layout)
    if started := re.search(r"date/time\s+(\S+)\s+(\d+)[.,:](\d+)", above, re.I):
        stream.start_time = stated_date(source, "{} {}:{}".format(*started.groups()))
    return stream


def _sides(source: Source, cells: list[int], above: str, line: int) -> list[str]:
    """The left insole comes first, and the numbers start again for the right."""
    restart = next((i for i in range(1, len(cells)) if cells[i] <= cells[i - 1]), None)
    if restart is not None:
        return ["left"] * restart + ["right"] * (len(cells) - restart)
    masked = [side for side in SIDES if re.search(rf"{side} insole: *\d", above, re.I)]
    side = source.options.side or (masked[0] if len(masked) == 1 else None)
    if side is None:
        raise source.error("holds one insole and doesn't say which. Say so with --side.", line)
    return [side] * len(cells)
