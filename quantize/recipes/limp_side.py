"""Which side limps, if either, from the insoles and the waist IMU of simulated people."""

import numpy as np
from numpy.typing import NDArray

from edge.channels import SIDES, imu_channels, insole_channels
from host_sdk.errors import DataError
from host_sdk.model import BodyWeight, Column, FrontEndSpec, Input
from host_sdk.progress import Progress
from host_sdk.recording import Channel, list_some
from quantize.datasets import Dataset
from quantize.recipes import Batch, Context, Parameters, Recipe
from quantize.recipes._networks import streaming_cnn

_ROW_RATE_HZ = 50
_WINDOW_S = 4
# Heel, midfoot and forefoot. Single sensors say more about the shoe than about the limp.
_ZONES = ((1, 2, 3), (4, 5), (6, 7, 8))
_FORCE_COLUMNS = 2 * len(_ZONES)
_MIRRORED_COLUMNS = [3, 4, 5, 0, 1, 2, 6, 7, 8, 9, 10, 11]
_MIRRORED_SIGNS = np.array([1, 1, 1, 1, 1, 1, 1, -1, 1, -1, 1, -1], np.float32)
_OTHER_SIDE = {"left_limp": "right_limp", "right_limp": "left_limp"}
_STILL_WAIST_SHARE = 0.25


def _data(progress: Progress) -> Dataset:
    from quantize.datasets import simulated

    return simulated.load(progress, people=240, duration_s=15, turns=True)


def _front_end(data: Dataset, parameters: Parameters) -> FrontEndSpec:
    if set(data.classes) != {"normal", *_OTHER_SIDE}:
        raise DataError(
            "limp-side mirrors walks, so their labels must be normal, left_limp and right_limp,"
            f" not {list_some(data.classes)}. Relabel them, or use the recipe general."
        )
    insoles, waist = insole_channels(), imu_channels("waist")
    forces = [
        Column.of(*(f"{side}_force_{sensor}" for sensor in zone), scale=0.3)
        for side in SIDES
        for zone in _ZONES
    ]
    motion = [
        Column.of(name, offset=9.6 * (name == "waist_acc_x"), scale=3.0 if "acc" in name else 40.0)
        for name, *_ in waist
    ]
    return FrontEndSpec(
        tuple(Channel(name, unit) for name, unit, *_ in insoles + waist),
        100.0,
        (Input((*forces, *motion), _WINDOW_S * _ROW_RATE_HZ),),
        hop=_ROW_RATE_HZ,
        decimate=100 // _ROW_RATE_HZ,
        body_weight=BodyWeight(tuple(name for name, *_ in insoles)),
    )


def _vary(
    inputs: list[NDArray[np.float32]],
    targets: NDArray[np.int64],
    rng: np.random.Generator,
    context: Context,
) -> Batch:
    """Mirrors half of the walks, and disturbs the sensors."""
    [x] = inputs
    count, classes = len(x), context.classes
    opposite = np.array([classes.index(_OTHER_SIDE.get(name, name)) for name in classes])
    mirrored = rng.random(count) < 0.5
    x = np.where(mirrored[:, None, None], x[..., _MIRRORED_COLUMNS] * _MIRRORED_SIGNS, x)
    x *= np.exp(0.06 * rng.standard_normal((count, 1, x.shape[2]), np.float32))
    # The waist is the less faithfully simulated, so the network must manage without it too.
    waist = x[..., _FORCE_COLUMNS:]
    waist *= rng.random((count, 1, 1)) > _STILL_WAIST_SHARE
    waist[..., :3] += 0.2 * rng.standard_normal((count, 1, 3), np.float32)
    return [x], np.where(mirrored, opposite[targets], targets)


RECIPE = Recipe(
    name="limp-side",
    summary="no limp, a left limp or a right limp, learnt from simulated walks",
    front_end=_front_end,
    network=streaming_cnn,
    data=_data,
    defaults={
        "epochs": 15,
        "batches_per_epoch": 100,
        "batch_size": 32,
        "learning_rate": 0.005,
        "label_smoothing": 0.02,
        "stretch": 0.1,
        "filters": 24,
        "dropout": 0.1,
    },
    ranges={"filters": (4, 256), "dropout": (0, 0.9)},
    augment=_vary,
    sensors="Eight force sensors under each foot and the waist IMU, at 100 Hz.",
    limits=(
        "It has never met a real limp. The simulated one spares a painful leg, by amounts that are"
        " estimates; other causes may look different, or like the other side.",
        "A mild limp can't be told from the asymmetry that many healthy people have.",
    ),
)
