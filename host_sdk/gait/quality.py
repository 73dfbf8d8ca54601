"""Second by second: was anything recorded, was it worn, and was a sensor at fault?

The faults are those that the unit names, judged here with the benefit of seeing ahead.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from edge.channels import FULL_SCALE, SIDES, STEPS
from host_sdk.gait.blocks import Block
from host_sdk.gait.faults import NO_DATA
from host_sdk.gait.filters import Flags, Floats, all_missing, any_missing, long_runs, smooth
from host_sdk.gait.foot_steps import FootSteps
from host_sdk.gait.sensors import Insole, Sensors
from host_sdk.gait.trunk import GRAVITY
from host_sdk.gait.waist import Waist

STILL = "still"  # not a fault until it has lasted, which only the whole recording shows

_LASTING = 5  # ticks
_LOADED = {"N": 20.0, "kPa": 100.0}
_STUCK_WITHIN = 0.03
_CLIPPED_SHARE = 0.15
_MOVEMENT = 0.05  # m/s^2, from one second's mean to the next
_UPRIGHT = 0.7
_MOST_ROCKING = 35.0  # deg/s: a pelvis stays near 15, a foot or a shank goes beyond
_SWAPPED_PUSH = -0.1  # m/s^2
_TICKS_TO_JUDGE = 10


def block_quality(
    block: Block, sensors: Sensors, feet: list[FootSteps], waist: Waist | None, contacts: Floats
) -> dict[str, Flags]:
    """For each state, whether it holds in each tick of the block."""
    ticks = _Ticks(block)
    stepping = ticks.near(contacts)
    no_data = ticks.mean(all_missing(block.samples)) > 0.5
    still = np.ones(len(no_data), bool)
    states: dict[str, Flags] = {}
    for insole, foot in zip(sensors.insoles, feet, strict=True):
        side = SIDES[insole.side]
        still &= ticks.mean(foot.empty | foot.unknown) > 0.9
        idle = long_runs(stepping & (ticks.mean(foot.flat) > 0.9), _LASTING - 2)
        silent = (ticks.mean(foot.unknown) > 0.5) | idle
        states[f"{side}_insole_silent"] = silent
        for name, flags in _sensor_faults(block, ticks, insole, stepping & ~silent):
            states[f"{side}_{name}"] = flags
    if sensors.acceleration:
        acceleration = block.samples[:, sensors.acceleration]
        spread = ticks.spread(acceleration, 3)
        frozen = (spread == 0) & (len(spread) > 2)
        means = ticks.mean(acceleration)
        still &= ~(np.abs(np.diff(means, axis=0, prepend=means[:1])) > _MOVEMENT).any(axis=1)
        still &= ~(spread > 10 * _MOVEMENT).any(axis=1)
        silent = (ticks.mean(any_missing(acceleration)) > 0.9) | frozen.all(axis=1)
        states["waist_imu_silent"] = silent
        states["waist_imu_stuck"] = frozen.any(axis=1) & stepping & ~silent
        railed = (np.abs(acceleration) == _full_scale("m/s^2")).any(axis=1)
        states["waist_imu_saturated"] = ticks.lasting_mean(railed) > _CLIPPED_SHARE
        if waist is None and len(silent) > 2:
            states["waist_imu_without_gravity"] = ~silent
        elif waist is not None:
            states |= _wearing_faults(ticks, feet, waist, acceleration, stepping & ~silent)
    states[STILL] = still & ~stepping
    return {NO_DATA: no_data} | {name: flags & ~no_data for name, flags in states.items()}


def _sensor_faults(
    block: Block, ticks: "_Ticks", insole: Insole, stepping: Flags
) -> Iterator[tuple[str, Flags]]:
    cells = block.samples[:, insole.cells or insole.load]
    unit = insole.cell_unit
    clipped = np.abs(cells) == _full_scale(unit)
    saturated = (ticks.lasting_mean(clipped) > _CLIPPED_SHARE).any(axis=1)
    if insole.cells and unit in _LOADED:
        walking = minimum_filter1d(stepping, _LASTING)
        spread, level = ticks.spread(cells, _LASTING), ticks.mean(np.nan_to_num(cells))
        stuck = (spread <= _STUCK_WITHIN * level) & (level > _LOADED[unit])
        if unit == "N":  # finer insoles may leave out the cells that lie beyond the foot
            stuck |= spread < 0
        ceiling = (cells == np.fmax.reduce(cells)) & (cells > _LOADED[unit])
        saturated |= ((ticks.lasting_mean(ceiling) > _CLIPPED_SHARE) & ~stuck).any(axis=1) & walking
        yield "sensor_stuck", np.asarray(stuck.any(axis=1)) & walking & ~saturated
        # Finer insoles have many cells that a foot never touches.
        if unit == "N" and stepping.sum() >= _TICKS_TO_JUDGE:
            yield "sensor_dead", stepping & bool((level[stepping].max(axis=0) == 0).any())
    yield "sensor_saturated", np.asarray(saturated)


def _wearing_faults(
    ticks: "_Ticks", feet: list[FootSteps], waist: Waist, acceleration: Floats, stepping: Flags
) -> dict[str, Flags]:
    at = np.minimum(np.arange(ticks.samples) / waist.scale, len(waist.trunk.up) - 1).astype(np.intp)
    up = ticks.lasting_mean(waist.trunk.vertical[at, 0])
    faults = {
        "waist_imu_upside_down": long_runs(stepping & (up < -_UPRIGHT), _LASTING),
        "waist_imu_tilted": long_runs(stepping & (np.abs(up) < _UPRIGHT), _LASTING),
    }
    if waist.trunk.rotation is not None and stepping.any():
        tipping = np.cross(smooth(waist.trunk.rotation, 8)[::5], waist.trunk.vertical[::5])
        rocking = ticks.lasting_mean(np.linalg.norm(tipping, axis=1)[at // 5])
        if np.median(rocking[stepping]) > _MOST_ROCKING:
            return {"waist_imu_on_a_limb": stepping}
    if len(feet) == 2 and waist.trunk.yaw is not None:  # or the pelvis's roll would mislead
        on_left = feet[0].loaded.astype(np.float64) - feet[1].loaded
        both = stepping & (ticks.mean(feet[0].flat | feet[1].flat) < 0.1)
        weight = uniform_filter1d(both * 1.0, 6 * _TICKS_TO_JUDGE, mode="constant")
        swapped = both & (weight > 1 / 6)
        # On the left foot alone, the body is pushed to the right. The movement and the sensor's
        # own y axis must agree on which way that is.
        along_y = acceleration[:, 1] - GRAVITY * waist.trunk.vertical[at, 1]
        for right in (waist.trunk.right[at], np.nan_to_num(along_y)):
            push = ticks.mean(right * on_left) * both
            push = uniform_filter1d(push, 6 * _TICKS_TO_JUDGE, mode="constant")
            swapped &= push < _SWAPPED_PUSH * weight
        faults["insoles_swapped"] = swapped
    return faults


def _full_scale(unit: str) -> float:
    numerator, denominator = STEPS.get(unit, (1, 1000))
    return FULL_SCALE * numerator / denominator


class _Ticks:
    """Statistics of a block's signals, one row a tick."""

    def __init__(self, block: Block) -> None:
        self.samples = len(block.samples)
        self._tick = block.tick
        self._starts = np.arange(0, self.samples, block.tick)
        self._lengths = np.diff(self._starts, append=self.samples)

    def mean(self, values: Floats | Flags) -> Floats:
        return (np.add.reduceat(values, self._starts, dtype=np.float64).T / self._lengths).T

    def lasting_mean(self, values: Floats | Flags) -> Floats:
        return uniform_filter1d(self.mean(values), _LASTING, axis=0)

    def spread(self, values: Floats, ticks: int) -> Floats:
        """The range over some ticks. Negative where there is no value."""
        most = np.nan_to_num(np.fmax.reduceat(values, self._starts), nan=-1e30)
        least = np.nan_to_num(np.fmin.reduceat(values, self._starts), nan=1e30)
        return maximum_filter1d(most, ticks, axis=0) - minimum_filter1d(least, ticks, axis=0)

    def near(self, positions: Floats) -> Flags:
        """Ticks with one of the positions on each side, within about two seconds."""
        has = np.bincount(positions.astype(np.intp) // self._tick, minlength=len(self._starts)) > 0
        return minimum_filter1d(maximum_filter1d(has, 3), 3)
