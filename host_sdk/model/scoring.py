"""From a model's int8 outputs to probabilities, and from many windows to a verdict."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from host_sdk.errors import ModelError
from host_sdk.model.front_end.columns import is_positive, is_whole, require

UNSURE = "unsure"
POOLINGS = ("mean", "logit", "vote")
_VERSION = 1
_LEAST_PROBABILITY = 1 / 512  # half a step of an int8 softmax
_TINY = 1e-300


@dataclass(frozen=True)
class Calibration:
    """A verdict's probabilities are softmax(log(pooled) / temperature + bias)."""

    temperature: float = 1.0
    bias: tuple[float, ...] = ()  # one a class, or none
    pooling: str = "mean"  # of the windows' probabilities; "logit": of their logarithms; "vote"
    min_windows: int = 1
    min_confidence: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "bias", tuple(map(float, self.bias)))
        require(is_positive(self.temperature), "the temperature must be positive")
        require(all(map(math.isfinite, self.bias)), "the bias must be numbers")
        require(self.pooling in POOLINGS, f"the pooling is one of {', '.join(POOLINGS)}")
        require(is_whole(self.min_windows, 1, 1 << 30), "a verdict needs at least one window")
        require(0 <= self.min_confidence <= 1, "the least confidence must be from 0 to 1")


@dataclass(frozen=True, eq=False)
class Verdict:
    """Which gait pattern a recording resembles. It is not a diagnosis."""

    label: str  # a class, or "unsure"
    most_likely: str | None  # None without windows
    probabilities: Mapping[str, float]  # empty without windows
    windows: int
    reason: str | None = None  # "too_little_walking", "unfamiliar_input" or "low_confidence"
    explanation: str = ""
    # One entry a window:
    window_probabilities: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 0)))
    outputs: NDArray[np.int8] = field(default_factory=lambda: np.zeros((0, 0), np.int8))
    # `classify` also knows where each window ends, in samples at the model's rate and in seconds.
    ends: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    times_s: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scoring:
    """All that is needed to read a model's outputs. A session's log carries it."""

    classes: tuple[str, ...]
    scale: float
    zero_point: int
    logits: bool  # False: the outputs are probabilities already
    single: bool = False  # one output, which is the second of two classes
    calibration: Calibration = field(default_factory=Calibration)

    def __post_init__(self) -> None:
        check_classes(self.classes, self.calibration)
        require(0 < self.scale < math.inf, "the output's scale must be positive")
        require(is_whole(self.zero_point, -128, 127), "the output's zero point must fit int8")
        require(not self.single or len(self.classes) == 2, "one output tells two classes apart")

    def to_dict(self) -> dict[str, Any]:
        calibration = asdict(self.calibration) | {"bias": list(self.calibration.bias)}
        fields = asdict(self) | {"classes": list(self.classes), "calibration": calibration}
        return {"version": _VERSION, **fields}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Scoring:
        try:
            fields = dict(stored)
            if fields.pop("version") > _VERSION:
                raise ModelError("The model's scoring is of a newer format. Upgrade gaitbelt.")
            calibration = Calibration(**fields.pop("calibration"))
            return cls(tuple(fields.pop("classes")), calibration=calibration, **fields)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise ModelError("The model's scoring is damaged. Flash the model again.") from None

    def probabilities(self, outputs: ArrayLike) -> NDArray[np.float64]:
        """(windows, classes), as the network gives them: calibration applies to verdicts."""
        values = (self._rows(outputs).astype(np.float64) - self.zero_point) * self.scale
        return to_probabilities(values, self.logits)

    def pool(self, probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
        """One calibrated probability a class, from those of one or more windows."""
        calibration = self.calibration
        if calibration.pooling == "logit":
            scores = np.log(np.maximum(probabilities, _TINY)).mean(axis=0)
        elif calibration.pooling == "vote":
            votes = np.bincount(probabilities.argmax(axis=1), minlength=len(self.classes))
            scores = np.log(votes + probabilities.mean(axis=0) + _TINY)  # the mean breaks ties
        else:
            scores = np.log(probabilities.mean(axis=0) + _TINY)
        return _softmax(scores / calibration.temperature + (calibration.bias or 0))

    def verdict(self, outputs: ArrayLike, unfamiliar: int = 0) -> Verdict:
        """`unfamiliar` counts the windows that were unlike the training data, if that is known."""
        rows = self._rows(outputs)
        each = self.probabilities(rows)
        pooled = dict(zip(self.classes, self.pool(each).tolist(), strict=True)) if len(rows) else {}
        best = max(pooled, key=pooled.__getitem__, default=None)
        reason, explanation = self._doubt(len(rows), unfamiliar, max(pooled.values(), default=0))
        label = UNSURE if reason or best is None else best
        return Verdict(label, best, pooled, len(rows), reason, explanation, each, rows)

    def _doubt(self, windows: int, unfamiliar: int, confidence: float) -> tuple[str | None, str]:
        rule = self.calibration
        if windows < rule.min_windows:
            return "too_little_walking", (
                f"There is too little walking: {windows} usable window{'s' * (windows != 1)}, and"
                f" the model needs {rule.min_windows}. Record a longer walk."
            )
        if 2 * unfamiliar > windows:
            return "unfamiliar_input", (
                f"{unfamiliar} of {windows} windows are unlike those that the model was trained"
                " on. Check the sensors and their units against the model's card."
            )
        if confidence < rule.min_confidence:
            return "low_confidence", (
                f"No pattern stands out: the likeliest has {confidence:.1%}, and the model asks"
                f" for {rule.min_confidence:.0%}."
            )
        return None, ""

    def _rows(self, outputs: ArrayLike) -> NDArray[np.int8]:
        width = 1 if self.single else len(self.classes)
        values = np.asarray(outputs, np.int8)
        if values.size % width:
            raise ModelError(f"The model gives {width} values a window. Use its own outputs.")
        return values.reshape(-1, width)


def check_classes(classes: tuple[str, ...], calibration: Calibration) -> None:
    require(all(isinstance(name, str) and name for name in classes), "every class needs a name")
    require(2 <= len(set(classes)) == len(classes), "name two or more classes, each once")
    require(UNSURE not in classes, f'"{UNSURE}" is a verdict, so no class can have that name')
    require(len(calibration.bias) in (0, len(classes)), "there must be one bias a class")


def to_probabilities(values: NDArray[Any], logits: bool) -> NDArray[np.float64]:
    """From (windows, outputs) real values. A single output is the second of two classes."""
    values = values.astype(np.float64)
    if values.shape[1] == 1:
        values = np.hstack([0 * values if logits else 1 - values, values])
    if logits:
        return _softmax(values)
    values = np.maximum(values, _LEAST_PROBABILITY)
    return values / values.sum(axis=1, keepdims=True)


def _softmax(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    powers = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return powers / powers.sum(axis=-1, keepdims=True)
