"""CSV with one header row and no remarks, so that any program opens it with no options."""

import codecs
import csv
import io
import shutil
from pathlib import Path

import pyarrow
import pyarrow.csv

from host_sdk.files.label_columns import guarded
from host_sdk.files.own_formats import CSV_VERSION
from host_sdk.files.stream import Stream
from host_sdk.files.writers.columns import column_batches


def write(stream: Stream, path: Path) -> None:
    facts = {
        "subject": stream.subject and guarded(stream.subject),
        "start_time": stream.start_time and stream.start_time.isoformat(),
        "rate_hz": float(stream.rate_hz),
        "gaitbelt_csv": CSV_VERSION,
    }
    signals = [guarded(f"{channel.name} ({channel.unit})") for channel in stream.channels]
    titles = ["time_s", *signals, "label", "event", *facts]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(titles)
    with path.open("wb") as file:
        file.write(header.getvalue().encode())
        first_row = list(facts.values())
        for columns in column_batches(stream, guarded):
            rest = [None] * (len(columns[0]) - 1)
            columns += [pyarrow.array([fact, *rest]) for fact in first_row]
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(pyarrow.table(columns, titles), file, options)
            first_row = [None] * len(facts)
    typed = [*titles, stream.subject or "", *(label.text for label in stream.labels)]
    if not all(text.isascii() for text in typed):
        _prepend_byte_order_mark(path)


def _prepend_byte_order_mark(path: Path) -> None:
    """Excel garbles accents without one, and some programs stumble on one: so only if needed."""
    bare = path.replace(path.with_name(path.name + ".bare"))
    with bare.open("rb") as content, path.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        shutil.copyfileobj(content, file)
