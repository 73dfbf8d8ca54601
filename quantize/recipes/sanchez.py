"""Sanchez-Casanova et al. (2020): an LSTM finds a limp in seven IMUs and the joint angles."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

from edge.channels import AXES, IMU_SITES
from host_sdk.errors import DataError
from host_sdk.joint_angles import JOINTS, with_joint_angles
from host_sdk.model import Column, FrontEndSpec, Input, standardize
from host_sdk.progress import Progress, no_progress
from quantize.datasets import Dataset, Walk
from quantize.datasets.simulated import FIRST_TRAINING_PERSON
from quantize.recipes import Parameters, Recipe, Shapes
from quantize.recipes._published import plain_adam
from quantize.simulator import make_person, simulate_walk

RATE_HZ = 100
_GAITS = {"normal": "normal", "left_limp": "left_raised_sole", "right_limp": "right_raised_sole"}
_CYCLE_S = 0.9  # the least time between two peaks
_SCALING_WALKS = 16
# Cut-offs in Hz, for the waist and thighs and then for the shanks and feet.
_IMU_CUTOFFS = {"acc": (20, 40), "gyr": (10, 20), "mag": (10, 20)}
CUTOFFS_HZ = {
    f"{site}_{quantity}_{axis}": cutoffs[site.endswith(("shank", "foot"))]
    for site in IMU_SITES
    for quantity, cutoffs in _IMU_CUTOFFS.items()
    for axis in AXES
} | {f"{joint}_angle_{axis}": 20 for joint in JOINTS for axis in AXES}
# Fragments are cut at the peaks of the first of these that the recordings have.
_CYCLE_CHANNELS = ("right_knee_angle_x", "right_ankle_angle_x")


def simulate_limps(
    progress: Progress = no_progress, people: int = 31, visits: int = 4, duration_s: float = 15.0
) -> Dataset:
    """A padded sole makes the limp. The angles come from the IMUs, as a real recording's must.

    Every other visit opens with standing, which moves the angles' zero: users' files do both.
    """
    walks = []
    for number in range(people):
        person = make_person(FIRST_TRAINING_PERSON + number)
        for seed, (visit, label) in enumerate(product(range(visits), _GAITS)):
            sensors, standing_s = ("waist", "legs", "magnetometers"), 2 * (visit % 2)
            raw = simulate_walk(
                person, _GAITS[label], duration_s + standing_s, seed, sensors, standing_s=standing_s
            )
            name = f"{person.name}-{label}-{visit + 1}"
            walks.append(Walk(name, person.name, label, with_joint_angles(raw)))
        progress("Simulating walks", number + 1, people)
    credit = "Simulated by gaitbelt; nobody real was recorded."
    return Dataset("simulated", tuple(walks), tuple(_GAITS), credit, simulated=True)


def _front_end(data: Dataset, p: Parameters) -> FrontEndSpec:
    """Takes as many of the paper's 81 signals as the recordings have."""
    have = {
        channel.name: channel for channel in with_joint_angles(data.walks[0].recording).channels
    }
    names = [name for name in CUTOFFS_HZ if name in have]
    if not names:
        raise DataError(f"{data.name} has no IMU channels. Choose a recipe made for its sensors.")
    peak = next((name for name in _CYCLE_CHANNELS if name in have), None)
    rows_per_s = RATE_HZ / p["decimate"]
    spec = FrontEndSpec(
        channels=tuple(have[name] for name in names),
        rate_hz=RATE_HZ,
        inputs=(Input(tuple(map(Column.of, names)), round(p["fragment_s"] * rows_per_s)),),
        hop=round(_CYCLE_S * rows_per_s),
        decimate=p["decimate"],
        lowpass_hz={name: CUTOFFS_HZ[name] for name in names},
        peak_channel=peak,
    )
    spread = data.walks[:: len(data.walks) // _SCALING_WALKS + 1]
    return standardize(spec, (walk.recording for walk in spread))


def _network(shapes: Shapes, classes: int, p: Parameters) -> Any:
    import keras
    from keras import layers

    hidden = [layers.Dense(p["units"] // 2, activation="relu") for _ in range(p["layers"] - 2)]
    recurrent = [layers.LSTM(p["units"]), layers.ReLU(), layers.Dropout(0.2)]
    return keras.Sequential([keras.Input(shapes[0]), *recurrent, *hidden, layers.Dense(classes)])


PUBLISHED = Recipe(
    name="sanchez",
    summary="No limp, left or right, from 81 IMU signals and angles: LSTM(128); linux board",
    front_end=_front_end,
    network=_network,
    data=simulate_limps,
    defaults={
        "units": 128,
        "layers": 4,  # counted as the paper does: the LSTM, the dense layers and the output
        "fragment_s": 2.4,
        "decimate": 1,
        "epochs": 20,
        "batch_size": 32,
        "learning_rate": 0.001,
    },
    ranges={"units": (2, 512), "layers": (3, 8), "fragment_s": (1, 20), "decimate": (1, 10)},
    optimizer=plain_adam,
    sensors="IMUs on the waist, thighs, shanks and feet. The host adds the joint angles.",
    limits=("A unit can't compute joint angles, so it runs this model on replays only.",),
)
SMALL = replace(
    PUBLISHED,
    name="sanchez-small",
    summary="No limp, left or right, from 81 IMU signals and angles at 20 Hz: LSTM(32)",
    defaults={
        **PUBLISHED.defaults,
        "units": 32,
        "decimate": 5,
        "epochs": 8,
        "learning_rate": 0.005,
    },
    optimizer=None,
)
RECIPES = (PUBLISHED, SMALL)
