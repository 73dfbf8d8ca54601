"""A table's time column: what it counts in, the rate that it shows, and when it starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from host_sdk.files import cells, clock
from host_sdk.files.limits import SECONDS_PER_DAY, check_shape
from host_sdk.files.source import Source
from host_sdk.files.units import UNITS

Ticks = NDArray[np.float64]

_USUAL_RATES_HZ = (4, 4000)  # a factor of 1000 apart, so only one of s, ms, us and ns can fit
_SAME_RATE = 0.005
_EPOCH_YEARS_S = (9.5e8, 4.1e9)  # 2000 to 2100
_SERIAL_YEARS = (36_526, 73_051)  # the same, in a spreadsheet's days


@dataclass(frozen=True)
class TimeColumn:
    """`tick_s` is None where the file doesn't say. A counter ticks once a sample.

    A loose clock stamps rows as they reach a computer: it shows losses, but not the rate.
    """

    place: int
    tick_s: float | None = None
    is_counter: bool = False
    is_text: bool = False
    wrap: float | None = None
    drops_repeats: bool = False
    is_loose: bool = False


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    tick_s: float | None  # None: take the rows as evenly spaced
    start_time: datetime | None = None


def choose_rate(
    source: Source, stated_hz: float | None, line: int | None = None, why: str = "states no rate"
) -> float:
    """The file's own rate stands, so that one --rate can serve a list of mixed files."""
    given = source.options.rate_hz
    if given is not None and (stated_hz is None or source.options.ignore_time):
        return float(given)
    if stated_hz is None:
        raise source.error(f"{why}. Give the samples per second with --rate HZ.", line)
    check_shape(source.path, stated_hz, 1)
    if given is not None and not math.isclose(given, stated_hz, rel_tol=_SAME_RATE):
        source.warn(
            f"its own rate, {stated_hz:g} Hz, was used and not --rate {given:g}."
            " Add --ignore-time to overrule the file."
        )
    return float(stated_hz)


def find_timing(
    source: Source, column: TimeColumn, ticks: Ticks, stated_hz: float | None, line: int | None
) -> Timing:
    """`ticks` are the first block's, unwrapped."""
    if column.is_loose and len(ticks) > 1:
        return Timing(choose_rate(source, stated_hz, line), column.tick_s)
    per_tick = clock.estimate_rate(ticks) if len(ticks) > 1 else None
    counts = column.tick_s is None and per_tick is not None and abs(per_tick - 1) < 1e-9
    if per_tick is None or column.is_counter or (counts and not _is_epoch(ticks[0] / 1000)):
        why = "states no rate, and its rows are counted rather than timed"
        if per_tick is None:
            why = "states no rate, and its times are too few or too coarse to show one"
        rate_hz = choose_rate(source, stated_hz, line, why)
        if per_tick is None and len(ticks) > 1:
            source.warn("its times hardly advance; the rows were taken as evenly spaced.")
        stride = round(1 / per_tick) if per_tick else 0
        return Timing(rate_hz, 1 / (rate_hz * stride) if stride else None)
    tick_s = column.tick_s or _tick_s(source, ticks[0], per_tick, stated_hz, line)
    check_shape(source.path, per_tick / tick_s, 1)
    times_s = (ticks - ticks[0]) * tick_s
    rate_hz = clock.settle_rate(times_s, per_tick / tick_s)
    slack = max(_SAME_RATE, 0 if clock.is_even(times_s) else 0.05, 1 / len(ticks))
    if stated_hz is not None and not math.isclose(stated_hz, rate_hz, rel_tol=slack):
        source.warn(f"it states {stated_hz:g} Hz, but its times show {rate_hz:g} Hz; used those.")
        stated_hz = None
    given = source.options.rate_hz
    if stated_hz is None and given is not None and math.isclose(given, rate_hz, rel_tol=slack):
        stated_hz = given
    if stated_hz is None and not clock.is_even(times_s):
        source.warn(
            f"its times are uneven; the rows were spaced evenly at their mean {rate_hz:g} Hz."
            " --rate gives the sensor's own."
        )
    rate_hz = choose_rate(source, stated_hz or rate_hz)
    return Timing(rate_hz, tick_s, _start_time(float(ticks[0]), tick_s))


def _is_epoch(seconds: float) -> bool:
    return _EPOCH_YEARS_S[0] < seconds < _EPOCH_YEARS_S[1]


def _start_time(first: float, tick_s: float) -> datetime | None:
    if tick_s == SECONDS_PER_DAY:
        return cells.from_serial(first)
    return datetime.fromtimestamp(first * tick_s, UTC) if _is_epoch(first * tick_s) else None


def _tick_s(
    source: Source, first: float, per_tick: float, stated_hz: float | None, line: int | None
) -> float:
    known_hz = stated_hz or source.options.rate_hz
    ranges = [(known_hz / 1.5, known_hz * 1.5)] if known_hz else []
    units = {unit: UNITS["time"][unit] for unit in ("s", "ms", "us", "ns")}
    if _SERIAL_YEARS[0] < first < _SERIAL_YEARS[1]:
        units["days"] = SECONDS_PER_DAY
    for low, high in [*ranges, _USUAL_RATES_HZ]:
        for unit, tick_s in units.items():
            if low <= per_tick / tick_s < high:
                if unit != "s":
                    source.warn(
                        f"no unit is stated for its times; took {unit}, which gives"
                        f" {per_tick / tick_s:.4g} Hz. --units time=UNIT changes that."
                    )
                return tick_s
    raise source.error(
        f"its times have no unit and step by {1 / per_tick:g}."
        " Give the unit with --units time=s, ms, us or ns.",
        line,
    )


def text_times(
    source: Source, texts: Sequence[str], lines: NDArray[np.int64], order: str | None
) -> Ticks:
    """Seconds, from dates with times or from times of day."""
    is_clock = cells.parse_clock(next(filter(None, texts), "")) is not None
    parse: Callable[[str], float | None] = (
        cells.parse_clock if is_clock else lambda t: cells.epoch_seconds(cells.parse_date(t, order))
    )
    seconds = np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        try:
            value = parse(text)
        except cells.AmbiguousError as error:
            raise source.error(str(error), int(lines[row])) from None
        except ValueError:
            value = None
        if value is not None:
            seconds[row] = value
        elif not cells.is_missing(text):
            source.table.bad_row(int(lines[row]), f"{text[:40]!r} is not a time")
    return seconds
