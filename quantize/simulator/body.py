"""One moving body, from which every sensor's signal is taken.

The footfalls set the loads on the feet, and the loads move the pelvis by Newton's second law.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from quantize.simulator.curves import attitude, cyclic, ease
from quantize.simulator.footfalls import LEFTWARD, TOE_OFF_PHASE, Footfalls
from quantize.simulator.loading import STANDING_PROGRESS, region_shares, stance_load
from quantize.simulator.people import Floats, Manner, Person, random_stream

GRAVITY = 9.80665
MARGIN_S = 4.0  # the filters need this much more at each end than is wanted
SITTING_DOWN_S = 1.8
# Shares of height.
THIGH = 0.245
ANKLE_HEIGHT = 0.042
HIP_OFFSET = 0.05

_WEIGHT_SHIFT_S = 0.35
_SLOWEST_SWAY_HZ = 0.4
_PELVIC_DROP = {
    0.0: -1.7,
    0.15: 2.5,
    0.34: 0.9,
    0.46: 1.9,
    0.5: 1.7,
    0.65: -2.5,
    0.84: -0.9,
    0.96: -1.9,
}


@dataclass(frozen=True)
class Scene:
    """Standing, one bout of walking, standing, and perhaps a sit."""

    person: Person
    manner: Manner
    falls: Footfalls
    sitting_s: tuple[float, float] | None = None


@dataclass(frozen=True)
class Pose:
    """A point, and the axes (forward, left, up) of the segment there, at each time."""

    place: Floats
    axes: Floats


class Body:
    """A scene at evenly spaced times. Each part is worked out when a sensor first asks for it."""

    def __init__(self, scene: Scene, time_s: Floats) -> None:
        self.person, self.manner, self.falls = scene.person, scene.manner, scene.falls
        self.time_s = time_s
        self.interval_s = float(time_s[1] - time_s[0])
        self.steps, self.phases = zip(
            *(self.falls.cycles(side, time_s) for side in range(2)), strict=True
        )
        since_s, until_s = time_s - self.falls.start_s, self.falls.stop_s - time_s
        self.stepping = ease(1 + np.minimum(since_s, until_s) / _WEIGHT_SHIFT_S)
        self.moving = ease((np.minimum(since_s, until_s) + 0.2) / (0.6 * self.manner.stride_s))
        down_s, up_s = scene.sitting_s or (0.0, 0.0)
        self.seated = ease(ease(np.minimum(time_s - down_s, up_s - time_s) / SITTING_DOWN_S))

    def smooth(self, values: Floats, width_s: float) -> Floats:
        return gaussian_filter1d(values, width_s / self.interval_s, axis=0, mode="nearest")

    def whim(self, column: int) -> Floats:
        """A standard normal value that changes from step to step, without jumps."""
        values = np.interp(self.time_s, self.falls.contact_s, self.falls.whims[:, column])
        return 1.3 * self.smooth(values, 0.08)

    def swing(self, side: int) -> Floats:
        """0 while the foot is down, rising to 1 in mid-swing."""
        share = np.clip((self.phases[side] - TOE_OFF_PHASE) / (1 - TOE_OFF_PHASE), 0, 1)
        return self.moving * np.sin(np.pi * share) ** 2

    @cached_property
    def _fidget(self) -> Floats:
        """(times, 2): slow forward and leftward sway, of spread about 1, as nobody stands still."""
        random = random_stream("fidget", self.person.seed)
        hertz, lag = random.uniform(0.03, 0.45, (2, 4)), random.random((2, 4))
        return 0.7 * np.sin(2 * np.pi * (self.time_s[:, None, None] * hertz + lag)).sum(axis=2)

    @cached_property
    def _stances(self) -> tuple[Floats, Floats]:
        """Each (times, 2): the loads while upright, and the progress through stance."""
        feet = [
            stance_load(self.manner, self.falls, side, self.steps[side], self.time_s)
            for side in range(2)
        ]
        walking, progress = np.transpose(feet, (1, 2, 0))
        standing = self.manner.load / self.manner.load.sum()
        standing = standing + 0.02 * np.outer(self._fidget[:, 1], LEFTWARD)
        loads = standing + self.stepping[:, None] * (walking - standing)
        # Over a stride or two the feet carry exactly the body's weight.
        carried = self.smooth(loads.sum(axis=1), 0.5 * self.manner.stride_s)
        return loads / carried[:, None], progress

    @cached_property
    def region_loads(self) -> Floats:
        """(times, 2, 8), in newtons."""
        loads, progress = self._stances
        newtons = loads * (self.person.mass_kg * GRAVITY * (1 - 0.82 * self.seated))[:, None]
        regions = np.empty((len(loads), 2, 8))
        standing = STANDING_PROGRESS + 0.02 * self._fidget[:, 0]
        for side in range(2):
            whims = self.falls.whims[self.steps[side]] * self.stepping[:, None]
            rolled = standing + self.stepping * (progress[:, side] - standing)
            shares = region_shares(self.manner, side, rolled, whims[:, 2], whims[:, 3])
            regions[:, side] = newtons[:, side, None] * shares
        return regions

    @cached_property
    def heading(self) -> Floats:
        """Degrees to the left."""
        headings = np.interp(self.time_s, self.falls.contact_s, self.falls.heading)
        return np.degrees(self.smooth(headings, 0.2))

    @cached_property
    def lean(self) -> Floats:
        """Degrees that the trunk tips to the right."""
        bearing = [np.sin(np.pi * np.minimum(phase / 0.7, 1)) ** 2 for phase in self.phases]
        left, right = self.manner.lean
        return self.moving * (right * bearing[1] - left * bearing[0])

    @cached_property
    def stoop(self) -> Floats:
        """Degrees that the trunk tips forward: well forward on the way into a chair, then back."""
        seated = self.seated
        return self.manner.stoop + 0.3 * self._fidget[:, 0] + seated * (120 * (1 - seated) - 14)

    @cached_property
    def pelvis(self) -> Pose:
        """Between the hips."""
        manner, (left, right) = self.manner, self.phases
        size = self.moving * (1 + 0.12 * self.whim(4))
        lag = random_stream("pelvis", self.person.seed).normal([0.03, 0.1], [0.05, 0.08])
        drop = (cyclic(_PELVIC_DROP, left) - cyclic(_PELVIC_DROP, right)) / 2
        nod = sum(np.cos(4 * np.pi * (phase - lag[1])) for phase in self.phases) / 2
        twist = np.cos(2 * np.pi * (right - lag[0])) - np.cos(2 * np.pi * (left - lag[0]))
        uneven = (manner.sole_m[0] - manner.sole_m[1]) / (2 * HIP_OFFSET * self.person.height_m)
        roll = size * manner.pelvis_swing[0] * drop + 0.5 * self.lean + 0.35 * np.degrees(uneven)
        roll += manner.hip_hike[0] * self.swing(0) - manner.hip_hike[1] * self.swing(1)
        axes = attitude(
            self.heading + 2 * size * manner.pelvis_swing[2] * twist,
            0.6 * self.stoop + 1.1 * size * manner.pelvis_swing[1] * nod,
            roll - 0.2 * self._fidget[:, 1],
        )
        offset = self._sway() + self._posture()
        return Pose(
            self._path() + np.einsum("nij,nj->ni", attitude(self.heading, 0, 0), offset), axes
        )

    def _path(self) -> Floats:
        falls = self.falls
        # At a contact the hips are a little nearer the front foot than the back.
        between = falls.centre[:-1] + 0.57 * np.diff(falls.centre, axis=0)
        flat = [np.interp(self.time_s, falls.contact_s[1:], along) for along in between.T]
        return np.column_stack([self.smooth(np.transpose(flat), 0.2), np.zeros(len(self.time_s))])

    def _posture(self) -> Floats:
        height_m, manner = self.person.height_m, self.manner
        thigh_m = THIGH * height_m
        tipped, bent = np.radians(np.outer([82, 8], self.seated))
        upright = (
            thigh_m * (np.cos(tipped) + np.cos(bent)) * np.cos(np.radians(manner.crouch.mean() / 2))
        )
        striding = 0.024 * self.moving * manner.stride_m**2 / height_m
        up = ANKLE_HEIGHT * height_m + manner.sole_m.mean() + upright - striding
        forward = thigh_m * (np.sin(bent) - np.sin(tipped)) + 0.004 * self._fidget[:, 0]
        return np.column_stack([forward, 0.003 * self._fidget[:, 1], up])

    def _sway(self) -> Floats:
        """How the loads move the hips about their path. Each leg pushes along its own length."""
        loads, progress = self._stances
        leg_m = 2 * THIGH * self.person.height_m
        slope = 0.5 * self.manner.stride_m / leg_m * (progress - 0.5)
        aside = (0.025 + 0.3 * self.manner.width_m / leg_m) * np.array(LEFTWARD)
        pushes = GRAVITY * np.column_stack(
            [
                self.moving * (loads * slope).sum(axis=1),
                self.stepping * -(loads @ aside),
                loads.sum(axis=1) - 1,
            ]
        )
        from_end_s = np.minimum(self.time_s - self.time_s[0], self.time_s[-1] - self.time_s)
        size = fft.next_fast_len(len(pushes), real=True)
        hertz = np.maximum(fft.rfftfreq(size, self.interval_s), 1e-6)
        # Integrating twice, less the slow part, which the path already has.
        response = np.expm1(-((hertz / _SLOWEST_SWAY_HZ) ** 4)) / (2 * np.pi * hertz) ** 2
        spectrum = fft.rfft(pushes * ease(from_end_s)[:, None], size, axis=0)
        return fft.irfft(spectrum * response[:, None], size, axis=0)[: len(pushes)]
