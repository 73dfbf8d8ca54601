"""A recording from other equipment is kept as Parquet alone, which holds its values exactly."""

from dataclasses import replace
from pathlib import Path

from host_sdk.recording import Label
from host_sdk.session import Session

IMPORT_PREFIX = "file-"


def read_imported(path: Path) -> Session:
    from host_sdk.files import read_chunks

    first = None
    samples = 0
    labels: list[Label] = []
    for chunk in read_chunks(path):
        first = first if first is not None else replace(chunk, samples=chunk.samples[:0].copy())
        for label in chunk.labels:
            start, stop = samples + label.start, samples + label.stop
            # A span that crosses into this piece was cut in two there.
            halves = [old for old in labels if (old.text, old.stop) == (label.text, samples)]
            if halves and start == samples < stop:
                labels[labels.index(halves[0])] = replace(halves[0], stop=stop)
            else:
                labels.append(Label(label.text, start, stop))
        samples += len(chunk)
    assert first is not None, "a reader gives a piece or raises"
    return Session(
        id=path.stem,
        rate_hz=first.rate_hz,
        channels=first.channels,
        samples=samples,
        _read_pieces=lambda: (chunk.samples for chunk in read_chunks(path)),
        labels=tuple(labels),
        subject=first.subject,
        start_time=first.start_time,
    )
