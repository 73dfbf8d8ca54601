"""How body weight passes from foot to foot, and along each sole."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from quantize.simulator.curves import ease
from quantize.simulator.footfalls import Footfalls
from quantize.simulator.people import Floats, Manner

STANDING_PROGRESS = 0.42

# Per cent of a foot's load on each region as stance goes on, rounded from gaitpdb's controls.
_SHARES = {
    0.0: (94, 4, 2, 0, 0, 0, 0, 0),
    0.05: (76, 15, 8, 1, 0, 0, 0, 0),
    0.1: (45, 29, 20, 3, 1, 2, 0, 0),
    0.2: (28, 27, 22, 9, 2, 6, 4, 2),
    0.35: (23, 22, 18, 13, 4, 9, 7, 4),
    0.5: (13, 13, 12, 19, 7, 15, 14, 6),
    0.65: (3, 3, 3, 22, 9, 24, 25, 10),
    0.8: (1, 0, 0, 9, 5, 32, 35, 17),
    0.9: (0, 0, 0, 3, 3, 22, 35, 37),
    1.0: (0, 0, 0, 1, 2, 15, 32, 50),
}
_shares_at = PchipInterpolator(list(_SHARES), np.array(list(_SHARES.values()), float))
_two_peaks = PchipInterpolator([0, 0.23, 0.49, 0.75, 1], [0.4, 1, -1, 1, 0.2])
_OUTWARD = np.array([0, 1, -1, 1, -1.5, 1, -1, -1])


def stance_load(
    manner: Manner, falls: Footfalls, side: int, step: NDArray[np.intp], time_s: Floats
) -> tuple[Floats, Floats]:
    """A walking foot's load in about body weights, and how far through its stance it is."""
    contact_s, toe_off_s = falls.contact_s[step], falls.toe_off_s[step]
    progress = np.clip((time_s - contact_s) / (toe_off_s - contact_s), 0, 1)
    taking_s = np.abs(falls.toe_off_s[step - 1] - contact_s)
    giving_s = toe_off_s - falls.contact_s[step + 1]
    rise = 1 - (1 - np.clip((time_s - contact_s) / (1.25 * taking_s), 0, 1)) ** 2.6
    left = np.clip((toe_off_s - time_s) / (1.12 * giving_s), 0, 1)
    fall = 0.75 * ease(left) + 0.25 * left * (2 - left)
    whims = falls.whims[step]
    valley = manner.valley[side] + 0.012 * whims[:, 0]
    push = manner.push[side] + 0.035 * whims[:, 1]
    shape = 1 + valley * _two_peaks(progress) + 2 * push * (np.clip(progress, 0.2, 0.8) - 0.5)
    return manner.load[side] * rise * fall * shape, progress


def region_shares(
    manner: Manner, side: int, progress: Floats, dwell: Floats, outward: Floats
) -> Floats:
    """(times, 8), summing to 1. `dwell` and `outward` are passing changes, in usual spreads."""
    progress = progress ** (manner.heel_dwell[side] * 1.1**dwell)
    landing = 0.6 * manner.forefoot_landing[side]
    weights = _shares_at(landing + (1 - landing) * progress)
    weights = np.maximum(weights, 0) * np.exp(
        manner.regions[side] + np.outer(0.13 * outward, _OUTWARD)
    )
    return weights / weights.sum(axis=1, keepdims=True)
