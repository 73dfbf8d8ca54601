"""Turner and Hayes (2019): a BiLSTM reads pressure grids row by row, a frame every 200 ms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from edge.channels import SIDES
from host_sdk.model import BodyWeight, Column, FrontEndSpec, Input
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Channel
from quantize.datasets import Dataset, simulated
from quantize.recipes import Parameters, Recipe, Shapes
from quantize.recipes._published import one_of, plain_adam

CONDITIONS = tuple(f"pads_{number}" for number in range(1, 9))
RATE_HZ = 100
FRAMES_PER_S = 5
ROWS, COLUMNS = 60, 21
_STANDING_KPA = 7750.0  # 200 N, as a sum over cells of 5.08 mm
_TYPICAL_SHARE = 0.004  # of body weight, on one loaded cell


def simulate_pads(
    progress: Progress = no_progress, people: int = 12, duration_s: float = 60.0
) -> Dataset:
    """Only the frames that the network reads: at 100 Hz these walks would fill 11 GB."""
    return simulated.load(
        progress,
        gaits=CONDITIONS,
        people=people,
        duration_s=duration_s,
        sensors=("grids",),
        rate_hz=FRAMES_PER_S,
        turns=True,
    )


def _grid(p: Parameters) -> tuple[range, range]:
    row_step, column_step = p["row_step"], p["column_step"]
    return range(row_step // 2, ROWS, row_step), range(column_step // 2, COLUMNS, column_step)


def _front_end(data: Dataset, p: Parameters) -> FrontEndSpec:
    rows, columns = _grid(p)
    cells = tuple(
        f"{side}_pressure_r{row:02}_c{column:02}"
        for row in rows
        for side in SIDES
        for column in columns
    )
    read_share = len(cells) / (len(SIDES) * ROWS * COLUMNS)
    frames = Input(
        tuple(Column.of(cell, scale=_TYPICAL_SHARE / read_share) for cell in cells),
        rows=p["frames"],
        step=6 / 255,
        zero_point=-128,
    )
    return FrontEndSpec(
        channels=tuple(Channel(cell, "kPa") for cell in cells),
        rate_hz=RATE_HZ,
        inputs=(frames,),
        hop=p["hop"],
        decimate=RATE_HZ // FRAMES_PER_S,
        pick=True,
        body_weight=BodyWeight(cells, rows=10 * FRAMES_PER_S, least=_STANDING_KPA * read_share),
        missing="zero",  # the cells outside the foot
        gated=False,
    )


def _network(shapes: Shapes, classes: int, p: Parameters) -> Any:
    import keras
    from keras import layers

    [(frames, _)] = shapes
    rows, columns = _grid(p)
    image = (frames * len(rows), len(SIDES) * len(columns))
    penalty = keras.regularizers.L2(p["l2"] / 2)  # MATLAB's factor is on half the sum of squares
    shape: tuple[int, ...]
    if one_of(p, "network", ("bilstm", "cnn")) == "bilstm":
        cell = layers.LSTM(p["units"], kernel_regularizer=penalty, recurrent_regularizer=penalty)
        shape, body = image, [layers.Bidirectional(cell)]
    else:
        shape, body = (*image, 1), []
        for size, filters in ((p["kernel"], p["filters"]), (5, 10)):
            options = {"padding": "same", "activation": "relu", "kernel_regularizer": penalty}
            body.append(layers.Conv2D(filters, size, **options))
        body.append(layers.Flatten())
    output = layers.Dense(classes, kernel_regularizer=penalty)
    return keras.Sequential([keras.Input(shape), layers.Dropout(p["dropout"]), *body, output])


PUBLISHED = Recipe(
    name="turner",
    summary="Eight pad conditions from two 60 x 21 pressure grids: BiLSTM(240); linux board",
    front_end=_front_end,
    network=_network,
    data=simulate_pads,
    defaults={
        "network": "bilstm",
        "units": 240,
        "filters": 50,
        "kernel": 20,
        "frames": 5,
        "hop": 1,
        "row_step": 1,
        "column_step": 1,
        "dropout": 0.5,
        "l2": 0.001,
        "epochs": 10,
        "batch_size": 64,
        "learning_rate": 0.01,
    },
    ranges={
        "units": (1, 1024),
        "filters": (1, 256),
        "kernel": (1, 42),
        "frames": (1, 50),
        "hop": (1, 1000),
        "row_step": (1, ROWS),
        "column_step": (1, COLUMNS),
        "dropout": (0, 0.9),
    },
    optimizer=plain_adam,
    pooling="vote",
    sensors="A 60 x 21 pressure grid under each foot, such as F-Scan's.",
    limits=("The pad conditions are simulated: the paper's recordings are not public.",),
)
SMALL = replace(
    PUBLISHED,
    name="turner-small",
    summary="Eight pad conditions from 168 cells of two pressure grids: BiLSTM(40)",
    defaults={
        **PUBLISHED.defaults,
        "units": 40,
        "row_step": 5,
        "column_step": 3,
        "hop": 5,
        "epochs": 10,
    },
    optimizer=None,
)
RECIPES = (PUBLISHED, SMALL)
