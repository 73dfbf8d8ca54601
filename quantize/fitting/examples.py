"""Windows to learn from: the very int8 values that a unit would compute, with their owners."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import DataError, ModelError, RecordingError
from host_sdk.model import FrontEndSpec, cut_windows
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Recording, list_some
from quantize.datasets import Dataset

# The walking gate is slow, and folds differ only in scaling, which doesn't move it.
_gated_ends: WeakKeyDictionary[Recording, dict[Any, NDArray[Any]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Examples:
    """One row a window. `walks` indexes the data set's walks, and `people` its people."""

    front_end: FrontEndSpec
    classes: tuple[str, ...]
    inputs: list[NDArray[np.int8]]
    targets: NDArray[np.int64]
    walks: NDArray[np.int64]
    people: NDArray[np.int64]
    ends: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.targets)

    def take(self, rows: Any) -> Examples:
        return replace(
            self,
            inputs=[values[rows] for values in self.inputs],
            targets=self.targets[rows],
            walks=self.walks[rows],
            people=self.people[rows],
            ends=self.ends[rows],
        )

    def floats(self) -> list[NDArray[np.float32]]:
        return self.front_end.dequantize(self.inputs)

    def weights(self) -> NDArray[np.float64]:
        return balanced_weights(self.targets, self.people)

    def warnings(self, data: Dataset) -> tuple[str, ...]:
        """The data's own, and one for any walks that gave no window."""
        used = set(self.walks.tolist())
        empty = [walk.name for index, walk in enumerate(data.walks) if index not in used]
        note = f"Left out for want of a whole window of walking: {list_some(empty)}."
        return (*data.warnings, note) if empty else data.warnings


def balanced_weights(targets: NDArray[np.int64], people: NDArray[np.int64]) -> NDArray[np.float64]:
    """Shares that sum to one, and give each class, and each person within it, the same."""
    pairs, pair_of, cases = np.unique(
        np.c_[targets, people], axis=0, return_inverse=True, return_counts=True
    )
    weights = 1 / (cases[pair_of] * np.bincount(pairs[:, 0])[targets])
    return weights / weights.sum()


def cut_examples(
    data: Dataset, front_end: FrontEndSpec, progress: Progress = no_progress
) -> Examples:
    pieces = []
    for walk in data.walks:
        try:
            pieces.append(_cut(front_end, walk.recording))
        except (ModelError, RecordingError) as error:
            raise DataError(f"{walk.name}: {error}") from None
        progress("Cutting windows", len(pieces), len(data.walks))
    walks = np.repeat(np.arange(len(pieces)), [len(ends) for _, ends in pieces])
    number_of = {person: number for number, person in enumerate(data.people)}
    return Examples(
        front_end,
        data.classes,
        [np.concatenate(parts) for parts in zip(*(inputs for inputs, _ in pieces), strict=True)],
        np.array([data.classes.index(walk.label) for walk in data.walks])[walks],
        walks,
        np.array([number_of[walk.person] for walk in data.walks])[walks],
        np.concatenate([ends for _, ends in pieces]).astype(np.int64),
    )


def _cut(spec: FrontEndSpec, recording: Recording) -> tuple[list[NDArray[np.int8]], NDArray[Any]]:
    shapes = [(one.rows, one.strides) for one in spec.inputs]
    key = repr([shapes, *(value for name, value in vars(spec).items() if name != "inputs")])
    known = _gated_ends.setdefault(recording, {})
    windows = cut_windows(spec, recording, gate=key not in known)
    passed = np.isin(windows.ends, known.setdefault(key, windows.ends))
    return [values[passed] for values in windows.inputs], windows.ends[passed]
