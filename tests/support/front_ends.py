"""Random front ends and frames, and a way to run `edge.frontend` on any kind of unit."""

import ast

import numpy as np

from edge.channels import MISSING
from firmware_tools.virtual.interpreter import run_script
from host_sdk.model import STRIDE_TIMINGS, BodyWeight, Column, FrontEndSpec, Input
from host_sdk.recording import Channel, Recording

FORCES = tuple(Channel(f"{side}_force", "N") for side in ("left", "right"))

_DRIVER = """
import gc, sys
from array import array
from edge.frontend import FrontEnd

def drive(front_end, frames, count, inputs, batch, skip_every, output, notes):
    at = windows = 0
    while at < count:
        at += front_end.feed(frames, at, min(batch, count - at))
        if front_end.ready:
            windows += 1
            if windows % skip_every == 0:
                front_end.skip()
                continue
            follows = front_end.fill(inputs)
            notes[0] += 1
            notes[notes[0]] = at * 2 + follows
            for buffer in inputs:
                output.write(buffer)

for number, (spec, channels, sizes, batch, skip_every) in enumerate(CASES):
    with open("frames%d" % number, "rb") as file:
        frames = array("h", file.read())
    count = len(frames) // len(channels)
    inputs = [memoryview(bytearray(size)) for size in sizes]
    notes = array("i", bytes(4 * count + 4))
    front_end = FrontEnd(spec, channels, spec["rate_mhz"])
    with open("windows%d" % number, "wb") as output:
        drive(front_end, frames, count, inputs, batch, skip_every, output, notes)
    print(list(notes[1 : 1 + notes[0]]))
"""


def run_on_unit(kind, folder, cases, batch=7, skip_every=10**6):
    """For each (spec, recording): the windows' ends, whether each follows on, and their bytes."""
    described = []
    for number, (spec, recording) in enumerate(cases):
        (folder / f"frames{number}").write_bytes(recording.counts().tobytes())
        channels = [channel.spec for channel in recording.channels]
        sizes = [part.rows * len(part.columns) for part in spec.inputs]
        described.append((spec.to_dict(), channels, sizes, batch, skip_every))
    printed = run_script(kind, f"CASES = {described!r}\n{_DRIVER}", folder, heap_bytes=4 << 20)
    results = []
    for number, line in enumerate(printed.splitlines()):
        ends, follows = np.divmod(np.array(ast.literal_eval(line), int), 2)
        results.append((ends, follows.astype(bool), (folder / f"windows{number}").read_bytes()))
    return results


def window_bytes(windows):
    """In the order in which a unit fills them."""
    return b"".join(part[k].tobytes() for k in range(len(windows)) for part in windows.inputs)


def random_case(seed):
    """A front end with a random choice of stages, and frames that saturate and go missing."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sensors = tuple(Channel(f"force_{k}", "N") for k in range(rng.integers(2, 8)))
    channels = tuple(sensors[k] for k in rng.permutation(len(sensors))[: pick(1, 3, 7)])
    names = [channel.name for channel in channels]
    weighed = pick(False, False, True)

    def column():
        size = pick(0.02, 1.0) if weighed else pick(1e-3, 30.0, 700.0, 1e5)
        scaling = {"offset": rng.normal() * size, "scale": size * rng.uniform(0.5, 2)}
        if pick(True, False, False, False):
            pairs = [
                (pick(*names), pick(*names, rng.normal() * size)) for _ in range(pick(1, 2, 3))
            ]
            return Column.distance(*pairs, **scaling)
        terms = tuple((pick(*names), pick(1, 1, -1, 3, -4000)) for _ in range(pick(1, 1, 2, 4)))
        return Column(terms, **scaling)

    def part():
        plain = tuple(Column.of(name, scale=1.0 if weighed else 500.0) for name in names)
        columns = pick(plain, tuple(column() for _ in range(rng.integers(1, 6))))
        scaling = pick("fixed", "fixed", "root", "window", "column")
        return Input(
            columns, int(rng.integers(3, 12)), scaling, pick(1 / 32, 0.01), pick(0, -128, 77)
        )

    spec = FrontEndSpec(
        channels,
        100.0,
        tuple(part() for _ in range(pick(1, 1, 2))),
        hop=pick(1, 2, 5, 13),
        decimate=pick(1, 1, 2, 3, 5),
        pick=pick(False, False, True),
        lowpass_hz=pick({}, {name: pick(1.0, 10.0, 49.0) for name in names[: pick(1, 7)]}),
        body_weight=BodyWeight(tuple(names), pick(1, 9, 400), pick(0.1, 200.0))
        if weighed
        else None,
        peak_channel=pick(None, None, None, names[-1]),
        missing=pick("restart", "hold", "zero"),
        gated=False,
    )
    shape = (400, len(sensors))
    counts = rng.normal(1000, pick(30, 3000, 60000), shape).clip(-32767, 32767).astype(np.int16)
    counts[100:140] = counts[100]
    counts[rng.random(shape) < pick(0, 0.002)] = MISSING
    counts[pick(0, rng.integers(400), rng.integers(300)) :][: pick(0, 1, 9, 50, 51)] = MISSING
    return spec, Recording.from_counts(100.0, [sensor.spec for sensor in sensors], counts)


def timed_walk(stride_s, stance=(0.6, 0.65)):
    """Two feet at 100 Hz whose strides take these times. The right lands half a stride later."""
    phase = np.concatenate([np.arange(round(100 * s)) / round(100 * s) for s in stride_s])
    loaded = np.column_stack([phase < stance[0] - 1e-9, (phase + 0.5) % 1 < stance[1] - 1e-9])
    noise = np.random.default_rng(0).uniform(0, 2, loaded.shape)
    return Recording(100.0, FORCES, 700.0 * loaded + noise)


def stride_spec(rows=5, with_forces=True):
    timings = tuple(
        Column.of(name, scale=30.0 if name.endswith("share") else 0.4) for name in STRIDE_TIMINGS
    )
    forces = Input(tuple(Column.of(c.name, scale=300.0) for c in FORCES), 50)
    inputs = (forces,) * with_forces + (Input(timings, rows, strides=True),)
    return FrontEndSpec(FORCES, 100.0, inputs, hop=20, decimate=2, gated=False)
