"""The waist's movement along the body's own axes, however the sensor is turned."""

from dataclasses import dataclass

import numpy as np

from host_sdk.gait.filters import Floats, smooth

RATE_HZ = 100  # of everything here: widths in samples are hundredths of a second
GRAVITY = 9.80665

_GRAVITY_SIGMA = 100
_HEADING_SIGMA = 1000
_THINNING = 10


@dataclass(frozen=True)
class Trunk:
    up: Floats  # m/s^2, without gravity
    forward: Floats
    right: Floats
    yaw: Floats | None  # deg/s, positive to the left; None without a gyroscope
    rotation: Floats | None  # deg/s, in the sensor's axes
    vertical: Floats  # the unit vector that points up, in the sensor's axes


def trunk_motion(acceleration: Floats, rotation: Floats | None) -> Trunk:
    """Takes m/s^2 and deg/s at RATE_HZ, in right-handed axes."""
    gravity = smooth(acceleration, _GRAVITY_SIGMA)
    if rotation is not None:
        # Averaging misses the trunk's quick tilts, which the gyroscope puts back.
        tilt = np.cumsum(np.cross(gravity, rotation), axis=0) * np.radians(1 / RATE_HZ)
        gravity = gravity + tilt - smooth(tilt, _GRAVITY_SIGMA)
    vertical = _unit(gravity)
    up = _dot(acceleration, vertical)
    level = acceleration - up[:, None] * vertical
    up -= smooth(up, _GRAVITY_SIGMA)
    ahead = _forward_axis(level, up)
    ahead = _unit(ahead - _dot(ahead, vertical)[:, None] * vertical)
    return Trunk(
        up,
        _dot(level, ahead),
        _dot(level, np.cross(ahead, vertical)),
        None if rotation is None else _dot(rotation, vertical),
        rotation,
        vertical,
    )


def _forward_axis(level: Floats, up: Floats) -> Floats:
    """Each landing pushes the body up while it brakes it. Sideways pushes alternate and cancel."""
    push = smooth(up, 7) - smooth(up, 25)
    braking = -np.gradient(smooth(level, 7), axis=0) * push[:, None]
    coarse = np.add.reduceat(braking, np.arange(0, len(up), _THINNING))
    return np.repeat(smooth(coarse, _HEADING_SIGMA / _THINNING), _THINNING, axis=0)[: len(up)]


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-12)[:, None]
