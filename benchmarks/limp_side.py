"""What limp-side says of new simulated people, by severity, and of real insole recordings.

    python benchmarks/limp_side.py [MODEL] [--card FILE.tflite]

gaitpdb has no waist IMU, so a motionless one stands in for it, and nobody in it is labelled as
limping. Its walks show how often the model cries wolf, and not whether it finds a real limp.
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.channels import imu_channels
from firmware_tools.compiler import compile_model
from host_sdk.model import Model, Verdict, cut_windows, load_model, with_info
from host_sdk.recording import Channel, Recording
from quantize.datasets import load_dataset
from quantize.simulator import make_person, simulate_walk

_PEOPLE = 60
_SEVERITIES = (0.25, 0.5, 0.75, 1.0)
_WALK_S = 20
_REAL_SAMPLES = 3000
_STILL_WAIST = (9.6, 0, -1.5, 0, 0, 0)
_NOTE_START = "On real insoles"


def _judge(model: Model, walk: Recording) -> Verdict:
    """Without the gate, which would take a motionless waist for a fault."""
    windows = cut_windows(model.described.front_end, walk, gate=False)
    return model.scoring.verdict(model.run(windows.inputs))


def _with_still_waist(walk: Recording) -> Recording:
    insoles = walk.select(name for name in walk.names if "_force_" in name)
    forces = insoles.samples[:_REAL_SAMPLES]
    waist = tuple(Channel(name, unit) for name, unit, *_ in imu_channels("waist"))
    samples = np.hstack([forces, np.tile(_STILL_WAIST, (len(forces), 1))])
    return Recording(walk.rate_hz, insoles.channels + waist, samples)


def _row(model: Model, title: str, walks: Iterable[Recording]) -> Counter[str]:
    verdicts = Counter(_judge(model, walk).label for walk in walks)
    counts = [verdicts[label] for label in (*model.described.classes, "unsure")]
    print(f"| {title} | {' | '.join(map(str, counts))} |", flush=True)
    return verdicts


def _simulated(gait: str, severity: float) -> Iterable[Recording]:
    for seed in range(_PEOPLE):
        yield simulate_walk(make_person(seed), gait, _WALK_S, severity=severity, turns=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="limp-side")
    parser.add_argument("--card", type=Path, help="save the model with the real result on its card")
    args = parser.parse_args()
    model = load_model(args.model)
    info = model.described
    print(f"Plan and arena: {compile_model(model).ram_bytes:,} bytes.\n")
    print(f"| walks, one a person | {' | '.join(info.classes)} | unsure |\n|---|---|---|---|---|")
    _row(model, "simulated, normal", _simulated("normal", 0))
    for severity in _SEVERITIES:
        _row(model, f"simulated, left limp of {severity}", _simulated("left_limp", severity))
    _row(model, "simulated, normal, still waist", map(_with_still_waist, _simulated("normal", 0)))
    limps = map(_with_still_waist, _simulated("left_limp", 0.75))
    _row(model, "simulated, left limp of 0.75, still waist", limps)

    data, found = load_dataset("gaitpdb"), []
    for group, people in (
        ("control", "healthy controls"),
        ("parkinson", "people with Parkinson's"),
    ):
        first = {
            walk.person: walk.recording for walk in reversed(data.walks) if walk.label == group
        }
        title = f"real {people}, still waist"
        verdicts = _row(model, title, map(_with_still_waist, first.values()))
        limping = verdicts["left_limp"] + verdicts["right_limp"]
        found.append(f"{limping} of {len(first)} {people}")
    if args.card:
        note = (
            f"{_NOTE_START} (gaitpdb, 30 s a person, with a motionless stand-in for the waist IMU)"
            f" it reported a limp in {' and '.join(found)}. None of them is labelled as limping."
        )
        limits = [limit for limit in info.card["limits"] if not limit.startswith(_NOTE_START)]
        with_info(model, replace(info, card={**info.card, "limits": [*limits, note]})).save(
            args.card
        )


if __name__ == "__main__":
    main()
