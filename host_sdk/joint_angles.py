"""Hip, knee and ankle angles from the IMUs on either side of each joint.

Orientation comes from VQF (Laidig and Seel, 2023), which is too heavy for a unit, so the angles
are added on the host. Magnetometers are left out, because indoors they mislead.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edge.channels import AXES, SIDES
from host_sdk.recording import Channel, Recording

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

Floats = NDArray[np.float64]

# Joint: the segment above it, the one below, and +1 if flexion swings the lower one forward.
JOINTS = {
    f"{side}_{joint}": (above.format(side), f"{side}_{below}", flexion)
    for side in SIDES
    for joint, above, below, flexion in (
        ("hip", "waist", "thigh", 1),
        ("knee", "{}_thigh", "shank", -1),
        ("ankle", "{}_shank", "foot", 1),
    )
}
_STILL_DEG_S = 15.0
_STILL_S = 0.5
_UPRIGHT_COSINE = np.cos(np.radians(35))
_HEADING_S = 4.0


def with_joint_angles(recording: Recording) -> Recording:
    """Adds `<side>_<hip|knee|ankle>_angle_<x|y|z>` wherever both IMUs are there and it is not.

    x is flexion (dorsiflexion at the ankle), y abduction and z outward rotation. Zero is quiet
    standing, or the mean posture where the recording has none.
    """
    joints = [
        joint
        for joint, (above, below, _) in JOINTS.items()
        if _has_imu(recording, above)
        and _has_imu(recording, below)
        and not any(f"{joint}_angle_{axis}" in recording for axis in AXES)
    ]
    if not joints:
        return recording
    sites = sorted({site for joint in joints for site in JOINTS[joint][:2]})
    segments = segment_orientations(recording, sites)
    columns = []
    for joint in joints:
        above, below, flexion = JOINTS[joint]
        outward = 1 if joint.startswith("left") else -1
        angles = _between(segments[above], segments[below], recording.rate_hz)
        angles *= (flexion, outward, outward)
        angles[~(_present(recording, above) & _present(recording, below))] = np.nan
        columns.append(angles)
    added = tuple(Channel(f"{joint}_angle_{axis}", "deg") for joint in joints for axis in AXES)
    samples = np.hstack([recording.samples, *columns])
    return replace(recording, channels=recording.channels + added, samples=samples)


def segment_orientations(recording: Recording, sites: list[str]) -> dict[str, Rotation]:
    """For each site, the rotations from its segment's axes (right, forward, up) to the earth's.

    A leg's sensor may be strapped on any way round: up is found from gravity, and right from the
    axis that it swings about. The waist's y must point roughly to the wearer's right.
    """
    from scipy.spatial.transform import Rotation
    from vqf import offlineVQF

    rates = {site: _signal(recording, site, "gyr") for site in sites}
    sensors = {}
    for site, rate in rates.items():
        force = _signal(recording, site, "acc")
        found = offlineVQF(np.radians(rate), force, None, 1 / recording.rate_hz)["quat6D"]
        sensors[site] = Rotation.from_quat(found[:, [1, 2, 3, 0]])
    ups = {site: sensor.inv().apply((0.0, 0.0, 1.0)) for site, sensor in sensors.items()}
    reference = _reference_samples(rates, ups, recording.rate_hz)
    segments = {}
    for site in sites:
        up = _unit(ups[site][reference].mean(axis=0))
        right = _right_axis(site, up, rates, ups)
        mounting = Rotation.align_vectors([up, right], [(0, 0, 1), (1, 0, 0)], weights=[np.inf, 1])
        segments[site] = sensors[site] * mounting[0]
    return segments


def _names(site: str, quantity: str) -> list[str]:
    return [f"{site}_{quantity}_{axis}" for axis in AXES]


def _present(recording: Recording, site: str) -> NDArray[np.bool_]:
    samples = recording.select(_names(site, "acc") + _names(site, "gyr")).samples
    return np.isfinite(samples.sum(axis=1))


def _has_imu(recording: Recording, site: str) -> bool:
    wanted = _names(site, "acc") + _names(site, "gyr")
    return set(wanted) <= set(recording.names) and _present(recording, site).sum() > 1


def _signal(recording: Recording, site: str, quantity: str) -> Floats:
    """Bridged over gaps, since one NaN would spoil every orientation after it."""
    known = np.flatnonzero(_present(recording, site))
    times = np.arange(len(recording))
    columns = [np.interp(times, known, recording[name][known]) for name in _names(site, quantity)]
    return np.column_stack(columns)


def _unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1e-12)


def _reference_samples(
    rates: dict[str, Floats], ups: dict[str, Floats], rate_hz: float
) -> NDArray[np.bool_]:
    """Where the wearer stands still; sitting and lying are too far from the walking posture."""
    from scipy.ndimage import maximum_filter1d

    fastest = np.max([np.linalg.norm(rate, axis=1) for rate in rates.values()], axis=0)
    moving = maximum_filter1d(fastest, max(1, round(_STILL_S * rate_hz))) > _STILL_DEG_S
    if not moving.any():
        return ~moving
    standing = ~moving
    for up in ups.values():
        standing &= up @ _unit(up[moving].mean(axis=0)) > _UPRIGHT_COSINE
    return standing if standing.any() else moving


def _right_axis(site: str, up: Floats, rates: dict[str, Floats], ups: dict[str, Floats]) -> Floats:
    if site == "waist":
        return np.array([0.0, 1.0, 0.0])
    level = rates[site] - np.outer(rates[site] @ up, up)
    axis = np.linalg.eigh(level.T @ level)[1][:, -1]
    swing = level @ axis
    shank = site.replace("foot", "shank")
    if site != shank and shank in rates:
        # A foot turns as fast one way as the other, but it turns with its shank.
        shank_up = _unit(ups[shank].mean(axis=0))
        forward = swing @ (rates[shank] @ _right_axis(shank, shank_up, rates, ups))
    else:
        forward = np.sum(swing**3)  # the swing forward is quicker than the way back
    return axis if forward >= 0 else -axis


def _between(above: Rotation, below: Rotation, rate_hz: float) -> Floats:
    """Cardan angles. The two headings drift apart, so their slow difference is taken out."""
    from scipy.ndimage import uniform_filter1d
    from scipy.spatial.transform import Rotation

    upper, lower = (segment.apply((1.0, 0.0, 0.0)) @ (1, 1j, 0) for segment in (above, below))
    drift = np.angle(uniform_filter1d(upper * lower.conj(), max(1, round(_HEADING_S * rate_hz))))
    aligned = Rotation.from_rotvec(np.outer(drift, (0, 0, 1))) * below
    return (above.inv() * aligned).as_euler("XYZ", degrees=True)
