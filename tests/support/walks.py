"""Simulated walks, and the things that go wrong with them."""

from dataclasses import replace
from functools import cache

import numpy as np

from host_sdk.recording import Recording
from quantize.simulator import make_person, simulate_walk

RATE_HZ = 100


@cache
def walk(gait="normal", duration_s=30, person=0, **options):
    return simulate_walk(make_person(person), gait, duration_s, 0, **options)


def true_events(recording, side, kind="contacts_s"):
    return np.asarray(recording.details[kind][side])


def distances(found, true):
    """From each true time to the nearest one found."""
    return np.abs(np.asarray(found)[:, None] - true).min(axis=0)


def changed(recording, prefix, change, from_s=0, to_s=None):
    """With the channels whose names begin so set to a value, or passed through a function."""
    rows = slice(round(from_s * RATE_HZ), to_s and round(to_s * RATE_HZ))
    columns = [at for at, name in enumerate(recording.names) if name.startswith(prefix)]
    samples = recording.samples.copy()
    samples[rows, columns] = change(samples[rows, columns]) if callable(change) else change
    return replace(recording, samples=samples)


def only(recording, prefix):
    return recording.select(name for name in recording.names if name.startswith(prefix))


def turned(recording, rotation):
    for quantity in ("waist_acc", "waist_gyr"):
        recording = changed(recording, quantity, lambda vectors: vectors @ np.array(rotation))
    return recording


def at_rest(duration_s, left_n=0.0, right_n=0.0):
    """Each insole's load spread over its sensors, and an upright IMU with its noise."""
    samples = np.zeros((duration_s * RATE_HZ, 22))
    samples[:, :8] = np.reshape(left_n, (-1, 1)) / 8
    samples[:, 8:16] = np.reshape(right_n, (-1, 1)) / 8
    samples[:, 16] = 9.81
    samples[:, 16:] += np.random.default_rng(0).normal(0, 0.01, (len(samples), 6))
    return Recording(RATE_HZ, walk().channels, samples)


def joined(*recordings):
    return replace(recordings[0], samples=np.concatenate([part.samples for part in recordings]))


def pieces(recording, size):
    for start in range(0, len(recording), size):
        yield replace(recording, samples=recording.samples[start : start + size])


_TIME_S = np.arange(30 * RATE_HZ) / RATE_HZ
_SWAY = np.sin(2 * np.pi * _TIME_S / 2.5)
NOT_WALKING = {
    "standing": lambda: at_rest(30, 350, 350),
    "swaying": lambda: at_rest(30, 350 + 130 * _SWAY, 350 - 130 * _SWAY),
    "sitting": lambda: at_rest(30, 70, 80),
    "tapping both feet": lambda: at_rest(30, 90 * (_TIME_S % 1 < 0.5), 90 * (_TIME_S % 1 > 0.5)),
}

# Each begins at 10 s or earlier.
FAULTS = [
    ("left_insole_silent", lambda r: changed(r, "left_force", np.nan, 10)),
    ("right_insole_silent", lambda r: changed(r, "right_force", 0, 10)),
    ("left_insole_silent", lambda r: changed(r, ("left_force", "right_force"), 0, 10)),
    ("left_sensor_stuck", lambda r: changed(r, "left_force_3", 120, 10)),
    ("right_sensor_stuck", lambda r: changed(r, "right_force_1", 600, 10)),
    ("right_sensor_stuck", lambda r: changed(r, "right_force_6", np.nan, 10)),
    ("right_sensor_saturated", lambda r: changed(r, "right_force_8", 32767 * 11 / 100, 10)),
    ("left_sensor_saturated", lambda r: changed(r, "left_force_1", lambda x: x.clip(None, 44))),
    ("waist_imu_silent", lambda r: changed(r, "waist", np.nan, 10)),
    ("waist_imu_silent", lambda r: changed(r, "waist", lambda x: x[:1], 10)),
    ("waist_imu_stuck", lambda r: changed(r, "waist_acc_z", 1.0, 10)),
    ("waist_imu_upside_down", lambda r: turned(r, np.diag([-1, -1, 1]))),
    ("waist_imu_tilted", lambda r: turned(r, [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])),
    ("insoles_swapped", lambda r: changed(r, ("left", "right"), lambda x: np.roll(x, 8, axis=1))),
]
