"""What every recording goes through: impossible values become missing, and losses are told."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from host_sdk.files.limits import check_shape, rows_per_chunk
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream, in_blocks_of
from host_sdk.recording import list_some

# Beyond any wearable sensor's range. Such values are marks like -9999, or unset memory.
_GREATEST = {"N": 9000, "kPa": 9000, "m/s^2": 4000, "deg/s": 9000}
_GREATEST_JOINT_M = 50
_LEAST_JOINT_M = 1e-100


class Gaps:
    """Runs of samples in which every channel is missing, as [start, stop] pairs."""

    def __init__(self) -> None:
        self.spans: list[list[int]] = []
        self.samples_seen = 0

    def add(self, is_gap: ArrayLike) -> None:
        edges = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)) + self.samples_seen
        spans = edges.reshape(-1, 2).tolist()
        if spans and self.spans and self.spans[-1][1] == spans[0][0]:
            self.spans[-1][1] = spans.pop(0)[1]
        self.spans += spans
        self.samples_seen += np.size(is_gap)

    @property
    def samples_lost(self) -> int:
        return sum(stop - start for start, stop in self.spans)


def screened(source: Source, stream: Stream) -> Stream:
    check_shape(source.path, stream.rate_hz, len(stream.channels))
    return replace(stream, blocks=_blocks(source, stream))


def _blocks(source: Source, stream: Stream) -> Iterator[Samples]:
    is_joint = np.array([name.startswith("joint_") for name in stream.names])
    greatest = np.array([_GREATEST.get(channel.unit, 1e300) for channel in stream.channels])
    gaps = Gaps()
    missing = np.zeros(len(stream.channels), np.int64)
    impossible_rows, first_impossible = 0, 0
    for block in in_blocks_of(rows_per_chunk(len(stream.channels)), stream.blocks):
        check_shape(source.path, stream.rate_hz, block.shape[1], gaps.samples_seen + len(block))
        impossible = np.abs(block) > greatest
        if is_joint.any():
            impossible |= np.outer(_is_absurd_skeleton(block[:, is_joint]), is_joint)
        if impossible.any():
            rows = np.flatnonzero(impossible.any(axis=1))
            first_impossible = first_impossible if impossible_rows else gaps.samples_seen + rows[0]
            impossible_rows += len(rows)
            block[impossible] = np.nan
        is_missing = np.isnan(block)
        is_gap = is_missing.all(axis=1)
        missing += is_missing.sum(axis=0) - is_gap.sum()
        gaps.add(is_gap)
        yield block
    if not gaps.samples_seen:
        raise source.error("has a header but no samples. Export it again.")
    if impossible_rows:
        source.warn(
            f"impossible values in {_count(impossible_rows, 'sample')}, the first at"
            f" {first_impossible / stream.rate_hz:.2f} s, were read as missing."
        )
    _tell_losses(source, stream, gaps, missing)


def _is_absurd_skeleton(joints: Samples) -> NDArray[np.bool_]:
    """One absurd coordinate spoils a frame: the rest of it is left-over memory too."""
    size = np.abs(joints)
    return np.any((size > _GREATEST_JOINT_M) | ((size > 0) & (size < _LEAST_JOINT_M)), axis=1)


def _tell_losses(source: Source, stream: Stream, gaps: Gaps, missing: NDArray[np.int64]) -> None:
    if gaps.spans:
        start, stop = max(gaps.spans, key=lambda span: span[1] - span[0])
        source.warn(
            f"{gaps.samples_lost} of {gaps.samples_seen} samples are lost, in"
            f" {_count(len(gaps.spans), 'gap')}; the longest is"
            f" {(stop - start) / stream.rate_hz:.2f} s, at {start / stream.rate_hz:.2f} s."
        )
    if missing.any():
        worst_first = np.argsort(-missing, kind="stable")[: np.count_nonzero(missing)]
        source.warn(
            f"{list_some([stream.names[column] for column in worst_first], 2)}: no value in"
            f" {'up to ' * (len(worst_first) > 1)}{missing.max()} of {gaps.samples_seen} samples."
        )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
