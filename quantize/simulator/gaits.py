"""What each gait does to a person's usual manner of walking.

The changes follow clinical descriptions. Their sizes are our estimates, not fitted to patients.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from edge.channels import SIDES
from host_sdk.errors import UsageError
from quantize.simulator.people import Manner, Person, random_stream, usual_manner

_Sign = Callable[[], float]
"""Gives the strength of one more sign of the gait: people show the same gait in different ways."""

_MILDEST_DRAWN = 0.25

# Turner and Hayes padded three sections of the sole in eight patterns. Which pattern has which
# number is inferred from their discussion.
PADS = {
    "pads_1": (),
    "pads_2": ("outer", "inner"),
    "pads_3": ("inner",),
    "pads_4": ("heel", "inner"),
    "pads_5": ("outer",),
    "pads_6": ("heel",),
    "pads_7": ("heel", "outer"),
    "pads_8": ("heel", "outer", "inner"),
}


def _slow_down(manner: Manner, longer: float, shorter: float) -> None:
    manner.stride_s *= 1 + longer
    manner.stride_m *= 1 - shorter
    manner.handover += 0.06 * (longer + shorter)
    manner.valley *= ((1 - shorter) / (1 + longer)) ** 2
    manner.impact *= (1 - shorter) / (1 + longer)
    manner.landing_pitch *= 1 - shorter
    manner.leaving_pitch *= 1 - 0.7 * shorter


def _hurry_off(manner: Manner, side: int, share: float) -> None:
    manner.step_share[side] -= share
    manner.step_share[1 - side] += share


def _limp(manner: Manner, sign: _Sign, side: int) -> None:
    """Sparing a painful leg: less time and less load on it."""
    _slow_down(manner, 0.1 * sign(), 0.15 * sign())
    _hurry_off(manner, side, 0.04 * sign())
    manner.variability *= 1 + 0.5 * sign()
    manner.reach[1 - side] *= 1 - 0.16 * sign()
    manner.load[side] *= 1 - 0.13 * sign()
    manner.valley[side] *= 1 - 0.5 * sign()
    manner.push[side] -= 0.06 * sign()
    manner.impact[side] *= 1 - 0.35 * sign()
    manner.impact[1 - side] *= 1 + 0.35 * sign()
    # A sore heel is spared by rolling forward early, a sore forefoot by staying back.
    manner.heel_dwell[side] *= 1.8 ** (sign() - sign())
    manner.landing_pitch[side] *= 1 - 0.3 * sign()
    manner.leaving_pitch[side] *= 1 - 0.2 * sign()
    manner.knee_swing[side] -= 9 * sign()
    manner.knee_loading[side] *= 1 - 0.4 * sign()
    manner.lean[side] += 4 * sign()


def _raised_sole(manner: Manner, sign: _Sign, side: int) -> None:
    """One shoe padded, so that leg is the longer: it bends more, and the other lands harder."""
    _slow_down(manner, 0.03 * sign(), 0.04 * sign())
    _hurry_off(manner, 1 - side, 0.012 * sign())
    manner.sole_m[side] += 0.02 * sign()
    manner.crouch[side] += 5 * sign()
    manner.knee_swing[side] += 3 * sign()
    manner.circumduction_m[side] += 0.012 * sign()
    manner.reach[1 - side] *= 1 - 0.05 * sign()
    manner.impact[1 - side] *= 1 + 0.35 * sign()
    manner.landing_pitch[1 - side] *= 1 - 0.2 * sign()
    manner.lean[1 - side] += 1.2 * sign()


def _pads(manner: Manner, sign: _Sign, sections: tuple[str, ...]) -> None:
    """Soft pads under both shoes draw load to the part of the foot above them."""
    for side in range(2):
        if "heel" in sections:
            manner.regions[side, :3] += 0.2 * sign()
            manner.heel_dwell[side] *= 1 - 0.12 * sign()
            manner.impact[side] *= 1 - 0.2 * sign()
        for section, regions, tilt in (("outer", [3, 5], -3), ("inner", [4, 6], 3)):
            if section in sections:
                manner.regions[side, regions] += 0.35 * sign()
                manner.regions[side, 7] -= 0.15 * sign()
                manner.heel_dwell[side] *= 1 + 0.05 * sign()
                manner.inversion[side] += tilt * sign()
    manner.variability *= 1 + 0.08 * len(sections) * sign()


def _parkinsonian(manner: Manner, sign: _Sign) -> None:
    """Small, flat, quick steps with bent knees, a stoop and still arms."""
    _slow_down(manner, -0.06 * sign(), 0.42 * sign())
    manner.variability *= 1 + 0.8 * sign()
    manner.stoop += 20 * sign()
    manner.pelvis_swing *= 1 - 0.4 * sign()
    manner.crouch += 16 * sign()
    manner.knee_swing -= 20 * sign()
    manner.lift_m *= 1 - 0.45 * sign()
    manner.landing_pitch *= 1 - 0.45 * sign()
    manner.forefoot_landing += 0.25 * sign()
    manner.arm_swing *= [1 - 0.6 * sign(), 1 - 0.6 * sign()]
    manner.elbow += 35 * sign()


def _hemiplegic(manner: Manner, sign: _Sign, side: int) -> None:
    """One stiff leg swung round in a half circle, with that arm held bent."""
    _slow_down(manner, 0.3 * sign(), 0.3 * sign())
    _hurry_off(manner, side, 0.055 * sign())
    manner.variability *= 1 + 0.8 * sign()
    manner.width_m += 0.04 * sign()
    manner.reach[1 - side] *= 1 - 0.25 * sign()
    manner.load[side] *= 1 - 0.1 * sign()
    manner.knee_swing[side] *= 1 - 0.55 * sign()
    manner.knee_loading[side] *= 1 - 0.6 * sign()
    manner.leaving_pitch[side] *= 1 - 0.45 * sign()
    manner.landing_pitch[side] -= 16 * sign()
    manner.forefoot_landing[side] += 0.55 * sign()
    manner.inversion[side] += 8 * sign()
    manner.regions[side, [1, 3, 5]] += 0.4 * sign()
    manner.lift_m[side] *= 1 - 0.5 * sign()
    manner.circumduction_m[side] += 0.13 * sign()
    manner.hip_hike[side] += 6 * sign()
    manner.arm_swing[side] *= 1 - 0.6 * sign()
    manner.elbow[side] += 65 * sign()


def _diplegic(manner: Manner, sign: _Sign) -> None:
    """Both legs stiff, bent and turned in, on a narrow base, dragging the toes."""
    _slow_down(manner, 0.12 * sign(), 0.35 * sign())
    manner.variability *= 1 + sign()
    manner.width_m *= 1 - 0.55 * sign()
    manner.stoop += 7 * sign()
    manner.pelvis_swing *= 1 + 0.5 * sign()
    manner.crouch += 22 * sign()
    manner.knee_swing *= 1 - 0.5 * sign()
    manner.thigh_out -= 18 * sign()
    manner.toe_out -= 16 * sign()
    manner.landing_pitch -= 17 * sign()
    manner.forefoot_landing += 0.6 * sign()
    manner.lift_m *= 1 - 0.5 * sign()
    manner.lean += 4 * sign()
    manner.elbow += 30 * sign()


_CHANGES: dict[str, Callable[[Manner, _Sign], None]] = {
    "normal": lambda manner, sign: None,
    **{
        f"{name}_{gait}": partial(change, side=side)
        for gait, change in (
            ("limp", _limp),
            ("raised_sole", _raised_sole),
            ("hemiplegic", _hemiplegic),
        )
        for side, name in enumerate(SIDES)
    },
    "parkinsonian": _parkinsonian,
    "diplegic": _diplegic,
    **{name: partial(_pads, sections=sections) for name, sections in PADS.items()},
}
GAITS = (*_CHANGES, "hemiplegic")


def usual_severity(person: Person, gait: str, seed: int) -> float:
    """Pads are the same for everyone; the other gaits range from barely visible to marked."""
    if gait == "normal":
        return 0.0
    if gait in PADS or gait.endswith("raised_sole"):
        return 1.0
    return random_stream(f"severity {gait}", person.seed, seed).uniform(_MILDEST_DRAWN, 1)


def manner_of(person: Person, gait: str, severity: float, seed: int) -> Manner:
    if gait not in GAITS:
        raise UsageError(f"There is no gait called {gait!r}. Choose from {', '.join(GAITS)}.")
    if not 0 <= severity <= 1:
        raise UsageError(f"A severity of {severity} is out of range. Give one from 0 to 1.")
    if gait == "hemiplegic":
        gait = f"{SIDES[random_stream('weak side', person.seed).integers(2)]}_{gait}"
    manner = usual_manner(person, seed)
    style = random_stream(f"signs {gait}", person.seed)
    _CHANGES[gait](manner, lambda: severity * float(np.clip(style.normal(1, 0.35), 0.1, 1.5)))
    return manner
