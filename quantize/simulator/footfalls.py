"""When and where each foot lands in one bout of walking, from standing to standing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.signal import lfilter

from quantize.simulator.people import Floats, Manner

TOE_OFF_PHASE = 0.62
LEFTWARD = (1, -1)
# A bout begins and ends with steps that are never taken, so every real one has neighbours.
_UNTAKEN = 4
_PERSISTENCE = 0.85  # a slow step tends to follow a slow step
_STEPS_BETWEEN_TURNS = 25


@dataclass(frozen=True, eq=False)
class Footfalls:
    """One row a step, the feet taking turns."""

    first_side: int
    contact_s: Floats
    toe_off_s: Floats  # ends the stance that began at `contact_s`
    centre: Floats  # (steps, 2), on the line of walking
    place: Floats  # (steps, 2), under the ankle
    heading: Floats  # radians to the left
    whims: Floats  # (steps, 5), standard normal: how this step differs from the others

    @property
    def start_s(self) -> float:
        """The first toe-off."""
        return float(self.toe_off_s[_UNTAKEN - 2])

    @property
    def stop_s(self) -> float:
        """The last contact."""
        return float(self.contact_s[-_UNTAKEN - 1])

    def steps_of(self, side: int) -> NDArray[np.intp]:
        return np.arange((side - self.first_side) % 2, len(self.contact_s) - 1, 2)

    def landings(self, side: int) -> NDArray[np.intp]:
        """The steps that this foot really takes."""
        steps = self.steps_of(side)
        return steps[(steps >= _UNTAKEN) & (steps < len(self.contact_s) - _UNTAKEN)]

    def cycles(self, side: int, time_s: Floats) -> tuple[NDArray[np.intp], Floats]:
        """At each time, the foot's latest step and its phase: 0 at contact, 1 at the next."""
        steps = self.steps_of(side)
        first, last = np.searchsorted(self.contact_s[steps], time_s[[0, -1]])
        steps = steps[max(min(first, len(steps)) - 3, 0) : last + 3]
        events = np.column_stack([self.contact_s[steps], self.toe_off_s[steps]]).ravel()
        marks = (np.arange(len(steps))[:, None] + [0, TOE_OFF_PHASE]).ravel()
        turns = PchipInterpolator(events, marks)(np.clip(time_s, events[0], events[-1]))
        whole = np.floor(turns).astype(np.intp)
        return steps[whole], turns - whole


def plan_footfalls(
    manner: Manner,
    steps: int,
    start_s: float,
    random: np.random.Generator,
    *,
    turns: bool = False,
    heading: float = 0.0,
    pace: float = 1.0,
) -> Footfalls:
    count = steps + 2 * _UNTAKEN
    first_side = int(random.integers(2))
    index = np.arange(count)
    side = (index + first_side) % 2
    noise = random.normal(size=(count, 12))
    drift = lfilter([(1 - _PERSISTENCE**2) ** 0.5], [1, -_PERSISTENCE], noise[:, 0])
    wobble = manner.variability * (0.75 * drift[:, None] + noise[:, 1:3] * [1.0, -1.3])

    stride_s = manner.stride_s / pace**0.5
    step_s = stride_s * manner.step_share[side] * np.exp(wobble[:, 0])
    contact_s = np.cumsum(step_s) - step_s
    handover_s = stride_s * manner.handover[side] * np.exp(2 * manner.variability * noise[:, 3])
    toe_off_s = contact_s + step_s + handover_s
    delay_s = start_s - toe_off_s[_UNTAKEN - 2]

    # The last step only brings the feet together.
    advancing = (index >= _UNTAKEN) & (index < count - _UNTAKEN - 1)
    veer = 0.01 * (noise[:, 4] - np.roll(noise[:, 4], 1))
    if turns:
        corners = (random.random(count) < 1 / _STEPS_BETWEEN_TURNS) * random.uniform(-2, 2, count)
        veer += np.clip(np.convolve(corners, [0.2, 0.3, 0.3, 0.2], "same"), -0.6, 0.6)
    headings = heading + np.cumsum(veer * advancing)
    length = manner.stride_m * pace**0.5 * manner.reach[side] / manner.reach.sum()
    length *= np.exp(-wobble[:, 1]) * advancing * (1 - 0.6 * np.abs(veer))
    length[[_UNTAKEN, -_UNTAKEN - 2]] *= 0.75
    forward = np.column_stack([np.cos(headings), np.sin(headings)])
    centre = np.cumsum(length[:, None] * forward, axis=0)
    aside = np.take(LEFTWARD, side) * manner.width_m / 2 + 0.012 * noise[:, 5] * (
        advancing & np.roll(advancing, -1)
    )
    place = centre + aside[:, None] * forward[:, ::-1] * [-1, 1]
    return Footfalls(
        first_side, contact_s + delay_s, toe_off_s + delay_s, centre, place, headings, noise[:, 7:]
    )
