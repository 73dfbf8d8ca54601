"""Judges a few seconds of insole forces as a stand on one foot."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Forces = NDArray[np.float64]  # a row a sample and a column a sensor, in newtons before calibration

# Shares of the standing foot's load.
_MOST_SWAY = 0.05
_MOST_LURCH = 0.15
_MOST_ON_LIFTED = 0.25  # a laced shoe presses on its insole by itself
_MOST_LIFTED_SWAY = 0.015
_LEAST_LOAD = 0.1  # of body weight

ADVICE = {
    "silent": "An insole gives no signal. Check that both are plugged in.",
    "saturated": (
        "A sensor is at its limit. Check the insoles for a fold or a stone; if there is none, the"
        " unit's force range is too small for this wearer."
    ),
    "no_load": (
        "The {side} insole felt almost no weight. Check that it is plugged in and in the shoe, and"
        " stand on it."
    ),
    "other_foot": (
        "The weight was on the {other} insole. Stand on the {side} foot; if you did, the insoles"
        " or their plugs are swapped."
    ),
    "both_feet": (
        "The {other} foot still carried weight. Lift it clear of the floor; if you did, loosen"
        " that shoe."
    ),
    "unsteady": (
        "The stand on the {side} foot was not steady for long enough. Rest a fingertip on a wall"
        " for balance, without leaning on it, and keep still."
    ),
}


def flaw_in(standing: Forces, lifted: Forces, weight_n: float) -> str | None:
    """A key of `ADVICE`, or None for a good stand. Missing is NaN, and saturated infinite."""
    if np.isnan(standing).any() or np.isnan(lifted).any():
        return "silent"
    if np.isinf(standing).any() or np.isinf(lifted).any():
        return "saturated"
    load, rest = standing.sum(axis=1), lifted.sum(axis=1)
    level, rest_level = float(np.median(load)), float(np.median(rest))
    if rest_level > _LEAST_LOAD * weight_n and level < _MOST_ON_LIFTED * rest_level:
        return "other_foot"
    if load.max() < _LEAST_LOAD * weight_n:
        return "no_load"
    if not (load.std() <= _MOST_SWAY * level and np.abs(load - level).max() <= _MOST_LURCH * level):
        return "unsteady"
    if rest_level > _MOST_ON_LIFTED * level or rest.std() > _MOST_LIFTED_SWAY * level:
        return "both_feet"
    return None
