"""Truong et al. (IPOL 2019): an IMU on each foot, in columns such as LAX and RRV."""

from host_sdk.files.header import header_with, named_columns
from host_sdk.files.names import Column, split_unit, squashed
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, read_table

_RATE_HZ = 100.0
_COLUMNS = {
    side[0] + letter + axis[0]: Column(kind, f"{side}_foot_{kind}_{axis}", unit)
    for side in ("left", "right")
    for letter, kind, unit in (("a", "acc", "g"), ("r", "gyr", "deg/s"))
    for axis in ("x", "y", "z", "vertical")
}


def read(source: Source) -> Stream | None:
    header = header_with(source, "lav", "lrv", "rav", "rrv")
    if header is None:
        return None
    titles = [squashed(split_unit(cell)[0]) for cell in header.cells]
    known = {place: _COLUMNS[title] for place, title in enumerate(titles) if title in _COLUMNS}
    rate_hz = source.options.rate_hz or _RATE_HZ
    source.warn(
        f"read as Truong et al.'s layout, which states no rate or units: {rate_hz:g} Hz, deg/s,"
        " and g with gravity removed."
    )
    columns = named_columns(source, header.cells, known)
    layout = Layout("truong", header.line, len(titles), columns, None, rate_hz, has_gravity=False)
    return read_table(source, layout)
