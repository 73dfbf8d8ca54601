"""Parquet: our own exports, and any other table with recognisable column names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from host_sdk.files.limits import MAX_CHANNELS, check_shape, rows_per_chunk
from host_sdk.files.own_formats import NOTE_KEY, read_note
from host_sdk.files.readers.plain import read_titled
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.text_table import Block, Row


def read(source: Source) -> Stream | None:
    if not source.start.startswith(b"PAR1"):
        return None
    with _opened(source) as file:
        schema, length = file.schema_arrow, file.metadata.num_rows
        text = (file.metadata.metadata or {}).get(NOTE_KEY.encode())
        if len(schema) > 2 * MAX_CHANNELS:
            check_shape(source.path, 1, len(schema))
        batch = next(file.iter_batches(30), None)
        first = [_texts(column) for column in batch.columns] if batch else []
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*first, strict=True), 1)]
    note = read_note(source, text) if text else None
    titles = [_title(field) for field in schema]
    if note is not None and note["samples"] == length:
        # The note has the labels exactly; the columns are for other programs.
        titles = ["" if title in ("label", "event") else title for title in titles]
    else:
        note = None
    rate_hz, blocks = note["rate_hz"] if note else None, partial(_blocks, source)
    stream = read_titled(source, "parquet", Row(0, titles), rows, rate_hz, blocks, bool(note))
    check_shape(source.path, stream.rate_hz, len(stream.channels), length)
    if note is None:
        return stream
    from host_sdk.store import edits_for  # the store itself reads files

    stored = edits_for(source.path)
    if stored is not None and stored.samples == length:
        note["labels"] = [*stored.labels]
        if not (note["subject"] or "").startswith("simulated"):  # all that marks it as such
            note["subject"] = stored.subject
    return replace(stream, **{key: note[key] for key in ("labels", "subject", "start_time")})


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    import pyarrow
    import pyarrow.parquet

    try:
        with source.path.open("rb") as file:
            yield pyarrow.parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise source.error(
            f"can't be read as Parquet ({error}). Copy or export it again."
        ) from None


def _title(field: Any) -> str:
    import pyarrow

    unit = (field.metadata or {}).get(b"unit")
    if pyarrow.types.is_duration(field.type):
        return f"{field.name} ({field.type.unit})"
    return field.name if unit is None else f"{field.name} ({unit.decode(errors='replace')})"


def _texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_duration(column.type):
        column = column.cast(pyarrow.int64())
    try:
        return [cell or "" for cell in column.cast(pyarrow.string()).to_pylist()]
    except pyarrow.ArrowException:  # lists and the like, which hold no signal
        return [""] * len(column)


def _numbers(column: Any) -> Any:
    import pyarrow

    if pyarrow.types.is_duration(column.type):
        column = column.cast(pyarrow.int64())
    return column.cast(pyarrow.float64(), safe=False).to_numpy(zero_copy_only=False)


def _blocks(source: Source, numeric: Sequence[int], text: Sequence[int]) -> Iterator[Block]:
    with _opened(source) as file:
        start = 1
        for batch in file.iter_batches(rows_per_chunk(len(file.schema_arrow)), use_threads=False):
            numbers = np.column_stack([_numbers(batch.column(place)) for place in numeric])
            texts = [_texts(batch.column(place)) for place in text]
            yield Block(np.arange(start, start + len(batch)), numbers, [*texts])
            start += len(batch)
            source.report((start - 1) / file.metadata.num_rows)
