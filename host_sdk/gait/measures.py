"""The tables that gait is reported in. docs/measures.md explains every column."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

TABLES = (
    *("contacts", "strides", "bouts", "turns", "sides", "hours", "days"),
    *("stance_curves", "sensor_loads", "faults"),
)

# The first ending that fits counts.
_UNITS = {
    "_steps_per_min": "steps/min",
    "_deg_per_s": "deg/s",
    "_m_per_s": "m/s",
    "_n_per_s": "N/s",
    "_n_s": "N s",
    "_pct": "%",
    "_kpa": "kPa",
    "_deg": "deg",
    "_hz": "Hz",
    "_s": "s",
    "_m": "m",
    "_n": "N",
}


@dataclass(frozen=True, eq=False)
class GaitMeasures:
    """Tidy tables. A column's name ends in its unit; NaN means that it could not be measured.

    Times count from the recording's first sample.
    """

    summary: dict[str, Any]
    contacts: pd.DataFrame
    strides: pd.DataFrame
    bouts: pd.DataFrame
    turns: pd.DataFrame
    sides: pd.DataFrame
    hours: pd.DataFrame
    days: pd.DataFrame
    stance_curves: pd.DataFrame
    sensor_loads: pd.DataFrame
    faults: pd.DataFrame
    start_time: datetime | None
    warnings: tuple[str, ...]

    @property
    def initial_contacts_s(self) -> list[float]:
        """Both feet's, in order."""
        return self.contacts.time_s.tolist()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}


def describe(column: str) -> tuple[str, str]:
    """A column's title and unit: ("Stride time", "s") for "stride_time_s"."""
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = column.removesuffix(ending).split("_")
    spelled = {"cv": "variability (CV)", "cop": "centre of pressure"}
    title = " ".join(spelled.get(word, word) for word in words).replace("push off", "push-off")
    return title[:1].upper() + title[1:], _UNITS.get(ending, "")
