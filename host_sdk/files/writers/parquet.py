"""Parquet, with each channel's unit on its field and the rest in a note in the footer."""

from pathlib import Path

import pyarrow
import pyarrow.parquet

from host_sdk.files.own_formats import NOTE_KEY, make_note
from host_sdk.files.stream import Stream
from host_sdk.files.writers.columns import column_batches


def write(stream: Stream, path: Path) -> None:
    signals = [
        pyarrow.field(channel.name, pyarrow.float64(), metadata={"unit": channel.unit})
        for channel in stream.channels
    ]
    texts = [(title, pyarrow.string()) for title in ("label", "event")]
    schema = pyarrow.schema([("time_s", pyarrow.float64()), *signals, *texts])
    samples = 0
    with (
        path.open("wb") as file,
        pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer,
    ):
        for columns in column_batches(stream, str):
            writer.write_table(pyarrow.table(columns, schema=schema))
            samples += len(columns[0])
        writer.add_key_value_metadata({NOTE_KEY: make_note(stream, samples)})
