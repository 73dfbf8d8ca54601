"""Six acted gaits from a depth camera's joints, taken relative to the pelvis."""

import numpy as np
from numpy.typing import NDArray

from edge.channels import AXES, SIDES
from host_sdk.model import Column, FrontEndSpec, Input
from host_sdk.recording import Channel
from quantize.datasets import Dataset
from quantize.recipes import Batch, Context, Parameters, Recipe
from quantize.recipes._networks import streaming_cnn

_RATE_HZ = 30.0
_ROWS = 40
_HOP = 10
_SEGMENTS = (  # each joint, and the one that it is measured from; arms say little of the legs
    ("spine_shoulder", "spine_base"),
    ("hip_left", "hip_right"),
    ("shoulder_left", "shoulder_right"),
    *((f"knee_{side}", f"hip_{side}") for side in SIDES),
    *((f"ankle_{side}", f"knee_{side}") for side in SIDES),
    ("ankle_left", "ankle_right"),
)
_SCALE_M = 0.2


def _front_end(data: Dataset, parameters: Parameters) -> FrontEndSpec:
    columns = tuple(
        Column.of(f"joint_{joint}_{axis}", minus=[f"joint_{origin}_{axis}"], scale=_SCALE_M)
        for joint, origin in _SEGMENTS
        for axis in AXES
    )
    names = dict.fromkeys(name for column in columns for name in column.channels)
    channels = tuple(Channel(name, "m") for name in names)
    inputs = (Input(columns, _ROWS),)
    return FrontEndSpec(channels, _RATE_HZ, inputs, hop=_HOP, missing="hold", gated=False)


def _vary(
    inputs: list[NDArray[np.float32]],
    targets: NDArray[np.int64],
    rng: np.random.Generator,
    context: Context,
) -> Batch:
    """Other bodies, postures and camera angles."""
    [x] = inputs
    count, rows, columns = x.shape
    amount = context.parameters["variation"]
    vectors = x.reshape(count, -1, len(AXES))
    turn = np.eye(len(AXES)) + rng.normal(0, 0.04 * amount, (count, len(AXES), len(AXES)))
    x = (vectors @ turn.astype(np.float32)).reshape(count, rows, columns)
    posture = x.mean(axis=1, keepdims=True)
    vigour = np.exp(rng.normal(0, 0.15 * amount, (count, 1, columns)))
    x = posture + (x - posture) * vigour + rng.normal(0, 0.1 * amount, (count, 1, columns))
    return [x.astype(np.float32)], targets


RECIPE = Recipe(
    name="skeleton-gaits",
    summary="normal or one of five acted gaits, from Kinect joints",
    front_end=_front_end,
    network=streaming_cnn,
    data="gist",
    defaults={
        "epochs": 8,
        "batches_per_epoch": 100,
        "learning_rate": 0.005,
        "label_smoothing": 0.1,
        "stretch": 0.2,
        "filters": 48,
        "dropout": 0.2,
        "variation": 1.0,
    },
    ranges={"filters": (4, 256), "dropout": (0, 0.9), "variation": (0, 4)},
    augment=_vary,
    min_windows=1,
    sensors="Kinect v2 joints at 30 Hz, with x to the right, y forward and z up.",
    limits=("Healthy people acted the gaits, all with the same leg affected.",),
)
