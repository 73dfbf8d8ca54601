"""Kinect v2 skeletons in the GIST layout: time, then the number, x, y and z of 25 joints."""

from host_sdk.files.header import headerless_rows
from host_sdk.files.names import KINECT_JOINTS, Column
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, read_table
from host_sdk.files.timing import TimeColumn

_WIDTH = 1 + 4 * len(KINECT_JOINTS)
_RATE_HZ = 30.0
# The seconds hand of a clock. A frame that is written twice holds left-over memory the second time.
_TIME = TimeColumn(0, 1, wrap=60, drops_repeats=True, is_loose=True)


def read(source: Source) -> Stream | None:
    rows = headerless_rows(source, _WIDTH)
    numbering = list(range(len(KINECT_JOINTS)))
    try:
        if not any(
            [source.table.number(c) for c in r.cells[1:_WIDTH:4]] == numbering for r in rows
        ):
            return None
    except ValueError:
        return None
    columns = {
        2 + 4 * number + place: Column("position", f"joint_{joint}_{axis}", "m")
        for number, joint in enumerate(KINECT_JOINTS)
        for place, axis in enumerate("xyz")
    }
    return read_table(source, Layout("kinect", rows[0].line - 1, _WIDTH, columns, _TIME, _RATE_HZ))
