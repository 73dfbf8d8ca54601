"""Control, Parkinson's, Huntington's or ALS, from the timings of the last twenty strides.

It leaves the force itself alone. In gaitndd nearly every ALS record spans about 1 mV, and most
others about 3 mV, so a network would learn the recording set-up.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edge.channels import SIDES
from host_sdk.model import Column, FrontEndSpec, Input
from host_sdk.recording import Channel
from quantize.datasets import Dataset
from quantize.recipes import Batch, Context, Parameters, Recipe, Shapes
from quantize.recipes._muon import muon
from quantize.recipes._teaching import linear_teacher

if TYPE_CHECKING:
    import keras

_FORCES = tuple(f"{side}_force" for side in SIDES)
_HOP_S = 5
# The middle of each timing's range and a quarter of its reach, in s or in % of the stride.
_PER_FOOT = {
    "stride": (1.45, 0.18),
    "swing": (0.45, 0.08),
    "swing_share": (33.0, 6.0),
    "stance": (1.05, 0.16),
}
_COLUMNS = (
    *(
        Column.of(f"{side}_{name}", offset=middle, scale=spread)
        for side in SIDES
        for name, (middle, spread) in _PER_FOOT.items()
    ),
    Column.of("double_support_share", offset=35.0, scale=8.0),
)
_OFFSETS = np.array([column.offset for column in _COLUMNS], np.float32)
_SCALES = np.array([column.scale for column in _COLUMNS], np.float32)
_IS_TIME = np.array([not column.channels[0].endswith("share") for column in _COLUMNS])
_LEFT, _RIGHT, _BOTH = slice(0, 4), slice(4, 8), slice(8, 9)
_SWING = 1
_RESOLUTION = 0.02  # of a column's scale; it keeps logarithms finite


def _front_end(data: Dataset, parameters: Parameters) -> FrontEndSpec:
    first = data.walks[0].recording
    unit = next((channel.unit for channel in first.channels if channel.name in _FORCES), "N")
    return FrontEndSpec(
        tuple(Channel(name, unit) for name in _FORCES),
        first.rate_hz,
        (Input(_COLUMNS, parameters["strides"], strides=True),),
        hop=round(_HOP_S * first.rate_hz),
        missing="hold",
    )


def _measure(windows: NDArray[np.float32]) -> NDArray[np.float64]:
    """Logarithms of the mean timings, their change from stride to stride, and swing asymmetry."""
    means = windows.mean(axis=1) * _SCALES + _OFFSETS
    changes = np.abs(np.diff(windows, axis=1)).mean(axis=1) + _RESOLUTION
    unevenness = np.abs(means[:, _LEFT] - means[:, _RIGHT])[:, [_SWING]] + 0.01
    both_feet = [np.c_[x[:, _LEFT] + x[:, _RIGHT], x[:, _BOTH]] for x in (means, changes)]
    return np.log(np.hstack([*both_feet, unevenness]))


def _vary(
    inputs: list[NDArray[np.float32]],
    targets: NDArray[np.int64],
    rng: np.random.Generator,
    context: Context,
) -> Batch:
    """Blends people's means, then changes their pace and how unsteady they are."""
    [x] = inputs
    count = len(x)
    means = x.mean(axis=1, keepdims=True)
    blend = means + rng.uniform(-0.2, 0.5, (count, 1, 1)) * (rng.permutation(means) - means)
    pace = np.exp(rng.normal(0, 0.04, (count, 1, 1)) * _IS_TIME)
    blend = (blend + _OFFSETS / _SCALES) * pace - _OFFSETS / _SCALES
    x = blend + (x - means) * np.exp(rng.normal(0, 0.2, (count, 1, 1)))
    return [np.clip(x, -4, 4).astype(np.float32)], targets


def _network(shapes: Shapes, class_count: int, parameters: Parameters) -> keras.Model:
    import keras
    from keras import layers

    window = keras.Input(shapes[0])
    width, columns = parameters["filters"], shapes[0][1]
    # The rises and falls of each timing, in a tensor of their own: beside the timings
    # themselves they would be lost between int8's steps.
    difference = layers.Conv1D(2 * columns, 2, activation="relu", trainable=False)
    changes = difference(window)
    signs = np.c_[np.eye(columns), -np.eye(columns)]
    difference.set_weights([4 * np.stack([-signs, signs]), np.zeros(2 * columns)])
    means = (layers.GlobalAveragePooling1D()(x) for x in (window, changes))
    x = layers.Add()([layers.Dense(width)(mean) for mean in means])
    x = layers.Dense(width, activation="relu")(layers.ReLU()(x))
    return keras.Model(window, layers.Dense(class_count)(x))


RECIPE = Recipe(
    name="neuro-groups",
    summary="control, Parkinson's, Huntington's or ALS, from stride timings",
    front_end=_front_end,
    network=_network,
    data="gaitndd",
    defaults={
        "epochs": 10,
        "batches_per_epoch": 100,
        "batch_size": 128,
        "learning_rate": 0.01,
        "strides": 20,
        "filters": 48,
        "teacher_penalty": 3.0,
    },
    ranges={"strides": (4, 100), "filters": (8, 256), "teacher_penalty": (1e-3, 1e4)},
    augment=_vary,
    optimizer=muon,
    teacher=linear_teacher(_measure),
    pooling="logit",
    sensors="One force signal a foot, in the unit and at the rate of the training data.",
    limits=(
        "It needs about 40 s of steady walking for a verdict.",
        "gaitndd's groups differ in age and severity as well as in disease, and are small.",
    ),
)
