"""Contacts and their sides from the waist's movement.

A landing pushes the body up, brakes and jolts it. Peaks of that pattern are candidates, and the
chain of them that is strongest while keeping the walker's own rhythm is taken for the steps.
Strengths are relative to nearby steps, so slow and uneven walkers need no thresholds of their own.
"""

import math
from itertools import zip_longest

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from host_sdk.gait.filters import Floats, Indices, around, means_between, peak_offsets, smooth
from host_sdk.gait.trunk import Trunk

# Times are in samples of 10 ms, strengths in m/s^2.
_BRAKE_WEIGHT = 14.0
_JOLT_WEIGHT = 2.0
_WEAKEST_LANDING = 0.1
_WEAKEST_WALK = 0.3  # some landing near every step must be this strong
_PLAIN_LANDING = 1.2  # weak landings are not judged against less than this
_DEEPEST_HEAVE = 0.55  # slow rising and sinking beyond this is a squat or a chair
_NEIGHBOURHOOD = 200

_STEP_COST = 0.2
_RHYTHM_COST = 2.0
_PAUSE_COST = 0.5
_SHORTEST_STEP = 24
_LONGEST_STEP = 250
_FEWEST_STEPS = 4
_FIRM_STEP = 0.4
_SAME_SIDE_COST = 1.5

_RHYTHM_THINNING = 5
_RHYTHM_HOP = 10  # thinned samples between estimates
_ESTIMATE = _RHYTHM_THINNING * _RHYTHM_HOP
_RHYTHM_SIGMA = 3  # estimates
_STRIDE_LAGS = np.arange(12, 77)  # 0.6 to 3.8 s
_COUPLING_SIGMA = 5  # estimates
_COUPLING_WEIGHT = 2.0
_TWIST_WEIGHT = 1.2
_FULL_TWIST = 12.0  # deg/s
_LEAST_LIKENESS = 2.2
_LIKENESS_REACH = 31  # estimates

_ONSET_BEFORE, _ONSET_AFTER = 18, 3
_IMPACT_DELAY = 1.3  # from the heel to the waist


