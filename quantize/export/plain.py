"""Exports a Keras model that was trained elsewhere, on physical values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import DataError, ModelError
from host_sdk.model import FrontEndSpec, Windows, column_values, cut_windows
from host_sdk.model.foreign import plain_front_end
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Recording
from quantize.export.quantizing import spanning
from quantize.export.translation import input_shapes
from quantize.fitting.frameworks import import_frameworks

UNLABELLED = -1
_MOST_VALUES = 1 << 26  # of all the windows together


def load_network(path: Path) -> Any:
    advice = "Give a file that Keras 3 wrote with model.save(), of stock layers and no Lambda."
    if not path.is_file():
        raise ModelError(f"There is no file {path}. {advice}")
    if path.suffix != ".keras":
        raise ModelError(f"{path} is not a .keras file. {advice}")
    keras, _ = import_frameworks()
    try:
        return keras.saving.load_model(path, compile=False, safe_mode=True)
    except Exception as error:  # Keras raises whatever its zip, JSON and HDF5 readers do
        reason = str(error).strip().partition("\n")[0][:160]
        raise ModelError(f"Keras can't load {path} ({reason}). {advice}") from None


def front_end_for(
    network: Any,
    recordings: Sequence[Recording],
    channels: Sequence[str],
    rate_hz: float | None = None,
    hop: int | None = None,
) -> FrontEndSpec:
    """One whose int8 steps span the values in these recordings, at their rate unless told."""
    shapes = [tuple(size or 0 for size in shape) for shape in input_shapes(network)]
    if not all(map(all, shapes)):
        raise ModelError("The Keras model leaves its window's length open. Give its Input one.")
    rate_hz = recordings[0].rate_hz if rate_hz is None else rate_hz
    spec = plain_front_end(shapes, [(1.0, 0)] * len(shapes), channels, rate_hz, hop)
    ranges = [(0.0, 0.0)] * len(shapes)
    for recording in recordings:
        for at, physical in enumerate(column_values(spec, recording)):
            seen = physical / [column.scale for column in spec.inputs[at].columns]
            ranges[at] = (seen.min(initial=ranges[at][0]), seen.max(initial=ranges[at][1]))
    pairs = zip(spec.inputs, (spanning(*bounds) for bounds in ranges), strict=True)
    inputs = tuple(replace(part, step=step, zero_point=zero) for part, (step, zero) in pairs)
    return replace(spec, inputs=inputs)


def labelled_windows(
    spec: FrontEndSpec,
    recordings: Sequence[Recording],
    classes: Sequence[str],
    progress: Progress = no_progress,
) -> tuple[Windows, NDArray[np.int64]]:
    """Windows of walking, and for each the class of a label that spans it, or UNLABELLED."""
    size = sum(part.rows * len(part.columns) for part in spec.inputs)
    share = max(_MOST_VALUES // size // len(recordings), 1)
    pieces, targets = [], []
    for done, recording in enumerate(recordings, 1):
        windows = cut_windows(spec, recording)
        windows = windows.take(np.arange(0, len(windows), len(windows) // share + 1))
        ratio = recording.rate_hz / (spec.rate_hz or recording.rate_hz)
        starts, stops = (windows.ends - spec.window_frames) * ratio, windows.ends * ratio
        found = np.full(len(windows), UNLABELLED)
        for label in recording.labels:
            if label.text in classes:
                found[(starts >= label.start) & (stops <= label.stop)] = classes.index(label.text)
        pieces.append(windows)
        targets.append(found)
        progress("Cutting windows", done, len(recordings))
    windows = Windows.join(spec, pieces)
    if not len(windows):
        raise DataError(
            f"The recordings hold no window of walking, which takes {spec.window_frames} samples."
            " Give longer ones, like those that the model was trained on."
        )
    return windows, np.concatenate(targets)
