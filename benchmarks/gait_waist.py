"""Gait from the waist IMU against references: python -m benchmarks.gait_waist [--mobgap PYTHON]

PYTHON is the interpreter of an environment with `mobgap==1.2.*`, which is then run beside ours.
"""

import argparse
import json
import subprocess
import tempfile
import time
import tracemalloc
from collections import defaultdict
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.gait_references import (
    RATE_HZ,
    TOLERANCE_S,
    Floats,
    Score,
    Trial,
    all_trials,
    groups_of,
    print_rows,
)
from host_sdk.gait import GaitMeasures, measure_gait
from host_sdk.gait.filters import bridged
from host_sdk.recording import Recording

STRIDE_COLUMNS = ["start_s", "end_s", "stride_length_m", "speed_m_per_s"]


def an_hour(trials: list[Trial]) -> Recording:
    """The Mobilise-D recordings end to end: walking, turning, sitting and standing."""
    samples = np.concatenate([trial.recording.samples for trial in trials if trial.bouts])
    return replace(trials[0].recording, samples=np.resize(samples, (3600 * RATE_HZ, 6)))


def run_mobgap(python: str, trials: list[Trial], hour: Recording) -> dict[str, Any]:
    arrays = {str(number): bridged(trial.facing_forward()) for number, trial in enumerate(trials)}
    people = [(trial.height_m, trial.sensor_height_m, trial.impaired) for trial in trials]
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.json")
        np.savez(source, people=people, hour=hour.samples, **arrays)
        script = Path(__file__).with_name("gait_mobgap.py")
        subprocess.run([python, script, source, target], check=True)
        return json.loads(target.read_text(encoding="utf-8"))


def report_contacts(trials: list[Trial], ours: list[GaitMeasures], theirs: list[Any]) -> None:
    scores: dict[str, dict[str, Score]] = defaultdict(lambda: defaultdict(Score))
    for number, (trial, measures) in enumerate(zip(trials, ours, strict=True)):
        for group in groups_of(trial):
            contacts = measures.contacts
            scores[group]["gaitbelt"].add(
                trial, contacts.time_s.to_numpy(), contacts.side.to_numpy()
            )
            for name, times in theirs[number]["contacts"].items() if theirs else ():
                scores[group][f"mobgap {name}"].add(trial, np.array(times))
    rows = []
    for group, by_method in sorted(scores.items()):
        own = by_method["gaitbelt"]
        sides = f"{own.right_sides / len(own.errors_s):.1%}"
        rows.append((group, own.true, sides, *by_method.values()))
    print_rows(("F1, mean error", "contacts", "our side right", *by_method), rows)


def bout_errors(trial: Trial, strides: Floats) -> list[Floats]:
    """For each reference bout, the error of the mean stride length and speed of strides in it."""
    errors = []
    for bout in trial.bouts:
        inside = strides[:, 0] > bout["Start"] - TOLERANCE_S
        inside &= (strides[:, 1] < bout["End"] + TOLERANCE_S) & np.isfinite(strides).all(axis=1)
        means = strides[inside, 2:].mean(axis=0) if inside.any() else np.full(2, np.nan)
        errors.append(means - (bout["AverageStrideLength"], bout["WalkingSpeed"]))
    return errors


def report_lengths(trials: list[Trial], ours: list[GaitMeasures], theirs: list[Any]) -> None:
    methods = {"gaitbelt": [measures.strides[STRIDE_COLUMNS].to_numpy() for measures in ours]}
    if theirs:
        methods["mobgap pipeline"] = [np.reshape(found["strides"], (-1, 4)) for found in theirs]
    errors = {
        name: np.array([e for pair in zip(trials, found, strict=True) for e in bout_errors(*pair)])
        for name, found in methods.items()
    }
    shared = np.isfinite(np.hstack(list(errors.values()))).all(axis=1)
    rows = []
    for name, table in errors.items():
        for which, chosen in (("all it found", np.isfinite(table[:, 0])), ("both found", shared)):
            cells = (f"{np.abs(e).mean():.3f} ({e.mean():+.3f})" for e in table[chosen].T)
            rows.append((name, f"{chosen.sum()} of {len(table)}, {which}", *cells))
    print_rows(("mean error (bias)", "bouts", "stride length, m", "speed, m/s"), rows)


def report_turns(trials: list[Trial], ours: list[GaitMeasures]) -> None:
    angles, edges, count = [], [], 0
    for trial, measures in zip(trials, ours, strict=True):
        if trial.facts:
            count += 1
            start, end = np.array(trial.facts["UTurnBoundaries"]) / RATE_HZ
            turns = measures.turns[(measures.turns.start_s < end) & (measures.turns.end_s > start)]
            if len(turns) == 1:
                angles.append(turns.angle_deg.iloc[0])
                edges += [turns.start_s.iloc[0] - start, turns.end_s.iloc[0] - end]
    print(
        f"U-turns found as one turn: {len(angles)} of {count}; angle {np.mean(angles):.0f}"
        f" +- {np.std(angles):.0f} deg; ends off by {np.mean(np.abs(edges)):.2f} s on average\n"
    )


def report_speed(hour: Recording, their_hour_s: dict[str, float]) -> None:
    rows = []
    for hours in (1, 10):
        started = time.process_time()
        measure_gait(repeat(hour, hours))
        spent = time.process_time() - started
        tracemalloc.start()
        measure_gait(repeat(hour, hours))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append((f"gaitbelt, every table, {hours} h", f"{spent:.2f}", f"{peak / 1e6:.0f}"))
    rows += [(f"mobgap {name}, 1 h", f"{spent:.2f}", "") for name, spent in their_hour_s.items()]
    print_rows(("", "CPU seconds", "peak MB"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mobgap", metavar="PYTHON")
    python = parser.parse_args().mobgap
    trials = all_trials()
    hour = an_hour(trials)
    ours = [measure_gait(trial.recording, height_m=trial.height_m) for trial in trials]
    theirs = run_mobgap(python, trials, hour) if python else {"trials": [], "hour_s": {}}
    report_contacts(trials, ours, theirs["trials"])
    report_lengths(trials, ours, theirs["trials"])
    report_turns(trials, ours)
    report_speed(hour, theirs["hour_s"])


if __name__ == "__main__":
    main()