def find_steps(trunk: Trunk) -> tuple[Floats, Indices]:
    """The contacts, in samples, and for each 0 (left) or 1 (right)."""
    push = smooth(trunk.up, 6)
    brake = -np.gradient(smooth(trunk.forward, 9))
    sway = smooth(trunk.right, 12)
    landing = push + _BRAKE_WEIGHT * brake + _JOLT_WEIGHT * _jolt(trunk)
    landing -= smooth(landing, 25)
    periods, regularity = _rhythm(landing, sway - smooth(sway, 80))
    # A vehicle shakes the waist too, but without rhythm, out of step and without twisting it.
    likeness = smooth(regularity, _RHYTHM_SIGMA) + _COUPLING_WEIGHT * _coupling(push, brake)
    likeness += _TWIST_WEIGHT * _twist(trunk)
    walking = maximum_filter1d(likeness, _LIKENESS_REACH) > _LEAST_LIKENESS

    strongest = maximum_filter1d(landing, _NEIGHBOURHOOD)
    peaks = find_peaks(landing, height=_WEAKEST_LANDING)[0]
    peaks = peaks[walking[peaks // _ESTIMATE] & (strongest[peaks] > _WEAKEST_WALK)]
    peaks = peaks[smooth(smooth(push, 24) ** 2, 60)[peaks] < _DEEPEST_HEAVE**2]
    strengths = np.minimum(landing / np.maximum(smooth(strongest, 50), _PLAIN_LANDING), 1.0)[peaks]
    periods = periods[peaks // _ESTIMATE]
    chosen = _with_closing_steps(_best_chain(peaks, strengths, periods), peaks, strengths, periods)
    chain = peaks[chosen]
    walk = np.cumsum(np.diff(chain, prepend=0) > _LONGEST_STEP)
    chain = chain[np.bincount(walk)[walk] >= _FEWEST_STEPS]
    if not len(chain):
        return np.empty(0), chain
    contacts = _onsets(trunk, chain)
    return contacts, _sides(trunk, contacts.astype(np.intp))


def _jolt(trunk: Trunk) -> Floats:
    jerk = np.gradient(np.stack([trunk.up, trunk.forward, trunk.right]), axis=1)
    return np.sqrt(smooth((jerk * jerk).sum(axis=0), 5))


def _coupling(push: Floats, brake: Floats) -> Floats:
    """Their correlation over some seconds, for each estimate."""
    starts = np.arange(0, len(push), _ESTIMATE)
    both, pushes, brakes = (
        smooth(np.add.reduceat(product, starts), _COUPLING_SIGMA)
        for product in (push * brake, push * push, brake * brake)
    )
    return both / np.sqrt(np.maximum(pushes * brakes, 1e-18))


def _twist(trunk: Trunk) -> Floats | float:
    """From 0 to 1 for each estimate: how much the pelvis swings to and fro."""
    if trunk.yaw is None:
        return 0.3
    swing = smooth(np.abs(trunk.yaw - smooth(trunk.yaw, 50)), 150)
    return np.minimum(swing[::_ESTIMATE] / _FULL_TWIST, 1.0)


def _rhythm(landing: Floats, sway: Floats) -> tuple[Floats, Floats]:
    """For each estimate, the step period and how well the movement keeps to it.

    Landings repeat with every step while sway turns over, which tells a step from a stride.
    """
    landings, sways = _autocorrelation(landing), _autocorrelation(sway)

    def at_half_stride(table: Floats) -> Floats:
        return (table[:, _STRIDE_LAGS // 2] + table[:, (_STRIDE_LAGS + 1) // 2]) / 2

    fit = landings[:, _STRIDE_LAGS] + at_half_stride(landings)
    fit += 0.7 * (sways[:, _STRIDE_LAGS] - at_half_stride(sways))
    best = (fit - 0.4 * np.log(_STRIDE_LAGS)).argmax(axis=1)  # three strides fit as well as one
    return _STRIDE_LAGS[best] * _RHYTHM_THINNING / 2, fit[np.arange(len(fit)), best]


def _autocorrelation(values: Floats) -> Floats:
    """One row each half second, one column a lag."""
    thin = values[::_RHYTHM_THINNING]
    reach = _STRIDE_LAGS[-1]
    rows = -(-len(thin) // _RHYTHM_HOP)
    padded = np.pad(thin, (reach, reach + _RHYTHM_HOP))
    table = np.empty((rows, reach + 1))
    for lag in range(reach + 1):
        early, late = (
            padded[start : start + rows * _RHYTHM_HOP].reshape(rows, _RHYTHM_HOP)
            for start in (reach - lag // 2, reach - lag // 2 + lag)
        )
        table[:, lag] = np.einsum("ij,ij->i", early, late)
    table = smooth(table, _RHYTHM_SIGMA)
    return table / np.maximum(table[:, :1], 1e-9)


def _best_chain(peaks: Indices, strengths: Floats, periods: Floats) -> list[int]:
    """Dynamic programming: each step earns its strength and pays for breaking the rhythm."""
    if not len(peaks):
        return []
    times, usual = peaks.tolist(), periods.tolist()
    totals: list[float] = []
    previous: list[int] = []
    settled, settled_total, settled_peak = 0, 0.0, -1  # the best chain that ended long ago
    for peak, (time, strength) in enumerate(zip(times, strengths.tolist(), strict=True)):
        while time - times[settled] > _LONGEST_STEP:
            if totals[settled] > settled_total:
                settled_total, settled_peak = totals[settled], settled
            settled += 1
        best, link = settled_total - _PAUSE_COST, settled_peak
        for earlier in range(settled, peak):
            interval = time - times[earlier]
            if interval < _SHORTEST_STEP:
                break
            stretch = math.log(interval / usual[peak])
            cost = _RHYTHM_COST * stretch * stretch
            total = totals[earlier] - (min(cost, _PAUSE_COST) if stretch > 0 else cost)
            if total > best:
                best, link = total, earlier
        totals.append(best + strength - _STEP_COST)
        previous.append(link)
    chain = [int(np.argmax(totals))]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return chain[::-1]


def _with_closing_steps(
    chain: list[int], peaks: Indices, strengths: Floats, periods: Floats
) -> list[int]:
    """After a firm last step the other foot is set down too, often too softly to earn its place."""
    closing = []
    for step, following in zip_longest(chain, chain[1:]):
        time, period = peaks[step], periods[step]
        stops = following is None or peaks[following] - time > 2.2 * period
        if stops and strengths[step] > _FIRM_STEP:
            first, stop = np.searchsorted(peaks, time + period * np.array([0.6, 1.4]))
            if stop > first:
                closing.append(int(first + strengths[first:stop].argmax()))
    return sorted(chain + closing)


def _onsets(trunk: Trunk, landings: Indices) -> Floats:
    """A contact is where the push and the braking set in most sharply, before their peak."""
    sharpness = np.gradient(smooth(trunk.up - trunk.forward, 3.5))
    nearby = around(sharpness, landings, _ONSET_BEFORE, _ONSET_AFTER)
    onsets = np.clip(landings - _ONSET_BEFORE + nearby.argmax(axis=1), 0, len(sharpness) - 1)
    return np.maximum(onsets + peak_offsets(sharpness, onsets) - _IMPACT_DELAY, 0)


def _sides(trunk: Trunk, contacts: Indices) -> Indices:
    """The foot on the ground pushes the body towards the other side, and feet take turns."""
    steps = np.diff(contacts)
    after = np.minimum(np.append(steps, steps[-1]), 100)
    before = np.minimum(np.insert(steps, 0, steps[0]), 100)
    leftness = means_between(trunk.right, contacts + after // 5, contacts + after)
    leftness -= means_between(trunk.right, contacts - before * 4 // 5, contacts)
    leftness = np.tanh(leftness / max(float(np.median(np.abs(leftness))), 0.05))

    # Viterbi over two states, kept as the margin by which left leads.
    costs = np.where(steps > _LONGEST_STEP, 0, _SAME_SIDE_COST).tolist()
    margins = [float(leftness[0])]
    for evidence, cost in zip(leftness[1:].tolist(), costs, strict=True):
        margins.append(evidence - max(-cost, min(cost, margins[-1])))
    sides = [int(margins[-1] < 0)]
    for margin, cost in zip(margins[-2::-1], costs[::-1], strict=True):
        sides.append(int(margin < 0) if abs(margin) > cost else 1 - sides[-1])
    return np.array(sides[::-1], np.intp)
