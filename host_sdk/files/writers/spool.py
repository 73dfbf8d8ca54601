"""EDF and WFDB state each signal's scale before its samples, so those wait on disk meanwhile."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.channels import FULL_SCALE
from host_sdk.errors import RecordingError
from host_sdk.files.limits import rows_per_chunk
from host_sdk.files.stream import Samples, Stream, in_blocks_of

_ON_GRID = 1e-6  # of a step


class Spool:
    """`is_counts` tells which channels hold nothing but whole 16-bit counts of the unit's step."""

    def __init__(self, stream: Stream, beside: Path) -> None:
        self._path = beside.with_name(beside.name + ".spool")
        self._width = len(stream.channels)
        self.steps = np.array([float(channel.step) for channel in stream.channels])
        self.length = 0
        self.is_counts = np.ones(self._width, bool)
        least, greatest = np.full((2, self._width), np.nan)
        with self._path.open("wb") as file:
            for block in in_blocks_of(rows_per_chunk(self._width), stream.blocks):
                block = np.where(np.isfinite(block), block, np.nan).astype(np.float64)
                file.write(block.tobytes())
                self.length += len(block)
                least = np.fmin(least, np.fmin.reduce(block))
                greatest = np.fmax(greatest, np.fmax.reduce(block))
                counts = block / self.steps
                is_off = (np.abs(counts - np.rint(counts)) > _ON_GRID) | (
                    np.abs(counts) > FULL_SCALE + 0.5
                )
                self.is_counts &= ~is_off.any(axis=0)
        if not self.length:
            raise RecordingError("The recording has no samples. Choose one that has.")
        self.least, self.greatest = np.nan_to_num(least), np.nan_to_num(greatest)

    def blocks(self, multiple: int = 1) -> Iterator[Samples]:
        """Each block but the last has a multiple of `multiple` rows."""
        rows = max(rows_per_chunk(self._width) // multiple, 1) * multiple
        with self._path.open("rb") as file:
            while len(values := np.fromfile(file, np.float64, rows * self._width)):
                yield values.reshape(-1, self._width)
