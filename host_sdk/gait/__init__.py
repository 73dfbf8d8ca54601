"""Gait measures from insoles or a waist IMU. pandas and scipy load only when they are used."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import tzinfo
from os import PathLike
from typing import TYPE_CHECKING

from host_sdk.errors import UsageError
from host_sdk.gait.faults import advice
from host_sdk.gait.measures import GaitMeasures, describe
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Recording

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["GaitMeasures", "advice", "describe", "measure_days", "measure_gait"]

_HEIGHTS_M = (0.5, 2.5)


def measure_gait(
    recording: Recording | Iterable[Recording],
    *,
    height_m: float | None = None,
    source: str = "auto",
    timezone: tzinfo | None = None,
    progress: Progress = no_progress,
) -> GaitMeasures:
    """Measure a recording, or its consecutive pieces in bounded memory, with the same result.

    `height_m` scales lengths and speeds. `source` is "auto", "insoles" or "waist". Days end at
    midnight in `timezone`: by default the recording's own, or this computer's if that is UTC.
    """
    from host_sdk.gait.analysis import analyse

    if height_m is not None and not _HEIGHTS_M[0] <= height_m <= _HEIGHTS_M[1]:
        raise UsageError(f"Nobody is {height_m:g} m tall. Give the height in metres, such as 1.72.")
    if isinstance(recording, str | PathLike):
        raise UsageError("This is a path, not a recording. Give `read_chunks(path)` instead.")
    if isinstance(recording, Recording):
        return analyse(iter([recording]), source, height_m, timezone, progress, len(recording))
    return analyse(iter(recording), source, height_m, timezone, progress, 0)


def measure_days(
    measures: Iterable[GaitMeasures], *, timezone: tzinfo | None = None
) -> pd.DataFrame:
    """One person's `days` table over several recordings, such as the sessions of a week."""
    from host_sdk.gait.periods import Activity, day_table

    activities = [
        Activity(
            m.start_time,
            m.summary["duration_s"],
            m.contacts,
            m.strides,
            m.bouts,
            m.turns,
            m.faults,
            sees_turns=not math.isnan(m.summary["turns"]),
        )
        for m in measures
    ]
    if not activities:
        raise UsageError("There are no measures to combine. Give those of one recording or more.")
    return day_table(activities, timezone)
