"""Signals that reach every part of the codec, and the decoder that docs/codec.md prints."""

import json
import re
from array import array
from pathlib import Path

import numpy as np

from edge.channels import MISSING
from edge.codec import Encoder

DOCS = Path(__file__).parents[2] / "docs"
TABLES = json.loads((DOCS / "codec-tables.json").read_text(encoding="utf-8"))


def documented(language):
    text = (DOCS / "codec.md").read_text(encoding="utf-8")
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


MANUAL = {}
exec(documented("python"), MANUAL)


def decode_by_the_manual(payload, channels):
    return np.array(MANUAL["decode"](payload, channels, TABLES), np.int16).T


def specs(channels):
    return [(f"c{index}", "N", 11, 100) for index in range(channels)]


def encode(block):
    encoder = Encoder(specs(block.shape[1]), len(block))
    out = bytearray(encoder.max_bytes)
    size = encoder.encode(array("h", block.astype(np.int16).tobytes()), len(block), out, 0)
    return bytes(out[:size])


def force(random, frames):
    """Steps through an 8-bit converter and a calibration curve with knees."""
    phase = np.arange(frames) / random.uniform(14, 22) + random.uniform(0, 6)
    codes = np.rint(np.sin(phase) * random.uniform(30, 200) + random.normal(0, 0.3, frames))
    knees = np.cumsum([0, *random.uniform(12, 22, 4) * 64])
    return np.interp(codes, np.arange(5) * 64, knees).astype(int)


def signals(random, frames):
    """One column of each kind."""
    noise = random.normal(0, 2 ** random.uniform(-1, 11), frames)
    anything = random.integers(-32768, 32768, frames)
    sometimes = random.random(frames) < 0.05
    columns = [
        force(random, frames),
        force(random, frames) * random.integers(-9, 9) + random.integers(-300, 300),
        np.where(sometimes, MISSING, force(random, frames)),
        np.where(sometimes, anything, 0),
        np.maximum(force(random, frames) + noise / 64, 0),
        noise,
        noise.cumsum() / 8,
        noise.cumsum().cumsum() / 64,
        np.rint(noise / 7) * 7,
        anything,
        anything >> 11 << 11 | 1,
        random.choice([MISSING, 32767], frames),
        random.choice([-32767, 0, 3, 32764, 32767], frames),
        np.full(frames, random.choice([MISSING, -1, 1, 32767])),
        np.zeros(frames),
    ]
    return np.column_stack(columns).clip(-32768, 32767).astype(np.int16)


def varied_blocks(seed, how_many):
    random = np.random.default_rng(seed)
    lengths = [1, 2, 3, 255, *random.choice([7, 40, 150], how_many - 4)]
    return [signals(random, frames) for frames in lengths]
