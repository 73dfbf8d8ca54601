"""Simulated people, each walking in every one of some gaits."""

from collections.abc import Sequence
from itertools import product

from host_sdk.progress import Progress, no_progress
from quantize.datasets.dataset import Dataset, Walk
from quantize.simulator import make_person, simulate_walk
from quantize.simulator.walks import USUAL_SENSORS

LIMPS = ("normal", "left_limp", "right_limp")
# Demos and tests use people with small seeds, whom a model must never have seen.
FIRST_TRAINING_PERSON = 1000


def load(
    progress: Progress = no_progress,
    *,
    gaits: Sequence[str] = LIMPS,
    people: int = 60,
    first_person: int = FIRST_TRAINING_PERSON,
    visits: int = 1,
    duration_s: float = 20.0,
    sensors: Sequence[str] = USUAL_SENSORS,
    rate_hz: float = 100.0,
    turns: bool = False,
) -> Dataset:
    """Every walk is an occasion of its own, with its own pace, severity and sensor placement."""
    walks = []
    for number in range(people):
        person = make_person(first_person + number)
        for seed, (visit, gait) in enumerate(product(range(visits), gaits)):
            recording = simulate_walk(
                person, gait, duration_s, seed, sensors, rate_hz=rate_hz, turns=turns
            )
            name = f"{person.name}-{gait}-{visit + 1}"
            details = {"severity": recording.details["severity"]}
            walks.append(Walk(name, person.name, gait, recording, details=details))
        progress("Simulating walks", number + 1, people)
    credit = "Simulated by gaitbelt; nobody real was recorded."
    return Dataset("simulated", tuple(walks), tuple(gaits), credit, simulated=True)
