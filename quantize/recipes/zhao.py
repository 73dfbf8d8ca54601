"""Zhao et al. (2018): one recurrent channel reads force, another stride timings, and they fuse."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from edge.channels import SIDES
from host_sdk.model import STRIDE_TIMINGS, Column, FrontEndSpec, Input
from host_sdk.recording import Channel
from quantize.datasets import Dataset
from quantize.recipes import Parameters, Recipe, Shapes
from quantize.recipes._published import one_of, plain_adam

_FORCES = tuple(f"{side}_force" for side in SIDES)
# What becomes 0 and 1, in s or in % of the stride: from brisk walking to a slow shuffle.
_TIMING_SPANS = {
    "stride": (0.9, 1.5),
    "swing": (0.3, 0.55),
    "swing_share": (25.0, 45.0),
    "stance": (0.55, 1.1),
    "stance_share": (55.0, 75.0),
    "double_support": (0.2, 0.6),
    "double_support_share": (15.0, 45.0),
}


def _timing(name: str) -> Column:
    low, high = _TIMING_SPANS[name.removeprefix("left_").removeprefix("right_")]
    return Column.of(name, offset=low, scale=high - low)


def _front_end(data: Dataset, p: Parameters) -> FrontEndSpec:
    force = Input(tuple(map(Column.of, _FORCES)), p["force_steps"], scaling="column")
    # int8 reaches from -0.5 to 2, since some patients lie well outside the spans.
    timings = Input(
        tuple(map(_timing, STRIDE_TIMINGS)), p["strides"], step=0.01, zero_point=-78, strides=True
    )
    inputs = {"both": (force, timings), "force": (force,), "timings": (timings,)}
    # gaitndd's foot switches give mV at 300 Hz; other insoles are summed to a foot's newtons.
    first = data.walks[0].recording
    unit = next((c.unit for c in first.channels if c.name == _FORCES[0]), "N")
    decimate = max(round(first.rate_hz / p["force_hz"]), 1)
    return FrontEndSpec(
        channels=tuple(Channel(name, unit) for name in _FORCES),
        rate_hz=first.rate_hz,
        inputs=inputs[one_of(p, "inputs", inputs)],
        hop=p["hop_s"] * p["force_hz"],
        decimate=decimate,
        missing="hold",
    )


def _network(shapes: Shapes, classes: int, p: Parameters) -> Any:
    import keras
    from keras import layers

    cells = {"gru": layers.GRU, "lstm": layers.LSTM}
    cell = cells[one_of(p, "cell", cells)]
    inputs = [keras.Input(shape) for shape in shapes]
    features = []
    for x in inputs:
        for layer in range(1, p["layers"] + 1):
            x = cell(p["units"], return_sequences=layer < p["layers"])(x)
        features.append(x)
    fused = layers.Concatenate()(features) if len(features) > 1 else features[0]
    logits = layers.Dense(classes)(layers.Dropout(p["dropout"])(fused))
    return keras.Model(inputs if len(inputs) > 1 else inputs[0], logits)


PUBLISHED = Recipe(
    name="zhao",
    summary="ALS, Parkinson's, Huntington's or none, from force and timings: 2 x 2 GRU(128); linux",
    front_end=_front_end,
    network=_network,
    data="gaitndd",
    defaults={
        "inputs": "both",
        "cell": "gru",
        "layers": 2,
        "units": 128,
        "force_hz": 100,
        "force_steps": 100,
        "strides": 20,
        "hop_s": 1,
        "dropout": 0.5,
        "epochs": 20,
        "learning_rate": 0.001,
        "xla": True,
    },
    ranges={
        "layers": (1, 4),
        "units": (1, 512),
        "force_hz": (5, 1000),
        "force_steps": (2, 1000),
        "strides": (1, 100),
        "hop_s": (1, 60),
        "dropout": (0, 0.9),
    },
    optimizer=plain_adam,
    sensors="One force signal a foot, of the kind and at the rate of the training data.",
    limits=("The first window comes after 20 steady strides.",),
)
SMALL = replace(
    PUBLISHED,
    name="zhao-small",
    summary="ALS, Parkinson's, Huntington's or none, from force and timings: 2 x 2 GRU(24)",
    defaults={
        **PUBLISHED.defaults,
        "units": 24,
        "force_hz": 25,
        "force_steps": 25,
        "hop_s": 3,
        "epochs": 25,
        "batches_per_epoch": 100,
        "batch_size": 32,
        "learning_rate": 0.01,
    },
    optimizer=None,
)
RECIPES = (PUBLISHED, SMALL)
