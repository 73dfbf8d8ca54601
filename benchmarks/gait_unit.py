"""The unit's gate and steps: python -m benchmarks.gait_unit [gate] [alarms] [waist] [cost]"""

import sys
import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.gait_references import Score, Trial, all_trials, groups_of, print_rows
from edge.channels import SIDES
from edge.wear import CONTACT, Wear
from firmware_tools.virtual.interpreter import run_script
from host_sdk.files import read_recording
from host_sdk.gait import measure_gait
from host_sdk.paths import data_folder
from host_sdk.recording import Channel, Recording
from quantize.simulator import make_person, simulate_walk

WINDOW_S, HOP_S = 5, 0.5
COST_S = 30
SIMULATED_PEOPLE = 200
SIMULATED_GAITS = ("normal", "left_limp", "right_limp", "parkinsonian", "hemiplegic")

ON_THE_UNIT = """
import emulator, gc
from array import array
import edge.channels, edge.compat
specs = {specs}
frames = array("h", bytearray(2 * 25 * len(specs)))
file = open("frames.bin", "rb")
gc.collect()
before = gc.mem_alloc()
from edge.wear import Wear
wear = Wear(specs, 100000)
gc.collect()
held = gc.mem_alloc() - before
spent = 0
while file.readinto(frames):
    started = emulator.instructions()
    wear.feed(frames, 0, 25)
    wear.take_events()
    spent += emulator.instructions() - started
print(held, spent)
"""


def follow(recording: Recording) -> Iterator[tuple[float, Wear]]:
    """The time and the unit's judgement after every hop."""
    wear = Wear([channel.spec for channel in recording.channels], round(1000 * recording.rate_hz))
    frames = array("h", recording.counts().tobytes())
    hop = round(HOP_S * recording.rate_hz)
    for start in range(0, len(recording) - hop + 1, hop):
        wear.feed(frames, start, hop)
        yield (start + hop) / recording.rate_hz, wear


def gate() -> None:
    rows = []
    for name, pattern in (("gaitpdb", "??[CP]?[0-9]*.txt"), ("gaitndd", "*.hea")):
        windows: Counter[tuple[str, bool]] = Counter()
        faults: Counter[str] = Counter()
        paths = sorted((data_folder() / name).glob(pattern))
        for path in paths:
            recording = read_recording(path)
            start, end = measure_gait(recording).bouts[["start_s", "end_s"]].to_numpy().T
            seen: set[str] = set()
            for now, wear in follow(recording):
                seen.update(wear.faults)
                walked = np.clip(now, start, end) - np.clip(now - WINDOW_S, start, end)
                kind = (
                    "walk"
                    if walked.sum() > WINDOW_S - 0.01
                    else "mixed"
                    if walked.any()
                    else "rest"
                )
                if now >= WINDOW_S:
                    windows[kind, wear.allows(round(WINDOW_S * recording.rate_hz))] += 1
            faults.update(seen)
        cells = []
        for kind in ("walk", "rest"):
            count = windows[kind, True] + windows[kind, False]
            cells.append(f"{windows[kind, True] / max(count, 1):.2%} of {count}")
        rows.append((name, len(paths), *cells, dict(faults)))
    print_rows(
        ("let through", "records", "within a bout", "outside any", "records with a fault"), rows
    )


def with_insoles(trial: Trial) -> Recording:
    """Three times over, on the unit's axes, with insoles made up from the reference contacts."""
    waist = trial.recording
    forces = np.ones((len(waist), 2))
    for side, contacts in enumerate(trial.contacts):
        others = np.concatenate([[0], trial.contacts[1 - side]])
        steps = np.minimum(contacts - others[np.searchsorted(others, contacts) - 1], 0.8)
        for toe_off, contact in np.column_stack([contacts - 0.8 * steps, contacts]) * waist.rate_hz:
            forces[round(toe_off) : round(contact), side] = 0
    forces *= 700 / np.maximum(forces.sum(axis=1, keepdims=True), 1)
    samples = np.column_stack([trial.facing_forward(), forces])
    channels = (*waist.channels, *(Channel(f"{side}_force", "N") for side in SIDES))
    return replace(waist, channels=channels, samples=np.tile(samples, (3, 1)))


def swapped(recording: Recording) -> Recording:
    other = {"left": "right", "right": "left", "waist": "waist"}
    parts = (channel.name.partition("_") for channel in recording.channels)
    mirrored = recording.select(f"{other[place]}_{rest}" for place, _, rest in parts)
    return replace(recording, samples=mirrored.samples)


def alarms() -> None:
    walks: dict[str, list[Recording]] = defaultdict(list)
    for trial in all_trials():
        walks[trial.group.partition(",")[0]].append(with_insoles(trial))
    for seed in range(SIMULATED_PEOPLE):
        gait = SIMULATED_GAITS[seed % len(SIMULATED_GAITS)]
        walks["simulated"].append(simulate_walk(make_person(seed), gait, 30, seed, turns=True))
    rows = []
    for name, recordings in walks.items():
        false: Counter[str] = Counter()
        caught = 0
        for recording in recordings:
            false.update({fault for _, wear in follow(recording) for fault in wear.faults})
            false.update(f"host: {fault}" for fault in measure_gait(recording).summary["faults"])
            caught += any(
                "insoles_swapped" in wear.faults for _, wear in follow(swapped(recording))
            )
        rows.append((name, len(recordings), dict(false) or "none", caught))
    print_rows(("", "recordings", "alarms when worn properly", "swaps that the unit caught"), rows)


def waist() -> None:
    trials = all_trials()
    scores: dict[str, Score] = defaultdict(Score)
    for trial in trials:
        events = [event for _, wear in follow(trial.recording) for event in wear.take_events()]
        contacts = np.array([index for index, kind, _ in events if kind == CONTACT])
        for group in groups_of(trial):
            scores[group].add(trial, contacts / trial.recording.rate_hz)
    print_rows(("the unit's steps from the waist", "F1, mean error"), sorted(scores.items()))


def cost() -> None:
    walk = simulate_walk(make_person(0), duration_s=COST_S)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "frames.bin").write_bytes(walk.counts().tobytes())
        script = ON_THE_UNIT.format(specs=[channel.spec for channel in walk.channels])
        sources = ("edge/__init__.py", "edge/channels.py", "edge/compat.py", "edge/wear")
        held, spent = map(
            int, run_script("cortex-m4", script, Path(folder), sources=sources).split()
        )
    print(f"Emulated Cortex-M4: {held} bytes of heap, {spent // COST_S} instructions a second")


if __name__ == "__main__":
    for part in (gate, alarms, waist, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
