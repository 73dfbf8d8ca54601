"""Pachón-Suescún et al. (2020): an LSTM reads one number a joint of a Kinect skeleton."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

from host_sdk.errors import DataError
from host_sdk.model import Column, FrontEndSpec, Input, standardize
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Channel
from quantize.datasets import Dataset, Walk
from quantize.datasets.simulated import FIRST_TRAINING_PERSON
from quantize.recipes import Parameters, Recipe, Shapes
from quantize.recipes._published import one_of
from quantize.simulator import make_person, simulate_crossing

GAITS = ("normal", "diplegic", "hemiplegic", "parkinsonian")
_HIP = "joint_spine_base"
_CORNER_M = (3.5, 2.5)  # of the picture: ahead of the walker, and above
_FAST_SHARE = 90 / 150  # of the epochs, before the learning rate falls tenfold
_SCALING_WALKS = 100


def _from_hip(joint: str, axes: str) -> Column:
    return Column.distance(*((f"{joint}_{axis}", f"{_HIP}_{axis}") for axis in axes))


# The paper's camera looks from the side, so its X is the walking direction and its Y is height.
FEATURES: dict[str, Callable[[str], Column]] = {
    "x": lambda joint: Column.of(f"{joint}_y"),
    "y": lambda joint: Column.of(f"{joint}_z"),
    "dp": lambda joint: Column.distance((f"{joint}_y", _CORNER_M[0]), (f"{joint}_z", _CORNER_M[1])),
    "dcb": lambda joint: _from_hip(joint, "yz"),
    "dcb3d": lambda joint: _from_hip(joint, "xyz"),
}


def simulate_gaits(progress: Progress = no_progress, people: int = 11, visits: int = 5) -> Dataset:
    """By default 55 walks of each gait, as in the paper."""
    walks = []
    for number in range(people):
        person = make_person(FIRST_TRAINING_PERSON + number)
        for seed, (visit, gait) in enumerate(product(range(visits), GAITS)):
            name = f"{person.name}-{gait}-{visit + 1}"
            walks.append(Walk(name, person.name, gait, simulate_crossing(person, gait, seed)))
        progress("Simulating walks", number + 1, people)
    credit = "Simulated by gaitbelt; nobody real was recorded."
    return Dataset("simulated", tuple(walks), GAITS, credit, simulated=True)


def _front_end(data: Dataset, p: Parameters) -> FrontEndSpec:
    names = data.walks[0].recording.names
    joints = [name[:-2] for name in names if name.startswith("joint_") and name.endswith("_x")]
    if _HIP not in joints:
        raise DataError(f"{data.name} has no skeletons. Choose a recipe made for its sensors.")
    columns = tuple(map(FEATURES[one_of(p, "feature", FEATURES)], joints))
    read = dict.fromkeys(name for column in columns for name in column.channels)
    spec = FrontEndSpec(
        channels=tuple(Channel(name, "m") for name in read),
        rate_hz=30.0,
        inputs=(Input(columns, p["frames"]),),
        hop=1,
        decimate=6,
        pick=True,
        missing="hold",
        gated=False,
    )
    spread = data.walks[:: len(data.walks) // _SCALING_WALKS + 1]
    return standardize(spec, (walk.recording for walk in spread))


def _network(shapes: Shapes, classes: int, p: Parameters) -> Any:
    import keras
    from keras import layers

    return keras.Sequential(
        [keras.Input(shapes[0]), layers.LSTM(p["units"]), layers.Dense(classes)]
    )


def _optimizer(p: Parameters, steps: int) -> Any:
    from keras import optimizers

    rates = [p["learning_rate"], p["learning_rate"] / 10]
    schedule = optimizers.schedules.PiecewiseConstantDecay([round(steps * _FAST_SHARE)], rates)
    return optimizers.Adam(schedule)


PUBLISHED = Recipe(
    name="pachon",
    summary="Gaits from 25 Kinect joints at 5 frames a second: LSTM(70)",
    front_end=_front_end,
    network=_network,
    data=simulate_gaits,
    defaults={
        "feature": "dcb",
        "units": 70,
        "frames": 10,
        "epochs": 150,
        "batches_per_epoch": 168,  # the paper's training walks
        "batch_size": 1,
        "learning_rate": 1e-4,
    },
    ranges={"units": (1, 512), "frames": (1, 100), "batch_size": (1, 8192)},
    optimizer=_optimizer,
    min_windows=1,
    sensors="A Kinect v2 skeleton at 30 Hz, with y the walking direction and z up.",
    limits=("A unit has no camera, so it runs this model on replays only.",),
)
RECIPES = (PUBLISHED,)  # it fits the reference board as it is
