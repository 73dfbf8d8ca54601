"""Any table whose columns have recognisable titles or a given mapping, and our own CSV."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from edge.channels import AXES, SIDES
from host_sdk.files import header as headers
from host_sdk.files.cells import is_missing, is_number
from host_sdk.files.label_columns import unguarded
from host_sdk.files.names import Column, along_body_axis, snake_case, split_unit, squashed
from host_sdk.files.own_formats import CSV_VERSION, check_version
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.tabular import Layout, ReadBlocks, read_table, time_column
from host_sdk.files.text_table import Row
from host_sdk.files.totals import without_summed_totals
from host_sdk.recording import list_some


def read(source: Source) -> Stream:
    header = headers.best_header(source, lambda titles: _score(source, titles))
    if header is None:
        header = _unrecognised_header(source)
    rows = [row for row in source.table.head if row.line > header.line][:30]
    rate_hz = headers.stated_rate(headers.text_above(source, header.line))
    return read_titled(source, "table", header, rows, rate_hz)


def read_titled(
    source: Source,
    name: str,
    header: Row,
    rows: Sequence[Row],
    rate_hz: float | None,
    blocks: ReadBlocks | None = None,
    is_ours: bool = False,
) -> Stream:
    """`rows` are the first few under the header."""
    line = header.line or None
    headers.check_mapping(source, header.cells, line)
    columns = headers.named_columns(source, header.cells)
    facts = _facts(columns, rows)
    if "version" in facts:
        check_version(source, facts["version"], CSV_VERSION)
        name, is_ours = "csv", True
    if is_ours:
        columns |= _own_columns(source, header, columns)
    else:
        columns = _counted_from_one(source, columns | _bare_axes(source, header, columns))
        _tell_body_axes(source, header, columns)
        _tell_unread(source, header, columns, rows)
    if not any(column.is_signal for column in columns.values()):
        raise source.error(
            f"none of its columns ({list_some(header.cells, 6)}) is a signal that gaitbelt knows."
            " If it is a recording, say what they hold, as in --column 'Time=time (s)' --column"
            " '2=waist_acc_x (g)', or give --side for one insole. docs/files.md lists the names.",
            line,
        )
    if is_number(facts.get("rate", "")):
        rate_hz = float(facts["rate"].replace(",", "."))
    time = time_column(source, columns, rows)
    layout = Layout(name, header.line, len(header.cells), columns, time, rate_hz, is_ours)
    stream = read_table(source, layout, blocks)
    if "subject" in facts:
        subject = source.typed_text(facts["subject"], rows[0].line)
        stream.subject = unguarded(subject) if is_ours else subject
    if "start" in facts and not is_number(facts["start"]):
        stream.start_time = headers.stated_date(source, facts["start"])
    return stream if is_ours else without_summed_totals(stream)


def _score(source: Source, titles: list[str]) -> int:
    by_title = [key for key in source.options.columns if not key.isdecimal()]
    found = headers.recognised_columns(source, titles).values()
    signals = {column.name for column in found if column.is_signal}
    mapped = sum(headers.place_of(key, titles) is not None for key in by_title)
    return 2 * (len(signals) + mapped) + any(column.kind == "time" for column in found)


def _unrecognised_header(source: Source) -> Row:
    """The row above the first full row of numbers, or else the columns' numbers."""
    head = source.table.head
    data = [row for row in head if headers.is_data(row)]
    if not data:
        raise source.error(
            "holds no table of numbers. docs/files.md lists the formats that gaitbelt reads."
        )
    width = Counter(len(headers.trimmed(row.cells)) for row in data).most_common(1)[0][0]
    first = next(row for row in data if len(row.cells) >= width)
    if headers.numbers_the_columns(first):
        return Row(first.line, [str(number + 1) for number in range(width)])
    for row in [row for row in head if row.line < first.line][-1:]:
        if len(headers.trimmed(row.cells)) == width:
            return Row(row.line, headers.trimmed(row.cells))
    return Row(first.line - 1, [str(number + 1) for number in range(width)])


def _facts(columns: dict[int, Column], rows: Sequence[Row]) -> dict[str, str]:
    """What the first row says of the whole recording."""
    cells = rows[0].cells if rows else []
    return {
        column.kind: cells[place]
        for place, column in columns.items()
        if column.kind in ("version", "rate", "subject", "start") and "".join(cells[place:][:1])
    }


def _own_columns(source: Source, header: Row, columns: dict[int, Column]) -> dict[int, Column]:
    """In our own files every title with brackets is a channel, under just that name."""
    mapped = {headers.place_of(key, header.cells) for key in source.options.columns}
    own = {}
    for place, title in enumerate(header.cells):
        name, unit = split_unit(title)
        known = columns.get(place)
        is_usual = known is not None and (known.is_just(snake_case(name)) or not known.is_signal)
        if title.endswith(")") and place not in mapped and not is_usual:
            own[place] = Column("other", unguarded(name), unit)
    return own


def _bare_axes(source: Source, header: Row, columns: dict[int, Column]) -> dict[int, Column]:
    """Phone apps write a file a sensor, titled x, y and z. Gravity must then bear this out."""
    titles = [squashed(title) for title in header.cells]
    if any(column.is_signal for column in columns.values()) or not set(AXES) <= set(titles):
        return {}
    kind = next((k for k in ("acc", "gyr", "mag") if source.options.unit_of(k)), "acc")
    name = f"{source.options.site or 'waist'}_{kind}"
    source.warn(f"x, y and z were taken for {name}; --column says what else they hold.")
    return {titles.index(axis): Column(kind, f"{name}_{axis}") for axis in AXES}


def _counted_from_one(source: Source, columns: dict[int, Column]) -> dict[int, Column]:
    names = {column.name for column in columns.values()}
    for stem in (f"{side}_{kind}_" for side in SIDES for kind in ("force", "pressure")):
        if f"{stem}0" in names:
            source.warn(f"its sensors count from 0, so {stem}0 was read as {stem}1, and so on.")
            for place, column in columns.items():
                if (number := column.name.removeprefix(stem)).isdecimal():
                    columns[place] = replace(column, name=f"{stem}{int(number) + 1}")
    return columns


def _tell_body_axes(source: Source, header: Row, columns: dict[int, Column]) -> None:
    if any(along_body_axis(header.cells[place]) for place in columns):
        source.warn(
            "its axes were taken to point up, to the right and forward. If one of them points the"
            " other way, left and right steps are exchanged."
        )


def _tell_unread(
    source: Source, header: Row, columns: dict[int, Column], rows: Sequence[Row]
) -> None:
    mapped = {headers.place_of(key, header.cells) for key in source.options.columns}
    unread = []
    for place, title in enumerate(header.cells):
        cells = [c for row in rows for c in row.cells[place : place + 1] if not is_missing(c)]
        if title and place not in {*columns, *mapped} and cells and all(map(is_number, cells)):
            unread.append(title)
    if unread:
        source.warn(f"left out {list_some(unread)}; --column says what a column holds.")
