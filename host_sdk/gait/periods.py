"""Totals and measures by hour and by day, over one recording or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo

import numpy as np
import pandas as pd

from host_sdk.gait.faults import NO_DATA, NOT_WORN
from host_sdk.gait.filters import Floats
from host_sdk.gait.summaries import stride_measures

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S


@dataclass(frozen=True)
class Activity:
    """What one recording adds to a period."""

    start_time: datetime | None
    duration_s: float
    contacts: pd.DataFrame
    strides: pd.DataFrame
    bouts: pd.DataFrame
    turns: pd.DataFrame
    faults: pd.DataFrame
    sees_turns: bool

    def totals(self, edges: Floats) -> pd.DataFrame:
        """A row for each span between the edges, which are seconds from the first sample."""

        def time_in(spans: pd.DataFrame) -> Floats:
            within = np.clip(edges[:, None], spans.start_s.to_numpy(), spans.end_s.to_numpy())
            return np.diff(within.sum(axis=1))

        def count(times: pd.Series, weights: pd.Series | None = None) -> Floats:
            return np.histogram(times, edges, weights=weights)[0].astype(int)

        spanned = np.diff(np.clip(edges, 0, self.duration_s))
        recorded = spanned - time_in(self.faults[self.faults.fault == NO_DATA])
        return pd.DataFrame(
            {
                "recorded_s": recorded,
                "worn_s": (recorded - time_in(self.faults[self.faults.fault == NOT_WORN])).clip(0),
                "walking_s": time_in(self.bouts),
                "steps": count(self.contacts.time_s, self.contacts.steps),
                "bouts": count(self.bouts.start_s),
                "turns": count(self.turns.start_s) if self.sees_turns else np.nan,
            }
        )


def hour_table(activity: Activity, timezone: tzinfo | None) -> pd.DataFrame:
    """The clock's hours where the start is known, otherwise hours from the first sample."""
    if activity.start_time is None:
        edges = np.arange(0, activity.duration_s + _HOUR_S, _HOUR_S, dtype=np.float64)
        clock = None
    else:
        start, zone = _placed(activity.start_time, timezone)
        hour = start.astimezone(zone).replace(minute=0, second=0, microsecond=0).astimezone(UTC)
        edges = np.arange((hour - start).total_seconds(), activity.duration_s + _HOUR_S, _HOUR_S)
        hours = (hour + timedelta(hours=passed) for passed in range(len(edges) - 1))
        clock = [f"{hour.astimezone(zone):%Y-%m-%d %H:%M}" for hour in hours]
    table = activity.totals(edges)
    table.insert(0, "start_s", edges[:-1])
    table.insert(1, "clock", clock)
    return table


def day_table(activities: Sequence[Activity], timezone: tzinfo | None) -> pd.DataFrame:
    """Calendar days. A recording with no start time has days of its own, from its first sample."""
    dates: list[str | None] = []
    totals: list[pd.DataFrame] = []
    strides: list[pd.DataFrame] = []
    bouts: list[pd.DataFrame] = []
    bouts_before = 0
    for activity in sorted(activities, key=_order):
        edges, names = _midnights(activity, timezone)
        days = []
        for name in names:
            if name is None or name not in dates:
                dates.append(name)
            days.append(len(dates) if name is None else dates.index(name) + 1)
        day_at = np.array([days[0], *days, days[-1]])
        totals.append(activity.totals(edges).assign(day=days))
        for tables, table in ((strides, activity.strides), (bouts, activity.bouts)):
            day = day_at[np.searchsorted(edges, table.start_s, side="right")]
            tables.append(table.assign(day=day, bout=table.bout + bouts_before))
        bouts_before += len(activity.bouts)
    table = pd.concat(totals).groupby("day").sum(min_count=1)
    table.insert(0, "date", dates)
    longest = pd.concat(bouts).groupby("day").duration_s.max()
    table["longest_bout_s"] = longest.reindex(table.index, fill_value=0.0)
    every = pd.concat(strides, ignore_index=True)
    return table.join(stride_measures(every, every.day, table.index)).reset_index()


def _order(activity: Activity) -> datetime:
    return _placed(activity.start_time or datetime.max, None)[0]


def _placed(start: datetime, timezone: tzinfo | None) -> tuple[datetime, tzinfo | None]:
    """The start in UTC, and the zone of the wearer's clock, where None is this computer's."""
    if start.tzinfo is None:  # already the wearer's clock
        return start.replace(tzinfo=UTC), UTC
    return start.astimezone(UTC), timezone or (start.tzinfo if start.utcoffset() else None)


def _midnights(activity: Activity, timezone: tzinfo | None) -> tuple[Floats, list[str | None]]:
    if activity.start_time is None:
        edges = np.arange(0, activity.duration_s + _DAY_S, _DAY_S, dtype=np.float64)
        return edges, [None] * (len(edges) - 1)
    start, zone = _placed(activity.start_time, timezone)
    day = start.astimezone(zone).date()
    midnights = [0.0]
    names: list[str | None] = []
    while midnights[-1] < activity.duration_s:
        names.append(day.isoformat())
        day += timedelta(days=1)
        midnight = datetime.combine(day, time(), zone).astimezone(UTC)
        midnights.append((midnight - start).total_seconds())
    return np.array(midnights), names
