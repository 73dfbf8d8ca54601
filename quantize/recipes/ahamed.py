"""Ahamed et al.: five seconds of insole force as an image, and a CNN that stages Parkinson's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from edge.channels import SIDES, insole_channels
from host_sdk.model import Column, FrontEndSpec, Input
from host_sdk.recording import Channel
from quantize.datasets import Dataset
from quantize.recipes import Parameters, Recipe, Shapes
from quantize.recipes._published import plain_adam

WINDOW_FRAMES = 500
_STAGES = 4


def _front_end(data: Dataset, p: Parameters) -> FrontEndSpec:
    channels = tuple(Channel(name, unit) for name, unit, *_ in insole_channels())
    sensors = [Column.of(channel.name) for channel in channels]
    totals = [Column.of(*(c.name for c in channels if c.name.startswith(side))) for side in SIDES]
    image = Input((*sensors, *totals), WINDOW_FRAMES // p["decimate"], scaling="window")
    hop = max(p["hop_frames"] // p["decimate"], 1)
    return FrontEndSpec(channels, 100.0, (image,), hop, decimate=p["decimate"])


def _network(shapes: Shapes, classes: int, p: Parameters) -> Any:
    import keras
    from keras import layers

    body = []
    for stage in range(_STAGES):
        body.append(layers.Conv2D(p["filters"] << stage, 3, padding="same", activation="relu"))
        body.append(layers.MaxPooling2D(2))
    head = [layers.Flatten(), layers.Dense(p["units"], activation="relu"), layers.Dense(classes)]
    return keras.Sequential([keras.Input((*shapes[0], 1)), *body, *head])


PUBLISHED = Recipe(
    name="ahamed",
    summary="Hoehn and Yahr stage from 500 x 18 forces: a CNN of 128 to 1024 filters; linux board",
    front_end=_front_end,
    network=_network,
    data="gaitpdb-stages",
    defaults={
        "filters": 128,  # of the first stage; each later one doubles them
        "units": 512,
        "decimate": 1,
        "hop_frames": WINDOW_FRAMES,
        "epochs": 12,
        "batch_size": 32,
        "learning_rate": 0.001,
    },
    ranges={
        "filters": (1, 256),
        "units": (1, 2048),
        "decimate": (1, 25),
        "hop_frames": (1, 10_000),
    },
    optimizer=plain_adam,
    sensors="Eight force sensors under each foot.",
    limits=("Stages are hard to tell apart in people whom the model has not seen.",),
)
SMALL = replace(
    PUBLISHED,
    name="ahamed-small",
    summary="Hoehn and Yahr stage from 125 x 18 forces: a CNN of 4 to 32 filters",
    defaults={
        **PUBLISHED.defaults,
        "filters": 4,
        "units": 48,
        "decimate": 4,
        "epochs": 25,
        "learning_rate": 0.005,
    },
    optimizer=None,
)
RECIPES = (PUBLISHED, SMALL)
