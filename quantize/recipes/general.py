"""For anyone's own labelled walks: a small network on the sensors that all of them have."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.channels import SIDES
from host_sdk.errors import DataError, UsageError
from host_sdk.model import BodyWeight, Column, FrontEndSpec, Input, standardize
from host_sdk.recording import Channel, list_some
from quantize.datasets import Dataset
from quantize.recipes import Batch, Context, Parameters, Recipe
from quantize.recipes._networks import TOTAL_STRIDE, streaming_cnn

_SENSORS = {
    "all": r"(?!.*_mag_).*",  # a magnetometer tells where someone walked, not how
    "insoles": r"(left|right)_(force|pressure).*",
    "imus": r".*_(acc|gyr)_.*",
    "waist": r"waist_(acc|gyr)_.*",
}
_FORCE = r"(left|right)_force(_\d+)?"
_CELL = r"(left|right)_pressure_.*"
_MOST_CHANNELS = 128
_ROW_RATE_HZ = 50
_WEIGHING_S = 5
_CELL_VARIATION = 4
_CELL_DROPOUT = 0.5


def _front_end(data: Dataset, parameters: Parameters) -> FrontEndSpec:
    channels = _channels(data, parameters["sensors"])
    [(rate_hz, _)] = Counter(round(w.recording.rate_hz, 1) for w in data.walks).most_common(1)
    decimate = max(round(rate_hz / _ROW_RATE_HZ), 1)
    row_hz = rate_hz / decimate
    forces = tuple(c.name for c in channels if c.unit == "N" and re.fullmatch(_FORCE, c.name))
    # One foot's force does not add up to a body's weight.
    weighs = len({name.split("_")[0] for name in forces}) == 2
    columns = _columns([channel.name for channel in channels], parameters["cells"])
    spec = FrontEndSpec(
        channels,
        rate_hz,
        (Input(columns, round(parameters["window_s"] * row_hz)),),
        hop=TOTAL_STRIDE * max(round(parameters["hop_s"] * row_hz / TOTAL_STRIDE), 1),
        decimate=decimate,
        body_weight=BodyWeight(forces, round(_WEIGHING_S * row_hz)) if weighs else None,
        gated=parameters["walking_only"],
    )
    spec = standardize(spec, (walk.recording for walk in data.walks))
    return replace(spec, inputs=(replace(spec.inputs[0], step=1 / 24),))  # heel strikes reach 5 SD


def _columns(names: list[str], keep_cells: bool) -> tuple[Column, ...]:
    """Each insole's total, then the channels themselves."""
    insoles = [[n for n in names if re.match(f"{side}_(force|pressure)_", n)] for side in SIDES]
    totals = [Column.of(*cells) for cells in insoles if cells]
    summed = set() if keep_cells else {name for cells in insoles for name in cells}
    return (*totals, *(Column.of(name) for name in names if name not in summed))


def _channels(data: Dataset, sensors: str) -> tuple[Channel, ...]:
    if sensors not in _SENSORS:
        raise UsageError(f"sensors can't be {sensors!r}. Choose one of {', '.join(_SENSORS)}.")
    shared = [
        c for c in data.walks[0].recording.channels if re.fullmatch(_SENSORS[sensors], c.name)
    ]
    for walk in data.walks:
        live = np.ravel(~np.isnan(walk.recording.samples).all(axis=0))
        has = {channel for channel, ok in zip(walk.recording.channels, live, strict=True) if ok}
        before, shared = shared, [channel for channel in shared if channel in has]
        if not shared:
            lacks = list_some([channel.name for channel in before]) or f"{sensors} to read"
            raise DataError(
                f"{walk.name} has no {lacks}, so no sensor is in every walk."
                " Leave that walk out, or choose other sensors."
            )
    if any(re.fullmatch(_FORCE, channel.name) for channel in shared):
        shared = [channel for channel in shared if not re.fullmatch(_CELL, channel.name)]
    if len(shared) > _MOST_CHANNELS:
        raise DataError(
            f"The walks have {len(shared)} channels, over this recipe's limit of {_MOST_CHANNELS}."
            " Choose fewer sensors, or use the recipe turner for pressure grids."
        )
    return tuple(shared)


def _vary(
    inputs: list[NDArray[np.float32]],
    targets: NDArray[np.int64],
    rng: np.random.Generator,
    context: Context,
) -> Batch:
    """Sensors sit and respond a little differently each time. Sides stay: a label may name one.

    How load spreads over an insole's cells is nearly a signature, from which a network learns who
    walked instead of how. So cells vary far more than a foot's total, and often drop out.
    """
    [x] = inputs
    columns = context.front_end.inputs[0].columns
    summed = {name for column in columns if len(column.terms) > 1 for name in column.channels}
    is_cell = np.array([len(c.terms) == 1 and c.channels[0] in summed for c in columns])
    shape = (len(x), 1, len(columns))
    amount = context.parameters["variation"] * np.where(is_cell, _CELL_VARIATION, 1)
    gain, offset = np.exp(rng.normal(0, 0.1 * amount, shape)), rng.normal(0, 0.15 * amount, shape)
    kept = ~is_cell | (rng.random((len(x), 1, 1)) >= _CELL_DROPOUT)
    return [x * (gain * kept).astype(np.float32) + (offset * kept).astype(np.float32)], targets


RECIPE = Recipe(
    name="general",
    summary="your own labels, from whichever sensors all of your recordings have",
    front_end=_front_end,
    network=streaming_cnn,
    defaults={
        "sensors": "all",
        "cells": True,
        "window_s": 4.0,
        "hop_s": 1.0,
        "walking_only": True,
        "epochs": 6,
        "batches_per_epoch": 100,
        "batch_size": 32,
        "learning_rate": 0.005,
        "label_smoothing": 0.05,
        "stretch": 0.1,
        "filters": 24,
        "dropout": 0.1,
        "variation": 1.0,
    },
    ranges={
        "window_s": (1, 30),
        "hop_s": (0.2, 30),
        "filters": (4, 256),
        "dropout": (0, 0.9),
        "variation": (0, 4),
    },
    augment=_vary,
    limits=("It knows only its own classes, and people like those that it was trained on.",),
)
