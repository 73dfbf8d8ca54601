"""Parkinson's disease and its stage from the 16 insole sensors, in a network that streams."""

from dataclasses import replace

from edge.channels import insole_channels
from host_sdk.model import BodyWeight, Column, FrontEndSpec, Input
from host_sdk.recording import Channel
from quantize.datasets import Dataset
from quantize.recipes import Parameters, Recipe
from quantize.recipes._muon import muon
from quantize.recipes._networks import two_feet_cnn
from quantize.recipes._stances import ROW_RATE_HZ, measure_stances, vary_insoles
from quantize.recipes._teaching import linear_teacher

_RATE_HZ = 100
_WINDOW_S = 5


def _front_end(data: Dataset, parameters: Parameters) -> FrontEndSpec:
    channels = tuple(Channel(name, unit) for name, unit, _, _ in insole_channels())
    names = tuple(channel.name for channel in channels)
    # The root spends int8's steps on the lightly loaded midfoot as well as on heel and ball.
    forces = Input(tuple(map(Column.of, names)), _WINDOW_S * ROW_RATE_HZ, scaling="root")
    return FrontEndSpec(
        channels,
        float(_RATE_HZ),
        (forces,),
        hop=ROW_RATE_HZ,
        decimate=_RATE_HZ // ROW_RATE_HZ,
        body_weight=BodyWeight(names),
    )


_LIMITS = (
    "The recordings are of older adults on level ground, from one research group and one make"
    " of insole. Other insoles, and walking at home, are untested.",
    "It knows only healthy controls and Parkinson's disease at stages 2 to 3. Any other cause of"
    " an unusual gait may look like Parkinson's, and early disease may not.",
)
_SCREEN = Recipe(
    name="parkinson-screen",
    summary="control or Parkinson's, from the insoles",
    front_end=_front_end,
    network=two_feet_cnn,
    data="gaitpdb",
    defaults={
        "epochs": 15,
        "batches_per_epoch": 100,
        "batch_size": 24,
        "learning_rate": 0.01,
        "stretch": 0.1,
        "filters": 32,
        "variation": 1.0,
        "teacher_penalty": 10.0,
    },
    ranges={"filters": (4, 256), "variation": (0, 4), "teacher_penalty": (1e-3, 1e4)},
    augment=vary_insoles,
    optimizer=muon,
    teacher=linear_teacher(measure_stances),
    pooling="logit",
    sensors="Eight force sensors under each foot at 100 Hz. Body weight is taken from the signal.",
    limits=_LIMITS,
)
_STAGE = replace(
    _SCREEN,
    name="parkinson-stage",
    summary="control, or Hoehn and Yahr stage 2, 2.5 or 3, from the insoles",
    data="gaitpdb-stages",
    defaults={**_SCREEN.defaults, "epochs": 8, "teacher_penalty": 50.0},
    limits=(*_LIMITS, "Neighbouring stages are often confused. It can't stand in for a rating."),
)
RECIPES = (_SCREEN, _STAGE)
