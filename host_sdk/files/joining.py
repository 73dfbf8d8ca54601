"""Several files of one recording, such as one for each foot or each sensor, side by side."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from host_sdk.errors import RecordingError
from host_sdk.files.cells import epoch_seconds
from host_sdk.files.limits import check_shape, rows_per_chunk
from host_sdk.files.names import site_named, squashed
from host_sdk.files.options import ReadOptions
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream
from host_sdk.recording import Label, list_some

_SAME_RATE = 5e-4
_INITIALS = {"lb": "waist", "lf": "left_foot", "rf": "right_foot"}


def suggested_site(path: Path) -> str | None:
    """Where a sensor was worn, by a sensorspec.json beside its file or by the file's name."""
    for listing in sorted(path.parent.glob("sensorspec.json*")):
        text = "".join(line for batch in Source(listing, ReadOptions()).batches() for line in batch)
        for place, ending in re.findall(r'"([^"]+)"\s*:\s*"([^"]+)"', text):
            if ending.casefold() in path.name.casefold():
                return site_named(squashed(place))[0]
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", path.stem).casefold())
    for phrase in [a + b for a, b in pairwise(words)] + words:
        site, rest = site_named(phrase)
        if site and not rest and phrase not in ("left", "right"):
            return site
    return _INITIALS.get(words[-1]) if words else None


def joined(paths: Sequence[Path], streams: Sequence[Stream], ignore_time: bool) -> Stream:
    _check_distinct(paths, streams)
    rate_hz = max(stream.rate_hz for stream in streams)
    warnings: list[str] = []
    offsets_s = None if ignore_time else _offsets_s(streams)
    if offsets_s is None:
        offsets_s = [0.0] * len(streams)
        warnings.append("The files were taken to start together, for want of a shared clock.")
    members = [_Member(s, offset, rate_hz) for s, offset in zip(streams, offsets_s, strict=True)]
    for path, member in zip(paths, members, strict=True):
        if member.stride != 1:
            own_hz = member.stream.rate_hz
            warnings.append(f"{path.name}: interpolated from {own_hz:g} Hz to {rate_hz:g} Hz.")
    starts = [
        stream.start_time - timedelta(seconds=offset)
        for stream, offset in zip(streams, offsets_s, strict=True)
        if stream.start_time
    ]
    result = Stream(
        "+".join(dict.fromkeys(stream.format for stream in streams)),
        rate_hz,
        tuple(channel for stream in streams for channel in stream.channels),
        iter(()),
        warnings,
        subject=next(filter(None, (stream.subject for stream in streams)), None),
        start_time=starts[0] if starts else None,
        details={key: value for stream in streams for key, value in stream.details.items()},
    )
    check_shape(paths[0], rate_hz, len(result.channels))
    result.blocks = _blocks(paths, members, result)
    return result


def _check_distinct(paths: Sequence[Path], streams: Sequence[Stream]) -> None:
    holder: dict[str, Path] = {}
    for path, stream in zip(paths, streams, strict=True):
        if shared := [name for name in stream.names if name in holder]:
            raise RecordingError(
                f"{holder[shared[0]]} and {path} both hold {list_some(shared, 2)}. If they are"
                " sensors of one recording, give --site or --side once for each file, in order;"
                " if not, read each on its own."
            )
        holder.update(dict.fromkeys(stream.names, path))


def _offsets_s(streams: Sequence[Stream]) -> list[float] | None:
    """How long after the earliest each starts. A sensor's clock is finer than a header's date."""
    origins = [stream.origin_s for stream in streams if stream.origin_s is not None]
    starts = [epoch_seconds(stream.start_time) for stream in streams if stream.start_time]
    is_one_kind = len({stream.format for stream in streams}) == 1
    wrap = streams[0].origin_wrap_s
    if len(origins) == len(streams) and is_one_kind and wrap:
        times = [(origin - origins[0] + wrap / 2) % wrap for origin in origins]
    elif len(starts) == len(streams):
        times = starts
    elif len(origins) == len(streams) and is_one_kind:
        times = origins
    else:
        return None
    return [time - min(times) for time in times]


class _Member:
    """One file's samples, at the joined recording's times."""

    def __init__(self, stream: Stream, offset_s: float, rate_hz: float) -> None:
        self.stream = stream
        is_same = math.isclose(stream.rate_hz, rate_hz, rel_tol=_SAME_RATE)
        self.stride = 1.0 if is_same else stream.rate_hz / rate_hz
        self.first = round(offset_s * rate_hz) if is_same else offset_s * rate_hz
        self.end: int | None = None  # in the joined recording, once the file has run out
        self._held = np.empty((0, len(stream.channels)))
        self._held_from = 0

    def take(self, start: int, rows: int) -> Samples:
        position = (np.arange(start, start + rows) - self.first) * self.stride
        self._hold(math.floor(position[0]), math.ceil(position[-1]) + 1)
        position = np.round(position - self._held_from, 6)
        inside = (position >= 0) & (position <= len(self._held) - 1)
        before, after = np.floor(position[inside]), np.ceil(position[inside])
        earlier, later = self._held[before.astype(int)], self._held[after.astype(int)]
        samples = np.full((rows, self._held.shape[1]), np.nan)
        samples[inside] = earlier + (later - earlier) * (position[inside] - before)[:, None]
        return samples

    def _hold(self, start: int, stop: int) -> None:
        spent = min(max(start - self._held_from, 0), len(self._held))
        self._held, self._held_from = self._held[spent:], self._held_from + spent
        while self.end is None and self._held_from + len(self._held) <= max(stop, 0):
            block = next(self.stream.blocks, None)
            if block is None:
                self.end = math.floor(self.at(self._held_from + len(self._held) - 1) + 1e-6) + 1
            else:
                self._held = np.concatenate([self._held, block])

    def at(self, own_sample: int) -> float:
        return self.first + own_sample / self.stride


def _blocks(paths: Sequence[Path], members: list[_Member], result: Stream) -> Iterator[Samples]:
    rows = rows_per_chunk(len(result.channels))
    latest = max(range(len(members)), key=lambda place: members[place].first)
    start = 0
    while True:
        block = np.hstack([member.take(start, rows) for member in members])
        for path, member in zip(paths, members, strict=True):
            if member.end is not None and member.end <= members[latest].first:
                raise RecordingError(
                    f"{path} ends before {paths[latest]} starts, so they are not one recording."
                    " Read each on its own, or pass --ignore-time to start them together."
                )
            result.warnings += [w for w in member.stream.warnings if w not in result.warnings]
        result.labels[:] = dict.fromkeys(
            Label(label.text, round(member.at(label.start)), round(member.at(label.stop)))
            for member in members
            for label in member.stream.labels
        )
        ends = [member.end for member in members if member.end is not None]
        if len(ends) == len(members) and max(ends) <= start + rows:
            yield block[: max(ends) - start]
            return
        yield block
        start += rows
