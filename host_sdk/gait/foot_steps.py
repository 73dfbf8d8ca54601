"""Contacts and toe-offs from one insole's load, whatever its unit and offset."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from host_sdk.gait.blocks import Block
from host_sdk.gait.filters import (
    Flags,
    Floats,
    Indices,
    all_missing,
    around,
    bridged,
    in_runs,
    runs,
    smooth,
)
from host_sdk.gait.sensors import Insole

BRIDGED_GAP_S = 0.25

_LEAST_RANGE = {"N": 120.0, "kPa": 6.0, "mV": 0.15}  # of a step; kPa as the mean over cells
_RANGE_S = 3.0
_PRESS, _RELEASE = 0.4, 0.25  # shares of the range
_EDGE = 0.07
_EDGE_REACH_S = 0.25
_SHORTEST_SWING_S = 0.1
_SHORTEST_STANCE_S = 0.12
_LONGEST_BLIND_SWING_S = 0.8
_LONGEST_ROLL_S = 1.0
_LEAST_OWN_RANGE = 0.1  # of the busiest sensor's, under which a sensor shows only noise


@dataclass(frozen=True)
class FootSteps:
    """Positions are in samples of the block."""

    load: Floats
    loaded: Flags
    flat: Flags  # the load hardly changes
    empty: Flags  # and is, as far as can be told, nothing
    unknown: Flags
    contacts: Floats
    toe_offs: Floats  # ending each contact's stance; NaN if unseen


def find_foot_steps(block: Block, insole: Insole) -> FootSteps:
    rate = block.rate_hz
    values = block.samples[:, insole.load]
    missing = all_missing(values)
    load = bridged(values).sum(axis=1)
    if insole.load_unit == "kPa":
        load /= len(insole.load)
    least = _LEAST_RANGE.get(insole.load_unit, max(float(np.ptp(load)) / 4, 1e-9))
    timed = load
    if insole.is_sparse:
        shares = _own_shares(bridged(values), rate)
        timed = shares.max(axis=1) * maximum_filter1d(load, round(_RANGE_S * rate))
    calm = smooth(timed, 0.01 * rate)
    low = minimum_filter1d(calm, round(_RANGE_S * rate))
    high = maximum_filter1d(calm, round(_RANGE_S * rate))
    flat = empty = high - low < least / 2
    if insole.load_unit in ("N", "kPa"):
        empty = flat & (high < least / 2)
        low = np.minimum(low, high / 4)  # so that swaying on both feet unloads neither
    span = high - low
    pressed = calm > low + np.maximum(_PRESS * span, 0.8 * least)
    released = (calm < low + _RELEASE * span) & (span > least)
    loaded = _hysteresis(pressed, released)
    if insole.is_sparse:
        loaded = _with_mid_stances(loaded, np.array(insole.heel)[shares.argmax(axis=1)], rate)

    starts, stops = runs(missing)
    in_swing = ~loaded[starts - 1] & ~loaded[np.minimum(stops, len(load) - 1)]
    long = stops - starts > rate * np.where(in_swing, _LONGEST_BLIND_SWING_S, BRIDGED_GAP_S)
    unknown = in_runs(starts[long], stops[long], len(load))

    rises, falls = _stances(loaded, rate)
    seen = (rises > 0) & ~unknown[rises] & ~unknown[rises - 1]
    rises, falls = rises[seen], falls[seen]
    reach = round(_EDGE_REACH_S * rate)
    contacts = rises - _edge_distance(around(timed, rises, reach, 0)[:, ::-1], span[rises])
    # The load is last known to be high a little before it falls under the release level.
    ends = np.maximum(falls - 2, 0)
    toe_offs = ends + _edge_distance(around(timed, ends, 0, reach), span[ends])
    blind = np.concatenate([[0], np.cumsum(unknown)])
    toe_offs[(falls == len(load)) | (blind[falls] > blind[rises])] = np.nan
    if insole.is_sparse and all(insole.heel):  # which lifts long before the toes do
        toe_offs[:] = np.nan
    return FootSteps(load, loaded, flat, empty, unknown, np.maximum(contacts, 0), toe_offs)


def least_range(unit: str) -> float | None:
    return _LEAST_RANGE.get(unit)


def _own_shares(values: Floats, rate: float) -> Floats:
    """Each sensor against its own range, as a toe bears far less than a heel."""
    low = minimum_filter1d(values, round(_RANGE_S * rate), axis=0)
    span = maximum_filter1d(values, round(_RANGE_S * rate), axis=0) - low
    idle = _LEAST_OWN_RANGE * span.max(axis=1, keepdims=True)
    return (values - low) / np.maximum(np.maximum(span, idle), 1e-9)


def _with_mid_stances(loaded: Flags, on_heel: Flags, rate: float) -> Flags:
    """Between the heel's load and the toes', the foot stands where there is no sensor."""
    rises, falls = runs(loaded)
    starts, stops = falls[:-1], rises[1:]
    rolls = on_heel[starts - 1] & ~on_heel[stops] & (stops - starts < _LONGEST_ROLL_S * rate)
    return loaded | in_runs(starts[rolls], stops[rolls], len(loaded))


def _hysteresis(on: Flags, off: Flags) -> Flags:
    """On from each `on` until the next `off`. What comes before either takes the first's state."""
    decided = on | off
    last = np.where(decided, np.arange(len(on)), decided.argmax())
    return on[np.maximum.accumulate(last)]


def _stances(loaded: Flags, rate: float) -> tuple[Indices, Indices]:
    """Runs of load, without the heel's bounces and the scuffs of a swinging foot."""
    rises, falls = runs(loaded)
    bounces = np.flatnonzero(rises[1:] - falls[:-1] < _SHORTEST_SWING_S * rate)
    rises, falls = np.delete(rises, bounces + 1), np.delete(falls, bounces)
    real = (falls - rises >= _SHORTEST_STANCE_S * rate) | (falls == len(loaded))
    return rises[real], falls[real]


def _edge_distance(descents: Floats, spans: Floats) -> Floats:
    """Each row leads from a stance into a swing: how far until it nears the swing's floor."""
    above = descents - (descents.min(axis=1) + _EDGE * spans)[:, None]
    first = np.maximum((above <= 0).argmax(axis=1), 1)
    rows = np.arange(len(first))
    before, after = above[rows, first - 1], above[rows, first]
    return first - 1 + np.clip(before / np.maximum(before - after, 1e-12), 0, 1)
