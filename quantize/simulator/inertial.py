"""IMUs strapped to the body: x up, y right and z forward on someone who stands upright."""

import numpy as np

from quantize.simulator.body import GRAVITY, THIGH, Body, Pose
from quantize.simulator.curves import attitude, seen_from
from quantize.simulator.people import Floats, random_stream

# Columns: the sensor's axes in the segment's (forward, left, up).
_SENSOR_AXES = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]], float)
# From the segment's top joint, in shares of height: forward, outward, up.
_PLACES = {
    "waist": (-0.06, 0, 0.06),
    "thigh": (0.01, 0.04, -THIGH / 2),
    "shank": (0.02, 0.01, -THIGH / 2),
    "foot": (0.04, 0, -0.005),
}
_PITCHES = {"waist": (10, 8), "thigh": (0, 5), "shank": (0, 4), "foot": (22, 7)}
# The ringing that a landing sets off: m/s^2, deg/s, Hz, and how long it takes to die away.
_RINGING = {
    "waist": (5.0, 48, 8.5, 0.1),
    "thigh": (8.0, 45, 12, 0.06),
    "shank": (13.0, 45, 17, 0.045),
    "foot": (28.0, 70, 24, 0.035),
}
_MIRRORS = np.array(
    [[1, 1, 1, 1, 1, 1], [1, -1, 1, -1, 1, -1]]
)  # the left leg's effect, the right's
_FIELD_UT = (22.0, -42.0)  # level and upward, at middle northern latitudes


def mounted(body: Body, site: str, segment: Pose, seed: int) -> Pose:
    """Where the sensor sits: askew by the person's shape, and a little differently each time."""
    part = site.rpartition("_")[2]
    build = random_stream(f"mounting {site}", body.person.seed)
    today = random_stream(f"strapping {site}", body.person.seed, seed)
    pitch, spread = _PITCHES[part]
    askew = build.normal([0, pitch, 0], [5, spread, 3]) + today.normal(0, [4, 2.5, 2])
    offset = np.multiply(_PLACES[part], [1, -1 if site.startswith("right") else 1, 1])
    offset = offset * body.person.height_m + today.normal(0, 0.01, 3)
    return Pose(
        segment.place + segment.axes @ offset, segment.axes @ (attitude(*askew) @ _SENSOR_AXES)
    )


def read_imu(body: Body, site: str, sensor: Pose, noise: np.random.Generator) -> Floats:
    """(times, 6): specific force in m/s^2, so gravity is included, then deg/s."""
    force = np.zeros_like(sensor.place)
    force[1:-1] = np.diff(sensor.place, 2, axis=0) / body.interval_s**2
    force[:, 2] += GRAVITY
    turn = sensor.axes[:-2].transpose(0, 2, 1) @ sensor.axes[2:]
    spin = np.zeros_like(force)
    spin[1:-1] = (turn - turn.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]] / (4 * body.interval_s)
    true = np.column_stack([seen_from(sensor.axes, force), np.degrees(spin)]) + _ringing(body, site)
    if site == "waist":
        true += _belt_motion(body)

    part = random_stream(f"imu {site}", body.person.seed)
    gain, bias = part.normal(1, 0.008, 6), part.normal(0, np.repeat([0.08, 0.4], 3))
    # The sensor's own noise, and the jiggle of flesh and straps while walking.
    level = np.repeat([0.018, 0.1], 3) + np.outer(body.moving, np.repeat([0.05, 0.5], 3))
    jiggle = body.smooth(noise.normal(size=true.shape), 0.015) * (0.053 / body.interval_s) ** 0.5
    jiggle *= np.outer(body.moving, np.repeat([0.22, 3.5], 3))
    return gain * (true + jiggle) + bias + level * noise.normal(size=true.shape)


def read_magnetometer(
    body: Body, site: str, sensor: Pose, seed: int, noise: np.random.Generator
) -> Floats:
    north = random_stream("north", body.person.seed, seed).uniform(0, 2 * np.pi)
    level, upward = _FIELD_UT
    field = np.array([level * np.cos(north), level * np.sin(north), upward])
    bias = random_stream(f"magnetometer {site}", body.person.seed).normal(0, 1, 3)
    return seen_from(sensor.axes, field) + bias + noise.normal(0, 0.4, sensor.place.shape)


def _belt_motion(body: Body) -> Floats:
    """A belt moves on the flesh in a way of its own, which repeats with each leg's cycle."""
    flesh = random_stream("belt", body.person.seed)
    harmonics = np.arange(2, 9)
    size = np.repeat([0.17, 2.6], 3) * 1.4 ** flesh.normal()
    both = flesh.normal(size=(2 * len(harmonics), 6))
    motion = np.zeros((len(body.time_s), 6))
    for side, phase in enumerate(body.phases):
        angles = 2 * np.pi * np.outer(phase, harmonics)
        own = (both + 0.35 * flesh.normal(size=both.shape)) * size * _MIRRORS[side]
        motion += np.hstack([np.sin(angles), np.cos(angles)]) @ own
    return motion * body.moving[:, None] * body.manner.stride_m / body.manner.stride_s / 1.2


def _ringing(body: Body, site: str) -> Floats:
    acceleration, spin, hertz, decay_s = _RINGING[site.rpartition("_")[2]]
    flesh = random_stream(f"ringing {site.rpartition('_')[2]}", body.person.seed)
    size = flesh.normal([1, 0.45, -0.5, 0, 0, 0.4], [0.2, 0.25, 0.3, 0.7, 0.9, 0.3])
    size *= np.repeat([acceleration, spin], 3)
    pitches = hertz * 1.2 ** (flesh.normal() + 0.6 * flesh.normal(size=6))
    ringing = np.zeros((len(body.time_s), 6))
    for side, name in enumerate(("left", "right")):
        if site == "waist" or site.startswith(name):
            step = body.steps[side]
            since_s = np.maximum(body.time_s - body.falls.contact_s[step], 0)
            strength = body.manner.impact[side] * 1.2 ** body.falls.whims[step, 4]
            strength *= np.isin(step, body.falls.landings(side)) * np.exp(-since_s / decay_s)
            ringing += np.outer(strength, size * _MIRRORS[side]) * np.sin(
                2 * np.pi * np.outer(since_s, pitches)
            )
    return ringing
