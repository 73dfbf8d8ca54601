"""Which inputs a decision rests on, by Turner and Hayes's (2019) method.

Inputs of one window are set to zero at random for as long as the model's confidence holds. What
is left is enough for the decision. Other sets may be enough too: another seed finds another.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.channels import SENSORS_PER_INSOLE
from host_sdk.errors import RecordingError, UsageError
from host_sdk.model import Column, Model, load_model
from host_sdk.model.front_end.cutting import Cutter, Recordings
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Recording

TRIES = 20_000
_SURE = 0.999  # as in the paper: confidence above this need not be kept
_AT_ONCE = 32
_NAMED_TERMS = 4

Int8 = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Signal:
    """One column of a window, as the network sees it, and which of its values are left."""

    name: str
    places: tuple[str, ...]  # the channels, or the whole foot or joint, that it is drawn on
    values: NDArray[np.float32]
    kept: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Explanation:
    """`minimal` says that no single value more can go; otherwise the tries ran out first."""

    label: str
    confidence: float
    confidence_after: float
    confidence_of_nothing: float  # with every input at zero
    signals: tuple[Signal, ...]
    tries: int
    minimal: bool
    end_s: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def values_before(self) -> int:
        return sum(int(np.count_nonzero(signal.values)) for signal in self.signals)

    @property
    def values_after(self) -> int:
        return sum(int(signal.kept.sum()) for signal in self.signals)

    def remaining(self) -> list[Signal]:
        """The signals of which something is left, those with the most first."""
        left = [signal for signal in self.signals if signal.kept.any()]
        return sorted(left, key=lambda s: (-int(s.kept.sum()), -np.abs(s.values[s.kept]).sum()))

    def summary(self) -> str:
        if not self.values_after:
            return (
                f"The model says {self.label} ({self.confidence_of_nothing:.1%}) even with every"
                " input at zero, so this method has nothing to show. Try a higher hold, or a"
                " window of another class."
            )
        return (
            f"{self.values_after:,} of {self.values_before:,} non-zero inputs are enough for"
            f" {self.label}: {self.confidence:.1%} with all,"
            f" {self.confidence_after:.1%} with these."
        )

    def to_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "signals"}
        remaining = [
            {"signal": signal.name, "rows": np.flatnonzero(signal.kept).tolist()}
            for signal in self.remaining()
        ]
        counts = {"values_before": self.values_before, "values_after": self.values_after}
        return {**fields, **counts, "remaining": remaining}


def explain(
    model: Model | str | os.PathLike[str],
    recording: Recordings,
    *,
    label: str | None = None,
    at_s: float | None = None,
    hold: float | None = None,
    tries: int = TRIES,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Explanation:
    """Explains the window that ends nearest `at_s`, or else the one surest of `label`.

    `label` is by default that window's class, or the recording's. `hold` is the confidence to
    keep, by default the window's own.
    """
    model = load_model(model)
    classes = model.described.classes
    _check_options(classes, label, hold, tries, seed)
    if at_s is not None and not 0 <= at_s < float("inf"):
        raise UsageError(f"No window ends at {at_s} s. Give seconds from the recording's start.")
    cutter = Cutter(model.described.front_end, recording)
    candidates, probabilities = [], []
    for windows in cutter.windows():
        if len(windows.ends):
            each = model.scoring.probabilities(model.run(windows.inputs))
            ends_s = windows.ends / cutter.rate_hz
            # Only the best of each piece are kept, so that a day's recording fits in memory.
            best = each.argmax(axis=0) if at_s is None else [np.abs(ends_s - at_s).argmin()]
            for row in best:
                candidates.append((ends_s[row], each[row], [v[row].copy() for v in windows.inputs]))
            probabilities.append(each)
        if isinstance(recording, Recording):
            total = round(recording.duration_s * cutter.rate_hz)
            progress("Choosing a window", min(cutter.frames, total), total)
    if not candidates:
        raise RecordingError(
            "The recording has no window of walking that this model can use, so there is nothing"
            " to explain. Give a longer walk."
        )
    if at_s is None:
        label = label or classes[model.scoring.pool(np.concatenate(probabilities)).argmax()]
        target = classes.index(label)
        end_s, _, window = max(candidates, key=lambda candidate: candidate[1][target])
    else:
        end_s, _, window = min(candidates, key=lambda candidate: abs(candidate[0] - at_s))
    found = explain_window(model, window, label, hold, tries, seed, progress)
    return replace(found, end_s=float(end_s), warnings=tuple(cutter.warnings))


def explain_window(
    model: Model,
    window: Sequence[Int8],
    label: str | None = None,
    hold: float | None = None,
    tries: int = TRIES,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Explanation:
    """`window` has an int8 array for each of the model's inputs."""
    spec, classes = model.described.front_end, model.described.classes
    sizes = [values.size for values in window]
    values = np.concatenate([part.ravel() for part in window])
    zeros = np.repeat([part.quantization[1] for part in spec.inputs], sizes).astype(np.int8)
    borders = np.cumsum(sizes)[:-1]

    def probabilities(kept: NDArray[np.bool_]) -> NDArray[np.float64]:
        inputs = np.split(np.where(kept, values, zeros), borders, axis=1)
        return model.scoring.probabilities(model.run(inputs))

    kept = values != zeros
    before, of_nothing = probabilities(np.array([kept, np.zeros_like(kept)]))
    target = classes.index(label) if label else int(before.argmax())
    if before[target] < before.max():
        raise UsageError(
            f"The best window for {label} gives it only {before[target]:.1%}, and is classed as"
            f" {classes[before.argmax()]}. Choose a class that the model decided on."
        )
    least = min(before[target], _SURE) if hold is None else hold
    if least > before[target]:
        raise UsageError(
            f"The window's confidence is only {before[target]:.4f}. Give a lower one to hold."
        )
    if of_nothing[target] >= least:
        kept, used, minimal = np.zeros_like(kept), 1, True
    else:
        kept, used, minimal = _thin_out(
            kept, lambda masks: probabilities(masks)[:, target] >= least, tries, seed, progress
        )
    signals = [
        Signal(*_identify(column), seen.reshape(part.shape)[:, k], left.reshape(part.shape)[:, k])
        for part, seen, left in zip(
            spec.inputs, spec.dequantize(window), np.split(kept, borders), strict=True
        )
        for k, column in enumerate(part.columns)
    ]
    return Explanation(
        label=classes[target],
        confidence=float(before[target]),
        confidence_after=float(probabilities(kept[None])[0, target]),
        confidence_of_nothing=float(of_nothing[target]),
        signals=tuple(signals),
        tries=used,
        minimal=minimal,
    )


