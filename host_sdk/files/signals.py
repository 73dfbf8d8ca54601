"""The channels of a format that names each signal and its unit, as EDF and WFDB do."""

from collections.abc import Sequence
from dataclasses import replace

from host_sdk.files.header import check_distinct, check_mapping, named_columns, place_of
from host_sdk.files.names import Column, snake_case
from host_sdk.files.source import Source


def signal_columns(
    source: Source, names: Sequence[str], units: Sequence[str], is_ours: bool
) -> dict[int, Column]:
    """By position. A signal that gaitbelt doesn't know keeps its own name and unit."""
    titles = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    check_mapping(source, titles, None)
    known = named_columns(source, titles)
    mapped = {place_of(key, titles) for key in source.options.columns}
    columns: dict[int, Column] = {}
    for place, (name, unit) in enumerate(zip(names, units, strict=True)):
        column = known.get(place)
        if place in mapped:
            columns |= {place: column} if column and column.is_signal else {}
        elif column and (column.is_just(name) if is_ours else column.is_signal):
            columns[place] = column
        else:
            own = Column("other", name if is_ours else snake_case(name) or "signal", unit)
            is_taken = any(own.name == other.name for other in columns.values())
            columns[place] = replace(own, name=f"{own.name}_{place + 1}") if is_taken else own
    check_distinct(source, columns, None)
    return columns
