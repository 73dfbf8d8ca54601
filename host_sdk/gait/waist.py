"""All that one block of the waist IMU gives: steps, stride lengths and turns."""

from dataclasses import dataclass

import numpy as np

from host_sdk.gait.blocks import Block
from host_sdk.gait.filters import (
    Flags,
    Floats,
    Indices,
    any_missing,
    bridged,
    long_runs,
    runs,
    smooth,
    without_drift,
)
from host_sdk.gait.foot_steps import BRIDGED_GAP_S
from host_sdk.gait.sensors import Sensors
from host_sdk.gait.trunk import GRAVITY, RATE_HZ, Trunk, trunk_motion
from host_sdk.gait.waist_steps import find_steps

_LEAST_SAMPLES = 2 * RATE_HZ
_TURN_SIGMA = 35  # evens out the pelvis's swing within a stride
_TURN_EDGE, _TURN_PEAK = 12.0, 20.0  # deg/s
_LEAST_TURN_DEG = 45.0
_LONGEST_TURN_S = 15.0

_LEG_SHARE = 0.53  # of a person's height
_STEP_PER_VAULT = 1.25  # the body also advances in double support (Zijlstra and Hof, 2003)
_LONGEST_MEASURED_STEP_S = 2.0
_STEP_POINTS = np.linspace(0, 1, 25)
# The body is lowest a tenth of a step after the contact. A path's product with this is its rise.
_ARCH = -4 * np.cos(2 * np.pi * (_STEP_POINTS[:-1] - 0.1)) / (len(_STEP_POINTS) - 1)


@dataclass(frozen=True)
class Waist:
    trunk: Trunk
    scale: float  # samples of the block per sample of `trunk`
    unknown: Flags  # for each sample of the block

    def steps(self) -> tuple[Floats, Indices]:
        """Contacts, in samples of the block, and their sides."""
        contacts, sides = find_steps(self.trunk)
        contacts = contacts * self.scale
        seen = ~self.unknown[np.minimum(contacts.astype(np.intp), len(self.unknown) - 1)]
        return contacts[seen], sides[seen]

    def stride_lengths(self, contacts: Floats, height_m: float) -> Floats:
        """From each contact to the next but one, by how far the body rises over the stance leg."""
        lengths = np.full(len(contacts), np.nan)
        if len(contacts) < 3:
            return lengths
        speed = without_drift(np.cumsum(self.trunk.up) / RATE_HZ, 60)
        height = without_drift(np.cumsum(speed) / RATE_HZ, 60)
        steps = np.diff(contacts) / self.scale
        at = contacts[:-1, None] / self.scale + steps[:, None] * _STEP_POINTS
        paths = np.interp(at, np.arange(len(height)), height)
        paths -= (paths[:, -1:] - paths[:, :1]) * _STEP_POINTS  # a slope is no vault
        rises = paths[:, :-1] @ _ARCH
        blind = np.diff(np.interp(contacts, np.arange(len(self.unknown)), np.cumsum(self.unknown)))
        rises[(steps > _LONGEST_MEASURED_STEP_S * RATE_HZ) | (blind > 0)] = np.nan
        # What a limp adds to the rise of one step it takes from the other, so they are averaged.
        leg = _LEG_SHARE * height_m
        rise = np.minimum((rises[:-1] + rises[1:]) / 2, leg)
        rise[rise <= 0] = np.nan
        lengths[:-2] = 2 * _STEP_PER_VAULT * 2 * np.sqrt(2 * leg * rise - rise**2)
        return lengths

    def turns(self) -> Floats:
        """A row a turn: start and end in samples of the block, degrees to the left, peak deg/s."""
        if self.trunk.yaw is None:
            return np.empty((0, 4))
        yaw = smooth(self.trunk.yaw, _TURN_SIGMA)
        rows = []
        for sign in (1, -1):
            for start, stop in zip(*runs(sign * yaw > _TURN_EDGE), strict=True):
                angle, peak = yaw[start:stop].sum() / RATE_HZ, np.abs(yaw[start:stop]).max()
                brief = stop - start < _LONGEST_TURN_S * RATE_HZ
                if abs(angle) >= _LEAST_TURN_DEG and peak >= _TURN_PEAK and brief:
                    # Smoothing has spread the turn's ends, so its slow tails are cut off.
                    turned = np.cumsum(yaw[start:stop]) / RATE_HZ / angle
                    ends = (start + np.searchsorted(turned, (0.03, 0.97))) * self.scale
                    rows.append((*ends, angle, peak))
        return np.array(sorted(rows)).reshape(-1, 4)


def read_waist(block: Block, sensors: Sensors) -> Waist | None:
    """None without a waist IMU, with too little of its signal, or no gravity in it to steer by."""
    if not sensors.acceleration or len(block.samples) * RATE_HZ < _LEAST_SAMPLES * block.rate_hz:
        return None
    acceleration = block.samples[:, sensors.acceleration]
    unknown = long_runs(any_missing(acceleration), BRIDGED_GAP_S * block.rate_hz)
    if unknown.all():
        return None
    scale = block.rate_hz / RATE_HZ
    acceleration = _resampled(bridged(acceleration), scale)
    rotation = None
    if sensors.rotation and not np.isnan(block.samples[:, sensors.rotation]).all():
        rotation = block.samples[:, sensors.rotation]
        rotation = _resampled(bridged(np.where(unknown[:, None], 0.0, rotation)), scale)
    size = np.median(np.linalg.norm(smooth(acceleration[::10], 5), axis=1))
    if not 0.6 < size / GRAVITY < 1.4:
        return None
    return Waist(trunk_motion(acceleration, rotation), scale, unknown)


def _resampled(values: Floats, scale: float) -> Floats:
    if scale == 1:
        return values
    if scale > 1.5:
        values = smooth(values, scale / 2)
    known = np.arange(len(values))
    wanted = np.arange(int((len(values) - 1) / scale) + 1) * scale
    return np.column_stack([np.interp(wanted, known, column) for column in values.T])
