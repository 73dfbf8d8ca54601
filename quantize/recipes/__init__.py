"""A recipe says how walks become a model. Each file here adds its `RECIPE` or `RECIPES`.

Recipe files import Keras inside their functions, so that listing them needs no TensorFlow.
"""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import DataError, UsageError
from host_sdk.model import Calibration, FrontEndSpec
from host_sdk.progress import Progress, no_progress
from quantize.datasets import Dataset, load_dataset

if TYPE_CHECKING:
    import keras

    from quantize.fitting.examples import Examples

Parameters = Mapping[str, Any]
Shapes = Sequence[tuple[int, ...]]
Batch = tuple[list[NDArray[np.float32]], NDArray[np.int64]]

_COMMON = {
    "epochs": 10,
    "batches_per_epoch": 0,  # 0 is one pass over the windows
    "batch_size": 64,
    "learning_rate": 3e-3,
    "weight_decay": 0.01,
    "label_smoothing": 0.0,
    "stretch": 0.0,  # batches walk up to this share faster or slower
}
_LIMITS = {
    "epochs": (1, 100_000),
    "batches_per_epoch": (0, 1_000_000),
    "batch_size": (2, 8192),
    "learning_rate": (1e-8, 1),
    "weight_decay": (0, 10),
    "label_smoothing": (0, 0.9),
    "stretch": (0, 0.5),
}
_LEAST_LEAD = 0.2
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}


@dataclass(frozen=True)
class Context:
    """What an augmentation may need to know of the windows that it is given."""

    front_end: FrontEndSpec
    classes: tuple[str, ...]
    parameters: Parameters


Augment = Callable[
    [list[NDArray[np.float32]], NDArray[np.int64], np.random.Generator, Context], Batch
]
Teacher = Callable[[list[NDArray[np.float32]]], NDArray[np.float32]]


@dataclass(frozen=True)
class Recipe:
    """`front_end` and `teacher` are given the training people alone.

    `network` ends in logits or a softmax. With a `teacher`, which maps a batch to logits, it
    learns to give those logits rather than the labels.
    """

    name: str
    summary: str
    front_end: Callable[[Dataset, Parameters], FrontEndSpec]
    network: Callable[[Shapes, int, Parameters], keras.Model]
    data: str | Callable[[Progress], Dataset] | None = None
    defaults: Parameters = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    augment: Augment | None = None
    optimizer: Callable[[Parameters, int], keras.optimizers.Optimizer] | None = None
    teacher: Callable[[Examples, Context], Teacher] | None = None
    pooling: str = "mean"  # how windows make a verdict: "mean", "logit" or "vote"
    min_windows: int = 3  # fewer is too little walking for a verdict
    sensors: str = ""
    limits: tuple[str, ...] = ()

    def parameters(self, overrides: Parameters | None = None) -> dict[str, Any]:
        """The defaults with `overrides`, which may be text as typed, checked and put in."""
        chosen: dict[str, Any] = {**_COMMON, **self.defaults}
        for name, value in (overrides or {}).items():
            if name not in chosen:
                raise UsageError(
                    f"The recipe {self.name} has no parameter {name!r}."
                    f" It has {', '.join(sorted(chosen))}."
                )
            chosen[name] = _like(chosen[name], value, name)
            low, high = {**_LIMITS, **self.ranges}.get(name, (0, math.inf))
            if isinstance(chosen[name], int | float) and not low <= chosen[name] <= high:
                raise UsageError(f"{name} can't be {value}. Give a value from {low} to {high}.")
        return chosen

    def dataset(self, given: Dataset | None = None, progress: Progress = no_progress) -> Dataset:
        """The data to train on: what is `given`, or else the recipe's own."""
        if given is not None:
            data = given
        elif self.data is None:
            raise UsageError(
                f"The recipe {self.name} has no data of its own. Give --data a store, or a"
                " folder of recordings with a table of labels."
            )
        elif isinstance(self.data, str):
            data = load_dataset(self.data, progress=progress)
        else:
            data = self.data(progress)
        if len(data.classes) < 2 or not data.walks:
            raise DataError(
                f"The only label in {data.name} is {''.join(data.classes) or 'missing'}, so there"
                " is nothing to tell apart. Label walks of two or more kinds."
            )
        return data

    def calibration(self, class_count: int) -> Calibration:
        """A verdict is "unsure" unless its class leads chance by a fifth of the way to certain."""
        least = round((1 - _LEAST_LEAD) / class_count + _LEAST_LEAD, 3)
        return Calibration(pooling=self.pooling, min_windows=self.min_windows, min_confidence=least)


def _like(default: Any, value: Any, name: str) -> Any:
    kind = type(default)
    if kind not in _KINDS:
        return value
    try:
        return _TRUTH[str(value).lower()] if kind is bool else kind(str(value))
    except (KeyError, ValueError):
        raise UsageError(f"{name} can't be {value!r}. Give {_KINDS[kind]}.") from None


def list_recipes() -> list[Recipe]:
    recipes: list[Recipe] = []
    for entry in pkgutil.iter_modules(__path__):
        if not entry.name.startswith("_"):
            recipes += _recipes_in(entry.name)
    return sorted(recipes, key=lambda recipe: recipe.name)


def _recipes_in(module_name: str) -> list[Recipe]:
    found = vars(importlib.import_module(f"{__name__}.{module_name}"))
    return [found["RECIPE"]] if "RECIPE" in found else list(found.get("RECIPES", ()))


def get_recipe(name: str | Recipe) -> Recipe:
    if isinstance(name, Recipe):
        return name
    recipes = {recipe.name: recipe for recipe in list_recipes()}
    if name not in recipes:
        raise UsageError(f"There is no recipe {name!r}. Choose one of {', '.join(recipes)}.")
    return recipes[name]
