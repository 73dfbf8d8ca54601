"""Gait measures of stored sessions, and their totals by day."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import host_sdk
from gaitbelt.app.cache import Derived, derive, recall
from gaitbelt.app.overview import side_numbers
from gaitbelt.terminal import duration
from host_sdk import GaitbeltError, Store, StoredSession

TOTALS = ("steps", "walking_s", "longest_bout_s")
MEANS = (
    *("cadence_steps_per_min", "speed_m_per_s", "stride_time_s", "double_support_pct"),
    *("stride_time_cv_pct", "stance_time_asymmetry_pct"),
)
_NAME = "measures"
_KEPT = (*TOTALS, *MEANS, "steady_strides")
_WORK_PER_REQUEST_S = 1.5

Row = dict[str, Any]


@dataclass(frozen=True)
class Progressing:
    """The facts of the sessions that are measured so far. Asking again measures more."""

    facts: list[dict[str, Any]]
    pending: int


def known_measures(entry: StoredSession) -> Derived | None:
    return recall(entry, _NAME)


def measure_some(store: Store, entries: Sequence[StoredSession]) -> Progressing:
    facts, worked_s = [], 0.0
    for entry in reversed(entries):  # the newest matter most
        try:
            kept = known_measures(entry)
            if not kept and worked_s < _WORK_PER_REQUEST_S:
                began = time.monotonic()
                kept = _measure(store, entry)
                worked_s += time.monotonic() - began
        except GaitbeltError as error:
            kept = _unmeasurable(error)
        facts += [kept.facts] if kept else []
    return Progressing(facts, len(entries) - len(facts))


def combined(rows: Sequence[Row]) -> Row:
    """Totals, and means in which each row weighs as many steady strides as it has."""
    row: Row = {name: sum(one[name] or 0 for one in rows) for name in TOTALS}
    row["longest_bout_s"] = max((one["longest_bout_s"] or 0 for one in rows), default=0)
    for name in MEANS:
        pairs = [(one[name], one["steady_strides"]) for one in rows if one[name] is not None]
        weight = sum(strides for _, strides in pairs)
        row[name] = sum(value * strides for value, strides in pairs) / weight if weight else None
    return row


def by_day(facts: Iterable[dict[str, Any]]) -> dict[str, Row]:
    """By ISO date. Sessions with no start time have no day."""
    rows = defaultdict(list)
    for day in (day for one in facts for day in one["days"] if day["date"]):
        rows[day["date"]].append(day)
    return {date: combined(rows[date]) for date in sorted(rows)}


def notes_on(facts: Sequence[dict[str, Any]]) -> list[str]:
    lasted_s: defaultdict[str, float] = defaultdict(float)
    for advice, time_s in (fault for one in facts for fault in one["faults"].items()):
        lasted_s[advice] += time_s
    problems = dict.fromkeys(one["problem"] for one in facts if "problem" in one)
    return [*problems, *(f"For {duration(s)}: {advice}" for advice, s in lasted_s.items())]


def _measure(store: Store, entry: StoredSession) -> Derived:
    def build() -> Derived:
        try:
            found = host_sdk.measure_gait(store.chunks(entry))
        except host_sdk.RecordingError as error:
            return _unmeasurable(error)
        days = [
            {"date": day["date"] if entry.start_time else None, **_kept(day)}
            for day in found.days.to_dict("records")
        ]
        faults = found.faults.groupby("advice").duration_s.sum().to_dict()
        arrays: dict[str, Any] = {
            "steps": np.rint(found.contacts.time_s.to_numpy(float) * entry.rate_hz).astype(int),
            "sides": side_numbers(found.contacts.side),
        }
        return Derived({"summary": _kept(found.summary), "days": days, "faults": faults}, arrays)

    return derive(entry, _NAME, build)


def _unmeasurable(error: GaitbeltError) -> Derived:
    return Derived({"summary": None, "days": [], "faults": {}, "problem": str(error)}, {})


def _kept(values: Row) -> Row:
    return {name: float(values[name]) if math.isfinite(values[name]) else None for name in _KEPT}
