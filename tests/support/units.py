"""Small simulated walks and models, for tests of the unit and the SDK."""

import binascii
import functools
import hashlib
import struct
from array import array
from pathlib import Path

import numpy as np
import tflite

from edge import log as kinds
from edge.channels import insole_channels
from firmware_tools.model_image import build_image
from host_sdk.model import Model, describe
from host_sdk.session import read_session
from quantize.simulator import make_person, simulate_walk
from tests.support.bench import Bench
from tests.support.graphs import Net

INSOLES = [name for name, *_ in insole_channels()]


@functools.cache
def walk(seconds=20, waist=False):
    recording = simulate_walk(make_person(1), "normal", seconds, 1)
    return recording if waist else recording.select(INSOLES)


def frames():
    return array("h", walk().counts().tobytes())


def counts_played(length):
    """What a bench's sensors give, from their start."""
    return np.resize(walk().counts(), (length, len(INSOLES)))


def bench(folder, **options):
    return Bench(str(folder), frames(), **options).boot()


def sessions_on(folder):
    return [read_session(path) for path in sorted(Path(folder, "sessions").glob("*.gblog"))]


@functools.cache
def plain_tflite(seed=0, width=4):
    """An int8 model with no metadata: 2 s of both insoles in, two classes out."""
    net = Net(seed)
    x = net.conv(net.input((1, 200, 1, 16)), width, (5, 1), stride=(5, 1))
    return net.model(net.dense(net.reshape(x, (1, int(np.prod(x.shape)))), 2))


def float_tflite():
    """As the converter leaves a model whose input and output types were not set."""
    content = bytearray(plain_tflite())
    graph = tflite.Model.GetRootAs(content).Subgraphs(0)
    for number in (graph.Inputs(0), graph.Outputs(0)):
        table = graph.Tensors(number)._tab
        content[table.Pos + table.Offset(6)] = tflite.TensorType.FLOAT32
    return bytes(content)


@functools.cache
def small_model(name="first", seed=0, width=4):
    model = Model.from_bytes(plain_tflite(seed, width))
    return describe(model, INSOLES, ["a", "b"], rate_hz=100, hop=100, name=name)


def image_of(model, key=None):
    """The image and the hash that announces its upload."""
    content = build_image(model, key=key).content
    return content, hashlib.sha256(content).digest()


def log_block(kind, index, content):
    data = struct.pack(kinds.BLOCK_HEAD, kinds.SYNC, kind, len(content), index) + content
    return data + binascii.crc32(data).to_bytes(4, "little")
