"""Cuts a recording into overlapping blocks at fixed places, however it arrives."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from host_sdk.errors import RecordingError
from host_sdk.gait.filters import Flags, Floats
from host_sdk.recording import Recording

_MOST_VALUES = 2_000_000
_CORE_TICKS = (20, 900)
_MARGIN_TICKS = (10, 40)


@dataclass(frozen=True)
class Block:
    """A core, whose events this block reports, between margins that filters need."""

    samples: Floats
    rate_hz: float
    first: int  # the index in the recording of samples[0]
    core: slice  # of samples

    @property
    def tick(self) -> int:
        """About a second of samples. Blocks and their cores begin at whole ticks."""
        return samples_per_tick(self.rate_hz)

    def owns(self, positions: Floats) -> Flags:
        return (positions >= self.core.start) & (positions < self.core.stop)

    def seconds(self, positions: Floats) -> Floats:
        return (positions + self.first) / self.rate_hz


def samples_per_tick(rate_hz: float) -> int:
    return max(1, round(rate_hz))


def cut_blocks(
    chunks: Iterable[Recording], first: Recording, columns: Sequence[int]
) -> Iterator[Block]:
    """Blocks of the given columns. Wide recordings get shorter blocks, to bound memory."""
    tick = samples_per_tick(first.rate_hz)
    ticks = _MOST_VALUES // (tick * len(columns))
    core = tick * int(np.clip(ticks, *_CORE_TICKS))
    margin = tick * int(np.clip(ticks // 4, *_MARGIN_TICKS))
    pieces: list[Floats] = []
    start = done = end = 0  # of the held samples, of the next core, of what has been read

    def next_block() -> Block:
        nonlocal pieces, start, done
        held = np.concatenate(pieces)
        stop = min(done + core, end)
        samples = held[: stop + margin - start]
        block = Block(samples, first.rate_hz, start, slice(done - start, stop - start))
        keep = max(start, stop - margin)
        pieces, start, done = [held[keep - start :]], keep, stop
        return block

    for chunk in chunks:
        if chunk.channels != first.channels or chunk.rate_hz != first.rate_hz:
            raise RecordingError(
                "The pieces differ in their channels or rate. Measure each recording by itself."
            )
        for offset in range(0, len(chunk), core):
            piece = chunk.samples[offset : offset + core][:, columns]
            pieces.append(np.where(np.isfinite(piece), piece, np.nan))
            end += len(piece)
            while end >= done + core + margin:
                yield next_block()
    while done < end:
        yield next_block()
