"""PhysioNet's Gait in Parkinson's Disease: time, eight forces a foot, and each foot's total."""

from edge.channels import SIDES, insole_channels
from host_sdk.files.header import headerless_rows
from host_sdk.files.names import Column
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, read_table
from host_sdk.files.timing import TimeColumn
from host_sdk.files.totals import without_summed_totals

_WIDTH = 19
_RATE_HZ = 100.0  # as published; the time column runs 0.007% fast


def read(source: Source) -> Stream | None:
    rows = headerless_rows(source, _WIDTH)
    if not rows:
        return None
    names = [spec[0] for spec in insole_channels()] + [f"{side}_force" for side in SIDES]
    columns = {place: Column("force", name, "N") for place, name in enumerate(names, 1)}
    layout = Layout("gaitpdb", rows[0].line - 1, _WIDTH, columns, TimeColumn(0, 1), _RATE_HZ)
    stream = without_summed_totals(read_table(source, layout))
    if len(stream.channels) == len(names):
        source.warn(
            "it has gaitpdb's 19 columns and was read as such, but the last two are not each"
            " foot's total. If it is something else, name its columns with --column."
        )
    return stream
