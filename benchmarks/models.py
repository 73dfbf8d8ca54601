"""What front ends cost on an emulated Cortex-M4, and what the check for unfamiliar input catches.

python -m benchmarks.models
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from firmware_tools.virtual.interpreter import run_script
from gaitbelt.terminal import print_table, progress_bars
from host_sdk.model import Familiarity, FrontEndSpec, cut_windows, load_model, shipped_models
from host_sdk.recording import Recording
from quantize.datasets import load_dataset
from quantize.simulator import make_person, simulate_walk

FOLDS = 3
FRAMES_A_CALL = 20  # the firmware works on 200 ms at a time

_SCRIPT = """
import emulator, gc
from array import array
import edge.compat

frames = array("h", bytes(2 * COUNT * len(CHANNELS)))
open("frames", "rb").readinto(frames)
inputs = [bytearray(size) for size in SIZES]
gc.collect()
free = gc.mem_free()
from edge.frontend import FrontEnd
front_end = FrontEnd(SPEC, CHANNELS, 100000)
gc.collect()
held = free - gc.mem_free()

def feed(at, stop):
    while at < stop:
        at += front_end.feed(frames, at, BATCH - at % BATCH)
        if front_end.ready:
            front_end.fill(inputs)

feed(0, COUNT // 2)
before = emulator.instructions()
feed(COUNT // 2, COUNT)
print((emulator.instructions() - before) // (COUNT // 200), held)
"""

_NOISE = np.random.default_rng(0)
CHANGES: dict[str, Callable[[Any], Any]] = {
    "none (false alarms)": lambda forces: forces,
    "noise of 20 N on every sensor": lambda forces: forces + _NOISE.normal(0, 20, forces.shape),
    "recorded at half the stated rate": lambda forces: forces[::2],
    "forces in kgf taken for N": lambda forces: forces / 9.81,
    "heel and toe sensors in reverse order": lambda forces: forces[:, np.r_[7:-1:-1, 15:7:-1]],
}


def front_end_cost(spec: FrontEndSpec, walk: Recording) -> list[int]:
    """Instructions per second of wear, and bytes of heap with the code."""
    settings = {
        "SPEC": spec.to_dict(),
        "CHANNELS": [channel.spec for channel in walk.channels],
        "SIZES": [part.rows * len(part.columns) for part in spec.inputs],
        "COUNT": len(walk),
        "BATCH": FRAMES_A_CALL,
    }
    script = "".join(f"{name} = {value!r}\n" for name, value in settings.items()) + _SCRIPT
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "frames").write_bytes(walk.counts().tobytes())
        printed = run_script("cortex-m4", script, Path(folder), heap_bytes=1 << 20)
    return [int(number) for number in printed.split()]


def unfamiliar_walks(spec: FrontEndSpec) -> list[tuple[str, str]]:
    """For each change: how many walks of people outside the fit are called unfamiliar."""
    with progress_bars() as progress:
        data = load_dataset("gaitpdb", progress=progress)
    sparse = replace(spec, hop=5 * spec.hop)

    def windows(recording: Recording, change: Callable[[Any], Any]) -> Any:
        changed = replace(recording, samples=change(recording.samples))
        return cut_windows(sparse, changed, gate=False).inputs[0]

    folds = [data.people.index(walk.person) % FOLDS for walk in data.walks]
    true = [windows(walk.recording, lambda forces: forces) for walk in data.walks]
    fitted = [
        Familiarity.fit(
            [np.concatenate([x for x, f in zip(true, folds, strict=True) if f != fold])]
        )
        for fold in range(FOLDS)
    ]
    rows = []
    for name, change in CHANGES.items():
        flagged = sum(
            fitted[fold].unfamiliar([windows(walk.recording, change)]).mean() > 0.5
            for walk, fold in zip(data.walks, folds, strict=True)
        )
        rows.append((name, f"{flagged} of {len(folds)}"))
    return rows


def main() -> None:
    walk = simulate_walk(make_person(0), duration_s=20)
    specs = {name: load_model(name).described.front_end for name in shipped_models()}
    rows = [
        (name, *(f"{n:,}" for n in (*front_end_cost(spec, walk), spec.ram_bytes())))
        for name, spec in specs.items()
        if set(walk.names).issuperset(spec.names)
    ]
    print_table(
        ("front end of", "instructions a second", "heap, with code", "data, reckoned"), rows
    )
    print_table(("change", "walks called unfamiliar"), unfamiliar_walks(specs["parkinson-screen"]))


if __name__ == "__main__":
    main()
