"""The gait measures of one or more sessions, combined for a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from host_sdk.errors import RecordingError
from host_sdk.gait import GaitMeasures, describe, measure_days, measure_gait
from host_sdk.progress import Progress
from host_sdk.session import Session

_TOTALS = ("recorded_s", "worn_s", "walking_s", "steps", "bouts", "strides", "steady_strides")
_FULL_LEAN = 0.3
_DECIMALS = {"s": 3, "m": 2, "m/s": 2, "%": 1}


@dataclass(frozen=True)
class Row:
    title: str
    unit: str
    both: str
    left: str
    right: str
    lean: float | None  # 1 where the left is much larger, -1 where the right is


@dataclass(frozen=True, eq=False)
class Period:
    totals: dict[str, float]
    rows: list[Row]
    curves: pd.DataFrame
    loads: pd.DataFrame
    days: pd.DataFrame
    sources: list[str]
    faults: list[tuple[str, float]]  # advice, and for how many seconds it applied
    missing_s: float
    notes: list[str]


def measure_period(
    sessions: Sequence[Session], height_m: float | None, progress: Progress
) -> Period:
    measured: list[GaitMeasures] = []
    notes = [warning for session in sessions for warning in session.warnings]
    for done, session in enumerate(sessions):
        progress("Measuring gait", done, len(sessions))
        try:
            measured.append(measure_gait(session.chunks(), height_m=height_m))
        except RecordingError as error:
            notes.append(str(error))
    progress("Measuring gait", len(sessions), len(sessions))
    notes += [warning for each in measured for warning in each.warnings]
    cut = sum(bool(session.unit_id) and session.end_reason is None for session in sessions)
    if cut:
        notes.append(f"{cut} session(s) ended abruptly, as when the power or the card fails.")
    faults = [row for each in measured for row in each.faults.itertuples()]
    return Period(
        totals={name: float(np.nansum([m.summary[name] for m in measured])) for name in _TOTALS},
        rows=_rows(measured),
        curves=_mean_over(measured, "stance_curves", ["side", "unit", "stance_pct"]),
        loads=_mean_over(measured, "sensor_loads", ["side", "unit", "channel"]),
        days=measure_days(measured) if measured else pd.DataFrame(),
        sources=sorted({source for each in measured for source in each.summary["sources"]}),
        faults=[
            (advice, sum(fault.duration_s for fault in faults if fault.advice == advice))
            for advice in dict.fromkeys(fault.advice for fault in faults)
        ],
        missing_s=sum(m.summary["duration_s"] - m.summary["recorded_s"] for m in measured),
        notes=list(dict.fromkeys(notes)),
    )


def _rows(measured: list[GaitMeasures]) -> list[Row]:
    sides = _mean_over(measured, "sides", ["side"])
    if sides.empty:
        return []
    sides = sides.set_index("side").reindex(["left", "right"])
    weights = pd.Series([each.summary["steady_strides"] for each in measured])
    rows = []
    for name in measured[0].bouts.loc[:, "cadence_steps_per_min":]:
        values = pd.Series([each.summary[name] for each in measured], dtype=float)
        if weights[values.notna()].sum():
            both = (values * weights).sum() / weights[values.notna()].sum()
            left, right = sides.get(name, (math.nan, math.nan))
            title, unit = describe(name)
            texts = _number(both, unit), _number(left, unit), _number(right, unit)
            lean = None
            if left > 0 < right:
                lean = min(max(2 * (left - right) / (left + right) / _FULL_LEAN, -1), 1)
            rows.append(Row(title, unit, *texts, lean=lean))
    return rows


def _mean_over(measured: list[GaitMeasures], table: str, keys: list[str]) -> pd.DataFrame:
    """A table's numbers over the sessions, each weighted by its steady strides."""
    parts = [
        getattr(each, table).assign(weight=each.summary["steady_strides"])
        for each in measured
        if each.summary["steady_strides"] and len(getattr(each, table))
    ]
    if not parts:
        return pd.DataFrame()
    joined = pd.concat(parts).set_index(keys)
    weights = joined.pop("weight")
    values = joined.select_dtypes("number")
    sums = values.mul(weights, axis=0).groupby(keys).sum(min_count=1)
    return (sums / values.notna().mul(weights, axis=0).groupby(keys).sum()).reset_index()


def _number(value: float, unit: str) -> str:
    return f"{value:.{_DECIMALS.get(unit, 0)}f}" if math.isfinite(value) else ""
