"""MbientLab MetaWear exports. Each file is one sensor, and only its unit says which."""

import re
from datetime import datetime

from host_sdk.files.header import header_with, named_columns
from host_sdk.files.names import Column, split_unit, squashed
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, first_rows, read_table, time_column
from host_sdk.files.units import UNITS, spelled_unit


def read(source: Source) -> Stream | None:
    header = header_with(source, "xaxis", "yaxis")
    if header is None:
        return None
    known = {}
    for place, title in enumerate(header.cells):
        name, unit = split_unit(title)
        if re.fullmatch("epoch?", squashed(name)):
            known[place] = Column("time", unit="ms")
        elif re.fullmatch("[xyz]axis", squashed(name)):
            for kind in ("mag", "gyr", "acc"):  # last wins: "g" is not gauss here
                if (spelled := spelled_unit(unit or "", kind)) in UNITS[kind]:
                    channel = f"{source.options.site or 'waist'}_{kind}_{squashed(name)[0]}"
                    known[place] = Column(kind, channel, spelled)
    if not any(column.is_signal for column in known.values()):
        return None
    if not any(column.kind == "time" for column in known.values()):
        known = named_columns(source, header.cells) | known
    columns = named_columns(source, header.cells, known)
    time = time_column(source, columns, first_rows(source, header.line))
    stream = read_table(source, Layout("mbientlab", header.line, len(header.cells), columns, time))
    zone = re.search(r"stamp\W*?([-+][01]\d):?([0-5]\d)\b", header.text, re.I)
    if zone and stream.start_time:
        local = datetime.strptime(zone[1] + zone[2], "%z").tzinfo
        stream.start_time = stream.start_time.astimezone(local)
    return stream
