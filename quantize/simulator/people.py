"""Simulated people, and the manner in which each habitually walks.

Means and spreads of timing and load follow gaitpdb's controls (PhysioNet, Gait in Parkinson's
Disease 1.0.0, ODC-By 1.0); benchmarks/simulator_realism.py compares them.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import UsageError
from host_sdk.recording import SIMULATED_PREFIX

Floats = NDArray[np.float64]

# How far the share of each of the sole's eight regions differs between people, as a logarithm.
_REGION_SPREAD = np.array([0.5, 0.25, 0.33, 0.36, 0.8, 0.27, 0.27, 0.45])


def random_stream(purpose: str, *seeds: int) -> np.random.Generator:
    """Each purpose has its own stream, so adding a sensor never changes another's samples."""
    if min(seeds) < 0:
        raise UsageError(f"A seed of {min(seeds)} is impossible. Give 0 or a larger whole number.")
    return np.random.default_rng([zlib.crc32(purpose.encode()), *seeds])


@dataclass(frozen=True)
class Person:
    """The seed also fixes this person's habits and the quirks of their sensors."""

    seed: int
    mass_kg: float
    height_m: float
    stride_s: float
    stride_m: float

    @property
    def name(self) -> str:
        return f"{SIMULATED_PREFIX}{self.seed}"

    @property
    def foot_m(self) -> float:
        return 0.152 * self.height_m


@dataclass
class Manner:
    """How someone walks on one occasion. Arrays hold left, then right; angles are in degrees."""

    stride_s: float
    stride_m: float
    width_m: float
    variability: float  # of stride time, as a share of it
    stoop: float
    pelvis_swing: Floats  # about the forward, sideways and upright axes, against the usual
    step_share: Floats  # of a stride, from this foot's contact to the other's
    handover: Floats  # of a stride, from the other foot's contact to this foot's toe-off
    reach: Floats  # length of the step that this foot ends, against the usual
    load: Floats
    valley: Floats  # depth of the dip in force at mid-stance
    push: Floats  # second peak of force less the first
    impact: Floats
    regions: Floats  # (2, 8), logarithms of each region's share against the usual
    heel_dwell: Floats  # above 1, the load stays longer on the heel
    forefoot_landing: Floats  # 0 lands on the heel, 1 on the ball
    landing_pitch: Floats
    leaving_pitch: Floats
    toe_out: Floats
    inversion: Floats
    knee_swing: Floats
    knee_loading: Floats
    crouch: Floats
    thigh_out: Floats
    lift_m: Floats
    circumduction_m: Floats
    sole_m: Floats  # added under the shoe
    lean: Floats  # of the trunk over this foot while it bears weight
    hip_hike: Floats
    arm_swing: Floats
    elbow: Floats


def make_person(seed: int) -> Person:
    random = random_stream("person", seed)
    height, build, tempo, vigour = np.clip(random.normal(size=4), -2.5, 2.5).tolist()
    height_m = 1.69 + 0.09 * height
    return Person(
        seed=seed,
        mass_kg=round(25.3 * 1.15**build * height_m**2, 1),
        height_m=round(height_m, 2),
        stride_s=round(1.08 * (height_m / 1.69) ** 0.5 * 1.07**tempo, 3),
        stride_m=round(height_m * (0.77 + 0.06 * vigour - 0.025 * tempo), 3),
    )


def usual_manner(person: Person, seed: int) -> Manner:
    """The person's habits, which are never quite symmetric, as they come out on occasion `seed`."""
    habit = random_stream("habit", person.seed)
    today = random_stream("occasion", person.seed, seed)

    def deviation(*shape: int) -> Floats:
        return np.clip(0.92 * habit.normal(size=shape) + 0.4 * today.normal(size=shape), -2.7, 2.7)

    def one(mean: float, spread: float) -> float:
        return mean + spread * float(deviation(1)[0])

    def pair(mean: float, spread: float, asymmetry: float) -> Floats:
        return one(mean, spread) + asymmetry * deviation(2)

    pace = 1.035 ** today.normal()
    stride_s, stride_m = person.stride_s / pace, person.stride_m * pace
    briskness = stride_m / stride_s / 1.2
    extent = stride_m / person.height_m / 0.77
    return Manner(
        stride_s=stride_s,
        stride_m=stride_m,
        width_m=one(0.12, 0.025),
        variability=0.026 * 1.25 ** one(0, 1),
        stoop=one(2, 3),
        pelvis_swing=extent * 1.35 ** deviation(3),
        step_share=0.5 + one(0, 0.005) * np.array([1, -1]),
        handover=pair(0.135 - 0.05 * (briskness - 1), 0.013, 0.007),
        reach=pair(1, 0, 0.03),
        load=pair(1, 0, 0.02),
        valley=pair(0.1, 0.022, 0.012) * briskness**2,
        push=pair(-0.11, 0.12, 0.06),
        impact=briskness * 1.45 ** pair(0, 1, 0.45),
        regions=_REGION_SPREAD * (0.8 * deviation(8) + 0.55 * deviation(2, 8)),
        heel_dwell=1.2 ** pair(0, 1, 0.45),
        forefoot_landing=np.zeros(2),
        landing_pitch=pair(20, 3.5, 1.8) * extent,
        leaving_pitch=pair(60, 5, 2.5) * extent**0.7,
        toe_out=pair(7, 4.5, 2.5),
        inversion=pair(0, 2, 1.5),
        knee_swing=pair(57, 4, 2.2) * extent**0.3,
        knee_loading=pair(13, 3.5, 1.8) * extent,
        crouch=np.abs(pair(4, 2.5, 1.2)),
        thigh_out=pair(0, 4, 2.5),
        lift_m=pair(0.04, 0.007, 0.004),
        circumduction_m=pair(0.012, 0.006, 0.005),
        sole_m=np.zeros(2),
        lean=pair(1.2, 0.7, 0.7),
        hip_hike=pair(0, 0, 0.5),
        arm_swing=16 * extent * 1.4 ** pair(0, 1, 0.6),
        elbow=pair(22, 7, 3),
    )
