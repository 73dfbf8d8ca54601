"""What a virtual unit plays when there is no hardware."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

import quantize
from edge.channels import SIDES
from host_sdk import Recording, Store, StoredSession, UsageError

GAITS = {
    "normal": "Normal",
    "left_limp": "Left limp",
    "right_limp": "Right limp",
    "parkinsonian": "Parkinsonian",
    "hemiplegic": "Hemiplegic",
    "diplegic": "Diplegic",
}
SENSORS = {"insoles": "Insoles and waist IMU", "skeleton": "Skeleton"}
LAST_PERSON = 999  # the shipped model was trained on later ones
_MODEL = "limp-side"
_WALK_S = 30  # any longer, and a skeleton walks beyond the range of a unit's counts
_STAND_S = 6
_SEVERITY = 0.8
_CAMERA_HZ = 30
_GRAVITY = 9.80665
_INSOLE_GAIN = 1.12  # as the simulator's insoles read on average
_PRELOAD_N = 0.6


@dataclass(frozen=True)
class Show:
    title: str
    play: Callable[[], Recording | Iterable[Recording]]
    subject: str = ""
    model: str | None = None
    mass_kg: float | None = None  # of a simulated wearer, who can stand for a calibration


def is_simulated(entry: StoredSession) -> bool:
    """Whatever a virtual unit recorded, too: it must never pass for a walk that took place then."""
    return entry.source != "sensors"


def simulated_walk(gait: str, sensors: str, number: int) -> Show:
    if gait not in GAITS or sensors not in SENSORS or not 0 <= number <= LAST_PERSON:
        raise UsageError(f"Choose a listed gait and sensors, and a person from 0 to {LAST_PERSON}.")
    person, title = quantize.make_person(number), f"{GAITS[gait]} walk"

    def walk(kinds: tuple[str, ...], rate_hz: float) -> Recording:
        severity = 0.0 if gait == "normal" else _SEVERITY
        whole = quantize.simulate_walk(
            person, gait, _WALK_S, 0, kinds, severity=severity, rate_hz=rate_hz
        )
        # From one contact to another of the same foot, so that the loop has no stumble in it.
        first, *_, last = np.rint(whole.details["contacts_s"]["left"] * rate_hz).astype(int)
        return replace(whole, samples=whole.samples[first:last], labels=())

    if sensors == "skeleton":
        return Show(f"{title}, as a skeleton", lambda: walk(("joints",), _CAMERA_HZ), person.name)
    return Show(title, lambda: walk(("insoles", "waist"), 100), person.name, _MODEL, person.mass_kg)


def stored_session(store: Store, entry: StoredSession) -> Show:
    return Show(f"Replay of {entry.id}", lambda: store.chunks(entry))


def stands(like: Recording, mass_kg: float) -> Recording:
    """A steady stand on each foot in turn, loading the sensors as the walk `like` does."""
    length, random = round(_STAND_S * like.rate_hz), np.random.default_rng(0)
    samples = np.tile(like.samples.mean(axis=0), (2 * length, 1))
    for turn, side in enumerate(SIDES):
        columns = [at for at, name in enumerate(like.names) if name.startswith(f"{side}_force_")]
        shares = samples[0, columns] / samples[0, columns].sum()
        load = np.zeros((2 * length, 1))
        load[turn * length :][:length] = random.normal(1, 0.01, (length, 1))
        samples[:, columns] = _PRELOAD_N + load * shares * mass_kg * _GRAVITY * _INSOLE_GAIN
    return replace(like, samples=samples)
