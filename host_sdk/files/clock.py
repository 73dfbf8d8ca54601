"""From time stamps or packet counts to a rate, and to the sample that each row is.

A row's lateness is its time, in sample periods, less its position in the file. Jitter makes a few
rows late; a loss makes every later row late. So a gap is a rise in the least lateness still to
come, and neither jitter nor a slowly drifting clock is taken for one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from host_sdk.files.limits import MAX_DAYS, SECONDS_PER_DAY
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, missing_rows

_LEAST_LOOK_AHEAD = 16
_MOST_LOOK_AHEAD = 2048
_LEAST_GAP = 0.6  # periods
_COARSE_BURST = 5  # rows
_RATE_TOLERANCE = 2e-5
_DRIFT_WARNED, _DRIFT_REFUSED = 0.001, 0.05
_IGNORE_TIME = "or pass --ignore-time with --rate to take the rows as evenly spaced."


@dataclass(frozen=True)
class Stamped:
    lines: NDArray[np.int64]
    times_s: NDArray[np.float64]
    values: Samples


def unwrapped(ticks: NDArray[np.float64], wrap: float | None) -> NDArray[np.float64]:
    if wrap is None:
        return ticks
    return ticks + wrap * np.cumsum(np.diff(ticks, prepend=ticks[:1]) < -wrap / 2)


def is_even(times: NDArray[np.float64]) -> bool:
    steps = np.diff(times)
    usual = np.median(steps)
    in_bursts = np.sum(steps > 10 * usual) > 5 + 0.02 * len(steps)
    return bool(not in_bursts and np.mean(np.abs(steps - usual) < 0.35 * usual) > 0.6)


def estimate_rate(times: NDArray[np.float64]) -> float | None:
    """Samples per unit of `times`, gaps apart. None if they hardly advance."""
    steps = np.diff(times)
    moves = np.flatnonzero(steps > 0)
    if not len(moves) or (len(moves) < 3 and 2 * len(moves) < len(steps)):
        return None
    if is_even(times):
        period = steps[np.abs(steps / np.median(steps) - 1) < 0.5].mean()
    else:  # coarse stamps, or packets stamped as they arrive in bursts
        if len(moves) > 1:
            steps = steps[moves[0] + 1 : moves[-1] + 1]
        longest = 3 * max(np.percentile(steps, 99), np.median(steps[steps > 0]))
        period = steps[steps <= longest].mean()
    return float(1 / period) if period > 0 else None


def settle_rate(times_s: NDArray[np.float64], rough_hz: float) -> float:
    """The roundest rate that the stamps allow."""
    lateness = (times_s - times_s[0]) * rough_hz - np.arange(len(times_s))
    ahead = look_ahead(times_s, rough_hz)
    floor = _least_to_come(lateness, ahead)
    lost = _lost_rows(np.diff(floor, prepend=floor[0]), ahead)
    index = np.arange(len(times_s)) + np.cumsum(lost)
    rate = rough_hz
    if is_even(times_s) or len(times_s) > 1000:
        rate = float(1 / np.polyfit(index, times_s - times_s[0], 1)[0])
    jitter = float(np.std(times_s - times_s[0] - index / rate))
    tolerance = max(_RATE_TOLERANCE, 4 * jitter * rate / max(index[-1], 1))
    for digits in range(4):
        if abs(round(rate, digits) - rate) <= tolerance * rate:
            return round(rate, digits)
    return round(rate, 4)


def look_ahead(times_s: NDArray[np.float64], rate_hz: float) -> int:
    """Enough rows to see past the longest burst of stamps."""
    spaced = np.flatnonzero(np.diff(times_s) * rate_hz > 0.5)
    burst = int(np.diff(spaced, prepend=-1, append=len(times_s) - 1).max())
    return min(_LEAST_LOOK_AHEAD + 2 * max(burst - 1, 0), _MOST_LOOK_AHEAD)


def with_gaps(
    source: Source, blocks: Iterable[Stamped], rate_hz: float, ahead: int, is_loose: bool = False
) -> Iterator[Samples]:
    """The rows, with NaN rows wherever their times show that some were lost."""
    placer = _Placer(source, rate_hz, ahead, is_loose)
    held: Stamped | None = None
    for block in blocks:
        if held is not None:
            block = Stamped(
                np.concatenate([held.lines, block.lines]),
                np.concatenate([held.times_s, block.times_s]),
                np.concatenate([held.values, block.values]),
            )
        ready = max(len(block.lines) - ahead, 0)
        yield from placer.place(block, ready)
        held = Stamped(block.lines[ready:], block.times_s[ready:], block.values[ready:])
    if held is not None:
        yield from placer.place(held, len(held.lines))
    placer.finish()


class _Placer:
    def __init__(self, source: Source, rate_hz: float, ahead: int, is_loose: bool) -> None:
        self._is_loose = is_loose
        self._source = source
        self._rate_hz = rate_hz
        self._ahead = ahead
        self._origin_s: float | None = None
        self._floor = self._first_floor = self._most_astray = 0.0
        self._rows = 0
        self._lost = 0

    def place(self, block: Stamped, count: int) -> Iterator[Samples]:
        """The first `count` rows. The rest are there to look ahead to."""
        if not count:
            return
        self._check_order(block)
        origin_s = block.times_s[0] if self._origin_s is None else self._origin_s
        position = self._rows + np.arange(len(block.lines))
        lateness = (block.times_s - origin_s) * self._rate_hz - position
        floor = _least_to_come(lateness, self._ahead)[:count]
        if self._origin_s is None:
            self._origin_s, self._floor, self._first_floor = origin_s, floor[0], floor[0]
        self._check_span(block, origin_s)
        lost = _lost_rows(np.diff(floor, prepend=self._floor), self._ahead)
        astray = np.abs(floor - self._first_floor - self._lost - np.cumsum(lost))
        self._most_astray = max(self._most_astray, astray.max())
        self._floor = floor[-1]
        self._rows += count
        self._lost += int(lost.sum())
        if self._drift() > _DRIFT_REFUSED and not self._is_loose:
            raise self._source.error(
                f"by here the times no longer fit {self._rate_hz:g} Hz: the rate changes, or rows"
                f" are repeated. Split the file where that starts, {_IGNORE_TIME}",
                int(block.lines[astray.argmax()]),
            )
        yield from _spread(block.values[:count], lost)

    def finish(self) -> None:
        if self._drift() > _DRIFT_WARNED:
            seconds = self._most_astray / self._rate_hz
            self._source.warn(
                f"its times stray up to {seconds:.2f} s from where {self._rate_hz:g} Hz puts them."
                " The clock drifts or rows are repeated; every row was kept."
            )

    def _drift(self) -> float:
        return (self._most_astray - _LEAST_LOOK_AHEAD / 2) / max(self._rows + self._lost, 1)

    def _check_order(self, block: Stamped) -> None:
        steps = np.diff(block.times_s)
        for row in np.flatnonzero(steps * self._rate_hz < -0.75)[:1]:
            raise self._source.error(
                f"time goes back by {-steps[row]:g} s. Sort the rows, split the file here,"
                f" {_IGNORE_TIME}",
                int(block.lines[row + 1]),
            )

    def _check_span(self, block: Stamped, origin_s: float) -> None:
        days = (block.times_s - origin_s) / SECONDS_PER_DAY
        for row in np.flatnonzero(days > MAX_DAYS)[:1]:
            raise self._source.error(
                f"this row is {days[row]:.0f} days after the first, and the limit is {MAX_DAYS}."
                f" Mend its time, split the file, {_IGNORE_TIME}",
                int(block.lines[row]),
            )


def _least_to_come(lateness: NDArray[np.float64], ahead: int) -> NDArray[np.float64]:
    padded = np.concatenate([lateness, np.full(ahead, np.inf)])
    floor = sliding_window_view(padded, ahead + 1).min(axis=1)
    # The last burst of stamps may be unfinished, so only a rise of more than a burst is a gap.
    burst = (ahead - _LEAST_LOOK_AHEAD) // 2
    for row in range(max(len(floor) - burst, 1), len(floor)):
        if floor[row] - floor[row - 1] < burst + 1:
            floor[row] = floor[row - 1]
    return floor


def _lost_rows(rises: NDArray[np.float64], ahead: int) -> NDArray[np.int64]:
    # Where many rows share a rounded stamp, one on the border may fall to either side.
    is_coarse = ahead >= _LEAST_LOOK_AHEAD + 2 * (_COARSE_BURST - 1)
    return np.where(rises >= _LEAST_GAP + is_coarse, np.rint(rises), 0).astype(np.int64)


def _spread(values: Samples, lost: NDArray[np.int64]) -> Iterator[Samples]:
    start = 0
    for row in np.flatnonzero(lost).tolist():
        yield values[start:row]
        yield missing_rows(int(lost[row]), values.shape[1])
        start = row
    yield values[start:]
