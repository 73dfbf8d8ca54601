"""Cuts windows out of frames of counts, piece after piece, exactly as a unit would."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.channels import MISSING
from edge.frontend.window import TIMING_COUNT
from host_sdk.model.front_end import stages
from host_sdk.model.front_end.spec import FrontEndSpec
from host_sdk.model.front_end.stages import Rows


@dataclass(frozen=True, eq=False)
class Windows:
    inputs: list[NDArray[np.int8]]  # for each of the model's inputs: (windows, rows, columns)
    ends: NDArray[np.int64]  # the index of the sample after each window

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, chosen: Any) -> Windows:
        return Windows([values[chosen] for values in self.inputs], self.ends[chosen])

    @classmethod
    def join(cls, spec: FrontEndSpec, pieces: Sequence[Windows]) -> Windows:
        inputs = [
            np.concatenate([np.zeros((0, *part.shape), np.int8), *(p.inputs[i] for p in pieces)])
            for i, part in enumerate(spec.inputs)
        ]
        return cls(inputs, np.concatenate([np.zeros(0, np.int64), *(p.ends for p in pieces)]))


def as_frames(counts: NDArray[np.int16]) -> array[int]:
    return array("h", counts.tobytes())


class WindowStream:
    def __init__(self, spec: FrontEndSpec) -> None:
        self._spec, self._packed = spec, spec.to_dict()
        self._columns = [stages.Columns(part) for part in self._packed["inputs"]]
        self._run: _Run | None = None
        self._index = 0
        self._last_present = -1 - self._packed["bridge"]

    def feed(self, counts: NDArray[np.int16]) -> Windows:
        """The windows that end in these frames, which hold the spec's channels in its order."""
        return Windows.join(self._spec, [run.windows(frames) for run, frames in self._runs(counts)])

    def values(self, counts: NDArray[np.int16]) -> Iterator[list[Rows]]:
        """Instead of windows: each input's columns in counts, for each stretch without a gap."""
        return (run.values(frames) for run, frames in self._runs(counts))

    def _runs(self, counts: NDArray[np.int16]) -> Iterator[tuple[_Run, Rows]]:
        gaps = self._gaps(counts == MISSING)
        edges = np.flatnonzero(np.diff(gaps, prepend=True, append=True))
        for start, stop in edges.reshape(-1, 2).tolist():
            if start and stop < len(counts) and stop - start < self._spec.window_frames:
                continue
            if start or self._run is None:
                self._run = _Run(self._spec, self._packed, self._columns, self._index + start)
            yield self._run, counts[start:stop]
        if gaps[-1:].any():
            self._run = None
        self._index += len(counts)

    def _gaps(self, missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The frames at which everything starts again."""
        absent = missing.any(axis=1) if self._spec.missing == "restart" else missing.all(axis=1)
        index = self._index + np.arange(len(missing))
        last_present = np.maximum.accumulate(np.where(absent, self._last_present, index))
        self._last_present = int(last_present.max(initial=self._last_present))
        return index - last_present > self._packed["bridge"]


class _Run:
    """A stretch of frames without a gap."""

    def __init__(
        self, spec: FrontEndSpec, packed: dict[str, Any], columns: list[stages.Columns], first: int
    ) -> None:
        self._spec, self._columns, self._first = spec, columns, first
        count = len(spec.channels)
        self._stages: list[stages.Stage] = []
        if spec.missing != "restart":
            holds = spec.missing == "hold"
            self._stages.append(stages.HoldMissing(count) if holds else stages.zero_missing)
        if packed["lowpass"]:
            self._stages.append(stages.LowPass(packed["lowpass"]))
        self._stages.append(stages.Decimate(spec.decimate, spec.pick, count))
        if packed["weight"]:
            self._stages.append(stages.BodyWeight(*packed["weight"]))
        self._peaks = stages.Peaks(packed["peak"], spec.window_rows) if spec.peak_channel else None
        timed = any(part.of_strides for part in columns)
        self._timings = _Timings(spec, packed["rate_mhz"]) if timed else None
        self._kept: dict[int, Rows] = {}
        self._frames = self._rows = 0
        self._due = spec.window_rows

    def values(self, frames: Rows) -> list[Rows]:
        rows = self._to_rows(frames)
        strides = self._timings.feed(frames, [])[0] if self._timings else rows
        return [part.values(strides if part.of_strides else rows) for part in self._columns]

    def windows(self, frames: Rows) -> Windows:
        rows = self._to_rows(frames)
        stops = self._stops(rows)
        ends = (self._rows + stops) * self._spec.decimate
        sources = {False: (rows, stops)}
        if self._timings:
            sources[True] = self._timings.feed(frames, (ends - self._frames).tolist())
        self._frames += len(frames)
        self._rows += len(rows)

        whole = np.ones(len(ends), bool)
        rings = []
        for index, part in enumerate(self._columns):
            new, stops = sources[bool(part.of_strides)]
            stored = part.stored(new)
            kept = self._kept.get(index, stored[:0])
            stored = np.concatenate([kept, stored])
            self._kept[index] = stored[-part.rows :]
            whole &= len(kept) + stops >= part.rows
            rings.append((part, stored, len(kept) + stops))
        inputs = [part.windows(stored, stops[whole]) for part, stored, stops in rings]
        return Windows(inputs, self._first + ends[whole])

    def _to_rows(self, frames: Rows) -> Rows:
        for stage in self._stages:
            frames = stage(frames)
        return frames

    def _stops(self, rows: Rows) -> Rows:
        """After how many of these rows each window ends."""
        hop, due = self._spec.hop, self._due - self._rows
        if self._peaks:
            stops: list[int] = []
            for stop in (self._peaks(rows) + 1).tolist():
                if stop >= (stops[-1] + hop if stops else due):
                    stops.append(stop)
        else:
            stops = list(range(due, len(rows) + 1, hop))
        if stops:
            self._due = self._rows + stops[-1] + hop
        return np.array(stops, np.int64)


class _Timings:
    """Runs the unit's own stride stage, standing in for the windows that it adds rows to."""

    def __init__(self, spec: FrontEndSpec, rate_mhz: int) -> None:
        from edge.frontend.strides import Strides

        channels = [channel.spec for channel in spec.channels]
        self._strides = Strides(channels, range(len(channels)), rate_mhz, [self])
        self._rows: list[list[int]] = []

    def add(self, row: Sequence[int], count: int) -> None:
        self._rows.append(list(row))

    def feed(self, counts: Rows, ends: list[int]) -> tuple[Rows, Rows]:
        """The strides that these frames complete, and how many are known at each of `ends`."""
        frames, known = as_frames(counts), []
        self._rows = []
        for start, stop in zip([0, *ends], [*ends, len(counts)], strict=True):
            self._strides.feed(frames, start, stop - start)
            known.append(len(self._rows))
        rows = np.array(self._rows, np.int64).reshape(-1, TIMING_COUNT)
        return rows, np.array(known[:-1], np.int64)
