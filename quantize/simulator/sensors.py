"""The sets of sensors that a simulated person can wear, and their readings over part of a scene."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from edge.channels import AXES, IMU_SITES, SIDES, imu_channels, insole_channels
from host_sdk.errors import UsageError
from host_sdk.recording import Channel
from quantize.simulator.body import MARGIN_S, Body, Pose, Scene
from quantize.simulator.inertial import mounted, read_imu, read_magnetometer
from quantize.simulator.legs import Leg, joint_angles, leg_of
from quantize.simulator.people import Floats, random_stream
from quantize.simulator.skeleton import JOINTS, read_skeleton
from quantize.simulator.soles import GRID_COLUMNS, GRID_ROWS, read_grids, read_insoles

_SLOWEST_BODY_HZ = 100


def _triples(stems: Sequence[str], unit: str) -> list[Channel]:
    return [Channel(f"{stem}_{axis}", unit) for stem in stems for axis in AXES]


_CHANNELS = {
    "insoles": [Channel(*spec[:2]) for spec in insole_channels()],
    "waist": [Channel(*spec[:2]) for spec in imu_channels("waist")],
    "legs": [Channel(*spec[:2]) for site in IMU_SITES[1:] for spec in imu_channels(site)],
    "magnetometers": _triples([f"{site}_mag" for site in IMU_SITES], "uT"),
    "angles": _triples(
        [f"{side}_{joint}_angle" for side in SIDES for joint in ("hip", "knee", "ankle")], "deg"
    ),
    "grids": [
        Channel(f"{side}_pressure_r{row:02}_c{column:02}", "kPa")
        for side in SIDES
        for row in range(GRID_ROWS)
        for column in range(GRID_COLUMNS)
    ],
    "joints": _triples([f"joint_{joint}" for joint in JOINTS], "m"),
}
SENSORS = tuple(_CHANNELS)


def channels_of(sensors: Sequence[str]) -> tuple[Channel, ...]:
    if not sensors or not set(sensors) <= set(SENSORS) or len(set(sensors)) < len(sensors):
        raise UsageError(
            f"The sensors {list(sensors)} can't be simulated."
            f" Name one or more of {', '.join(SENSORS)}, each once."
        )
    return tuple(channel for name in sensors for channel in _CHANNELS[name])


def read_sensors(
    scene: Scene, sensors: Sequence[str], rate_hz: float, start: int, stop: int, seed: int
) -> Floats:
    """Samples `start` up to `stop`, one column a channel."""
    # Slow sensors take snapshots of a body that is worked out finely enough to differentiate.
    every = math.ceil(_SLOWEST_BODY_HZ / rate_hz)
    margin = math.ceil(MARGIN_S * rate_hz) * every
    body = Body(scene, np.arange(start * every - margin, stop * every + margin) / (rate_hz * every))
    wanted = slice(margin, -margin, every)
    person = scene.person

    @cache
    def leg(side: int) -> Leg:
        return leg_of(body, side)

    @cache
    def imu(site: str) -> Pose:
        side, _, part = site.partition("_")
        segment = getattr(leg(SIDES.index(side)), part) if part else body.pelvis
        return mounted(body, site, segment, seed)

    def read(name: str) -> Floats:
        noise = random_stream(f"noise {name}", person.seed, seed, start)
        if name == "insoles":
            return read_insoles(person, body.region_loads[wanted], seed, noise)
        if name == "grids":
            return read_grids(person, body.region_loads[wanted], seed, noise)
        if name == "joints":
            parts = [read_skeleton(body, [leg(0), leg(1)], seed, noise)]
        elif name == "angles":
            parts = [joint_angles(body, side, leg(side)) for side in range(2)]
        elif name == "magnetometers":
            parts = [read_magnetometer(body, site, imu(site), seed, noise) for site in IMU_SITES]
        else:
            sites = IMU_SITES[:1] if name == "waist" else IMU_SITES[1:]
            parts = [read_imu(body, site, imu(site), noise) for site in sites]
        return np.hstack(parts)[wanted]

    return np.hstack([read(name) for name in sensors])
