"""A model whose reasons are known: it says "pressed" by the sum of one column, and no other."""

import numpy as np

from host_sdk.model import Column, FrontEndSpec, Input, ModelInfo, with_info
from host_sdk.recording import Channel, Recording
from tests.support.nets import Net

ROWS = 20


def watching(columns, watched, unit="N", classes=("idle", "pressed")):
    """Each value of 1.0 in the watched column adds 1 to the log odds, which start at -3."""
    columns = tuple(Column.of(c) if isinstance(c, str) else c for c in columns)
    names = dict.fromkeys(name for column in columns for name in column.channels)
    channels = tuple(Channel(name, unit) for name in names)
    spec = FrontEndSpec(channels, 100.0, (Input(columns, ROWS),), hop=ROWS, gated=False)
    weights = np.zeros((2, ROWS, len(columns)), np.int8)
    weights[1, :, watched] = 100
    net = Net(0)
    x = net.input((1, ROWS * len(columns)), 1 / 32, 0)
    kernel = net.tensor((2, x.size), 0.01, 0, data=weights.reshape(2, -1))
    bias = net.tensor((2,), 0.01 / 32, 0, dtype="int32", data=np.array([9600, 0], np.int32))
    y = net.apply(
        "FULLY_CONNECTED", (x, kernel, bias), net.tensor((1, 2), 0.25, 0), activation="NONE"
    )
    return with_info(net.graph(y), ModelInfo("watching", classes, spec))


def steady(model, levels=(1.0,)):
    """A window for each level, in which all channels have that level."""
    channels = model.info.front_end.channels
    samples = np.repeat(levels, ROWS)[:, None] * np.ones(len(channels))
    return Recording(100.0, channels, samples)