def _check_options(
    classes: Sequence[str], label: str | None, hold: float | None, tries: int, seed: int
) -> None:
    if label is not None and label not in classes:
        raise UsageError(f"The model has no class {label!r}. Choose one of {', '.join(classes)}.")
    if hold is not None and not 0 < hold <= 1:
        raise UsageError(f"A confidence of {hold} can't be held. Give one above 0 and up to 1.")
    if tries < 1 or seed < 0:
        raise UsageError("Give at least one try, and a seed that is not negative.")


def _thin_out(
    kept: NDArray[np.bool_],
    holds: Callable[[NDArray[np.bool_]], NDArray[np.bool_]],
    tries: int,
    seed: int,
    progress: Progress,
) -> tuple[NDArray[np.bool_], int, bool]:
    """What is left, the tries that it took, and whether nothing more can go.

    The paper tries one value at a time. Random groups that halve down to single values reach the
    same kind of end in far fewer tries.
    """
    rng = np.random.default_rng(seed)
    size, used, minimal = max(int(kept.sum()) // _AT_ONCE, 1), 0, False
    while used < tries and not minimal:
        order = rng.permutation(np.flatnonzero(kept))
        groups = [order[start : start + size] for start in range(0, len(order), size)]
        while groups and used < tries:
            count = min(_AT_ONCE, (tries - used + 1) // 2)
            trial, groups = groups[:count], groups[count:]
            masks = np.tile(kept, (len(trial), 1))
            for mask, group in zip(masks, trial, strict=True):
                mask[group] = False
            # Groups that can each go may not all go together: take the longest run that can.
            together = np.logical_and.accumulate(masks[holds(masks)])
            if len(together):
                kept = together[np.flatnonzero(np.r_[True, holds(together[1:])])[-1]]
            used += len(trial) + max(len(together) - 1, 0)
            progress("Zeroing inputs", used, tries)
        minimal = size == 1 and not groups and kept.sum() == len(order)
        size = max(size // 2, 1)
    progress("Zeroing inputs", tries, tries)
    return kept, used, bool(minimal)


def _identify(column: Column) -> tuple[str, tuple[str, ...]]:
    """A name and places. A distance belongs to its joint, and a foot's total to the whole foot."""
    names = column.channels
    stem = names[0].rpartition("_")[0] or names[0]
    if column.pairs:
        return f"{stem}_distance", (names[0],)
    if stem.endswith("_force") and sorted(names) == [
        f"{stem}_{k + 1}" for k in range(SENSORS_PER_INSOLE)
    ]:
        return stem, (stem,)
    terms = [
        f"{'-' if weight < 0 else '+'}{name.removeprefix(f'{stem}_') if index else name}"
        for index, (name, weight) in enumerate(column.terms)
    ]
    more = f" and {len(terms) - _NAMED_TERMS} more" if len(terms) > _NAMED_TERMS else ""
    return "".join(terms[:_NAMED_TERMS]).removeprefix("+") + more, tuple(names)
