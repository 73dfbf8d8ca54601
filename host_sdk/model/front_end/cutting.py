"""From recordings to the windows that a unit replaying them would classify."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.frontend import rate_suits
from host_sdk.errors import ModelError, RecordingError
from host_sdk.files import fit_channels
from host_sdk.model.front_end import packing
from host_sdk.model.front_end.resampling import resample
from host_sdk.model.front_end.spec import FrontEndSpec
from host_sdk.model.front_end.stream import Windows, WindowStream, as_frames
from host_sdk.recording import Label, Recording, list_some

Recordings = Recording | Iterable[Recording]  # one recording, whole or in consecutive chunks

_PIECE_VALUES = 1 << 21
_LARGEST_UPSAMPLING = 10


class Cutter:
    """Cuts one recording, and notes what its user should know about that."""

    def __init__(self, spec: FrontEndSpec, recording: Recordings) -> None:
        chunks = iter([recording] if isinstance(recording, Recording) else recording)
        first = next(chunks, None)
        if first is None:
            raise RecordingError("The recording is empty. Give one with samples.")
        self._first, self._chunks = first, chain([first], chunks)
        self.spec = spec = _for_picked_rows(spec, first.rate_hz)
        self._resampled = not _suits(spec.rate_hz, first.rate_hz)
        self.rate_hz = spec.rate_hz if spec.rate_hz and self._resampled else first.rate_hz
        self.frames = 0  # cut so far, at `rate_hz`
        self.faults: dict[str, None] = {}  # those present when the gate refused a window
        self.warnings: dict[str, None] = {}

    def windows(self, gate: bool = True) -> Iterator[Windows]:
        stream, wear = WindowStream(self.spec), None
        gated = gate and self.spec.gated
        for piece in self.pieces(others=gated):
            counts = piece.counts()
            windows = stream.feed(counts[:, : len(self.spec.channels)])
            if gated:
                wear = wear or self._wear(piece)
                windows = windows.take(self._allowed(wear, counts, windows.ends - self.frames))
            self.frames += len(piece)
            yield windows

    def pieces(self, others: bool) -> Iterator[Recording]:
        """At the model's rate, of bounded size, with the model's channels before any others."""
        spec, first = self.spec, self._first
        chunks: Iterable[Recording] = self._chunks
        if any("_angle_" in name and name not in first for name in spec.names):
            chunks = [_with_angles(list(chunks))]
        most = _PIECE_VALUES // max(len(first.channels), 1)
        chunks = (self._fitted(chunk, others) for chunk in _split(chunks, most))
        if self._resampled:
            self._note_resampling(first.rate_hz, self.rate_hz)
            chunks = resample(chunks, self.rate_hz)
        window_values = sum(part.rows * len(part.columns) for part in spec.inputs)
        yield from _split(chunks, 4 * _PIECE_VALUES // window_values * spec.hop_frames)

    def _note_resampling(self, have_hz: float, want_hz: float) -> None:
        rates = f"The recording is at {have_hz:g} Hz and the model works at {want_hz:g} Hz"
        if not 1 / 1000 <= want_hz / have_hz <= _LARGEST_UPSAMPLING:
            raise RecordingError(f"{rates}, too far apart to resample. Check the file's rate.")
        self.warnings[f"{rates}, so it was resampled."] = None

    def _fitted(self, chunk: Recording, keep_others: bool) -> Recording:
        names = self.spec.names
        fitted = fit_channels(chunk, names)
        self.warnings |= dict.fromkeys(fitted.warnings)
        for have, want in zip(fitted.channels, self.spec.channels, strict=True):
            if have.unit != want.unit:
                raise ModelError(
                    f"The model needs {want.name} in {want.unit}, and the recording has it in"
                    f" {have.unit or 'no stated unit'}. Use a model made for these sensors."
                )
        used = set(names)
        others = chunk.select(name for name in chunk.names if keep_others and name not in used)
        samples = np.hstack([fitted.samples, others.samples])
        return replace(chunk, channels=fitted.channels + others.channels, samples=samples)

    def _wear(self, piece: Recording) -> Any:
        from edge.wear import Wear

        wear = Wear([channel.spec for channel in piece.channels], round(piece.rate_hz * 1000))
        wear.rely_on(self.spec.names)
        return wear

    def _allowed(self, wear: Any, counts: NDArray[np.int16], ends: NDArray[np.int64]) -> Any:
        frames, start = as_frames(counts), 0
        allowed = np.zeros(len(ends), bool)
        for index, end in enumerate(ends.tolist()):
            wear.feed(frames, start, end - start)
            allowed[index], start = wear.allows(self.spec.window_frames), end
            if not allowed[index]:
                self.faults |= dict.fromkeys(wear.faults)
        wear.feed(frames, start, len(counts) - start)
        wear.take_events()
        return allowed


def cut_windows(spec: FrontEndSpec, recording: Recordings, gate: bool = True) -> Windows:
    """Without `gate`, windows count even where nobody walks or a sensor is faulty."""
    return Windows.join(spec, list(Cutter(spec, recording).windows(gate)))


def fit_recording(spec: FrontEndSpec, recording: Recording) -> Recording:
    """The recording as a unit must replay it for this model: its channels, at its rate."""
    cutter = Cutter(spec, recording)
    pieces = list(cutter.pieces(others=True))
    repeats = spec.decimate // cutter.spec.decimate
    rate_hz = cutter.rate_hz * repeats
    ratio = rate_hz / recording.rate_hz
    if ratio == 1 and set(recording.names).issuperset(spec.names):
        return recording
    samples = np.concatenate([piece.samples for piece in pieces]).repeat(repeats, axis=0)
    labels = tuple(
        Label(
            label.text, *(min(round(at * ratio), len(samples)) for at in (label.start, label.stop))
        )
        for label in recording.labels
    )
    warnings = tuple(cutter.warnings)
    return replace(pieces[0], rate_hz=rate_hz, samples=samples, labels=labels, warnings=warnings)


def column_values(spec: FrontEndSpec, recording: Recordings) -> list[NDArray[np.float64]]:
    """For each input, (rows, columns) in physical units, before offset and scale."""
    cutter = Cutter(spec, recording)
    stream = WindowStream(cutter.spec)
    runs = [run for piece in cutter.pieces(others=False) for run in stream.values(piece.counts())]
    values = []
    for index, part in enumerate(spec.inputs):
        step_of = packing.steps(spec, part)
        counts = np.concatenate([np.zeros((0, len(part.columns))), *(run[index] for run in runs)])
        values.append(counts * [step_of[column.channels[0]] for column in part.columns])
    return values


def standardize(spec: FrontEndSpec, recordings: Iterable[Recording]) -> FrontEndSpec:
    """The spec in which every column of fixed scaling has mean 0 and deviation 1 over these."""
    moments = [np.zeros((3, len(part.columns))) for part in spec.inputs]
    for recording in recordings:
        for sums, values in zip(moments, column_values(spec, recording), strict=True):
            sums += [np.sum(values**power, axis=0) for power in range(3)]
    inputs = []
    for part, (counts, totals, squares) in zip(spec.inputs, moments, strict=True):
        if part.scaling == "fixed":
            if not counts.all():
                raise RecordingError(
                    f"The recordings hold no values of {list_some(part.columns[0].channels)}."
                    " Give longer recordings of walking."
                )
            means, step_of = totals / counts, packing.steps(spec, part)
            deviations = np.sqrt(np.maximum(squares / counts - means**2, 0))
            columns = tuple(
                replace(c, offset=float(mean), scale=max(float(spread), step_of[c.channels[0]]))
                for c, mean, spread in zip(part.columns, means, deviations, strict=True)
            )
            part = replace(part, columns=columns)
        inputs.append(part)
    return replace(spec, inputs=tuple(inputs))


def _suits(wanted_hz: float | None, rate_hz: float) -> bool:
    return rate_suits(round((wanted_hz or 0) * 1000), round(rate_hz * 1000))


def _for_picked_rows(spec: FrontEndSpec, rate_hz: float) -> FrontEndSpec:
    """A recording that holds only the frames that the model would pick needs no resampling."""
    needs_every_frame = spec.lowpass_hz or any(part.strides for part in spec.inputs)
    if spec.rate_hz and spec.pick and not needs_every_frame:
        row_rate_hz = spec.rate_hz / spec.decimate
        if _suits(row_rate_hz, rate_hz):
            return replace(spec, rate_hz=row_rate_hz, decimate=1)
    return spec


def _split(chunks: Iterable[Recording], most: int) -> Iterator[Recording]:
    most = max(most, 1)
    for chunk in chunks:
        for start in range(0, max(len(chunk), 1), most):
            yield replace(chunk, samples=chunk.samples[start : start + most])


def _with_angles(chunks: list[Recording]) -> Recording:
    """Orientation is estimated over a whole recording, so this one case holds all of it."""
    from host_sdk.joint_angles import with_joint_angles

    samples = np.concatenate([chunk.samples for chunk in chunks])
    warnings = tuple(warning for chunk in chunks for warning in chunk.warnings)
    return with_joint_angles(replace(chunks[0], samples=samples, warnings=warnings))
