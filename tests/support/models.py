"""A tiny model whose answers can be worked out by hand."""

import numpy as np

from host_sdk.model import Model
from tests.support.nets import Net

SIDES = ("left", "right")


def heavier_side(rows=200):
    """An ordinary int8 .tflite on the 16 insole sensors: the logit of a side is its mean load."""
    net = Net(0)
    x = net.input((1, rows, 16), 4.0, -128)
    means = net.apply("MEAN", [x], net.tensor((1, 16), 1.0, -128), axes=(1,))
    weights = net.tensor((2, 16), 0.01, 0, data=np.repeat(np.eye(2, dtype=np.int8), 8, axis=1))
    logits = net.tensor((1, 2), 0.05, -128)
    net.apply("FULLY_CONNECTED", (means, weights), logits, activation="NONE")
    return Model.from_bytes(net.model(logits))
