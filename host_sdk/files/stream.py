"""A recording on its way into or out of a file: what it is, then its samples block by block."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import RecordingError
from host_sdk.files.limits import MAX_VALUES_IN_MEMORY, rows_per_chunk
from host_sdk.recording import Channel, Label, Recording

Samples = NDArray[np.float64]


@dataclass
class Stream:
    """`labels` and `warnings` may grow, and the last labels lengthen, as `blocks` is consumed.

    `origin_s` is the first sample's time on the sensor's own clock, which starts again after
    `origin_wrap_s`. It lines up files that have no `start_time`.
    """

    format: str
    rate_hz: float
    channels: tuple[Channel, ...]
    blocks: Iterator[Samples]
    warnings: list[str]
    labels: list[Label] = field(default_factory=list)
    subject: str | None = None
    start_time: datetime | None = None
    details: dict[str, Any] = field(default_factory=dict)
    origin_s: float | None = None
    origin_wrap_s: float | None = None

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def sorted_labels(self) -> tuple[Label, ...]:
        return tuple(sorted(self.labels, key=lambda label: (label.start, label.stop)))


def missing_rows(rows: int, channels: int) -> Samples:
    """A gap of any length, which takes no memory."""
    return np.broadcast_to(np.nan, (rows, channels))


def in_blocks_of(rows: int, blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Fresh arrays of exactly `rows` rows, but for the last."""
    parts: list[Samples] = []
    room = rows
    for block in blocks:
        while len(block) >= room:
            yield np.concatenate([*parts, block[:room]])
            parts, block, room = [], block[room:], rows
        if len(block):
            parts.append(block)
            room -= len(block)
    if parts:
        yield np.concatenate(parts)


def whole(stream: Stream, name: object) -> Recording:
    blocks, values = [], 0
    for block in stream.blocks:
        blocks.append(block)
        values += block.size
        if values > MAX_VALUES_IN_MEMORY:
            raise RecordingError(
                f"{name}: holds more than {MAX_VALUES_IN_MEMORY:,} values, the limit for reading"
                " a recording whole. Cut out a part with `gaitbelt export --from --to`,"
                " or use read_chunks."
            )
    samples = np.concatenate(blocks)
    return _recording(stream, samples, 0, stream.sorted_labels(), stream.warnings)


def chunks(stream: Stream) -> Iterator[Recording]:
    blocks = in_blocks_of(rows_per_chunk(len(stream.channels)), stream.blocks)
    start = warned = 0
    block = next(blocks, None)
    while block is not None:
        following = next(blocks, None)  # so that the last chunk has the closing warnings
        labels = labels_within(stream.sorted_labels(), start, len(block), following is None)
        warnings, warned = stream.warnings[warned:], len(stream.warnings)
        yield _recording(stream, block, start, labels, warnings)
        start += len(block)
        block = following


def labels_within(
    labels: Iterable[Label], start: int, length: int, is_last: bool = False
) -> tuple[Label, ...]:
    """The labels of `length` samples from `start`, cut to fit and counted from there."""
    inside = []
    for label in labels:
        first, stop = max(label.start - start, 0), min(label.stop - start, length)
        is_moment = label.start == label.stop and 0 <= label.start - start < length + is_last
        if first < stop or is_moment:
            inside.append(Label(label.text, first, stop))
    return tuple(inside)


def _recording(
    stream: Stream, samples: Samples, start: int, labels: tuple[Label, ...], warnings: list[str]
) -> Recording:
    return Recording(
        stream.rate_hz,
        stream.channels,
        samples,
        labels=labels,
        subject=stream.subject,
        start_time=stream.start_time
        and stream.start_time + timedelta(seconds=start / stream.rate_hz),
        format=stream.format,
        warnings=tuple(warnings),
        details=stream.details,
    )


def as_stream(recording: Recording | Iterable[Recording]) -> Stream:
    """The reverse of `whole` and `chunks`: a label that chunks cut in two is one again."""
    pieces = iter([recording] if isinstance(recording, Recording) else recording)
    first = next(pieces, None)
    if first is None:
        raise RecordingError("The recording has no samples. Choose one that has.")
    labels: list[Label] = []
    warnings: list[str] = []

    def blocks() -> Iterator[Samples]:
        start = 0
        cut: list[int] = []
        for piece in chain([first], pieces):
            if (piece.channels, piece.rate_hz) != (first.channels, first.rate_hz):
                raise RecordingError(
                    "The chunks differ in their channels or rate. Write each recording on its own."
                )
            places = [_add_label(labels, cut, label, start) for label in piece.labels]
            start += len(piece)
            cut = [place for place in places if labels[place].start < labels[place].stop == start]
            warnings.extend(warning for warning in piece.warnings if warning not in warnings)
            yield piece.samples

    return Stream(
        *(first.format, first.rate_hz, first.channels, blocks(), warnings, labels),
        *(first.subject, first.start_time, dict(first.details)),
    )


def _add_label(labels: list[Label], cut: list[int], label: Label, start: int) -> int:
    if label.start == 0 < label.stop:
        for place in cut:
            if labels[place].text == label.text:
                labels[place] = Label(label.text, labels[place].start, start + label.stop)
                cut.remove(place)
                return place
    labels.append(Label(label.text, start + label.start, start + label.stop))
    return len(labels) - 1
