"""A stream as Arrow columns, which both the CSV and the Parquet writer take."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow

from host_sdk.errors import RecordingError
from host_sdk.files.label_columns import label_cells
from host_sdk.files.limits import rows_per_chunk
from host_sdk.files.stream import Stream, in_blocks_of


def column_batches(stream: Stream, spell: Callable[[str], str]) -> Iterator[list[pyarrow.Array]]:
    """Time, each channel, label and event. `spell` has the last word on each cell of text."""
    blocks = in_blocks_of(rows_per_chunk(len(stream.channels)), stream.blocks)
    start = 0
    block = next(blocks, None)
    if block is None:
        raise RecordingError("The recording has no samples. Choose one that has.")
    while block is not None:
        following = next(blocks, None)
        runs, moments = label_cells(stream.sorted_labels(), start, len(block), following is None)
        texts = [spell(text) if text else None for text, _ in runs]
        run_of_row = np.repeat(np.arange(len(runs)), [length for _, length in runs])
        events: list[str | None] = [None] * len(block)
        for row, text in moments.items():
            events[row] = spell(text)
        yield [
            pyarrow.array(np.round(np.arange(start, start + len(block)) / stream.rate_hz, 9)),
            *(pyarrow.array(column, mask=np.isnan(column)) for column in block.T),
            pyarrow.array(texts, pyarrow.string()).take(run_of_row),
            pyarrow.array(events, pyarrow.string()),
        ]
        start += len(block)
        block = following
