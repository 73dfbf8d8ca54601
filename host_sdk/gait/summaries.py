"""The same measures for any group of strides: a bout, a day or a whole recording."""

import numpy as np
import pandas as pd

from edge.channels import SIDES
from host_sdk.gait.strides import LOADING_COLUMNS

_TIMES = ("stride_time_s", "step_time_s", "stance_time_s", "swing_time_s", "double_support_time_s")
_SHARES = ("stance_pct", "swing_pct", "double_support_pct")
_SPACE = ("stride_length_m", "speed_m_per_s")
MEANS = ("cadence_steps_per_min", *_TIMES, *_SHARES, *_SPACE, *LOADING_COLUMNS)
VARIABILITIES = {
    "stride_time_cv_pct": "stride_time_s",
    "step_time_cv_pct": "step_time_s",
    "stance_time_cv_pct": "stance_time_s",
    "swing_time_cv_pct": "swing_time_s",
    "stride_length_cv_pct": "stride_length_m",
}
ASYMMETRIES = {
    "step_time_asymmetry_pct": "step_time_s",
    "stance_time_asymmetry_pct": "stance_time_s",
    "swing_time_asymmetry_pct": "swing_time_s",
    "peak_force_asymmetry_pct": "peak_force_n",
    "impulse_asymmetry_pct": "impulse_n_s",
}

_FEWEST_FREE_STRIDES = 4


def stride_measures(strides: pd.DataFrame, groups: pd.Series, keys: pd.Index) -> pd.DataFrame:
    """A row for each key: means without pauses, variability and asymmetry of steady strides."""
    strides = strides.assign(group=groups)
    steady = strides[strides.kind == "steady"]
    counts = pd.DataFrame({"strides": groups.value_counts()})
    counts["steady_strides"] = steady.group.value_counts()
    means = strides[strides.kind != "pause"].groupby("group")[list(MEANS)].mean()
    parts = (means, _variability(steady), _asymmetry(steady))
    counts = counts.reindex(keys).fillna(0).astype(int)
    return pd.concat([counts, *(part.reindex(keys) for part in parts)], axis=1)


def side_measures(strides: pd.DataFrame) -> pd.DataFrame:
    table = stride_measures(strides, strides.side, pd.Index(SIDES, name="side"))
    return table.drop(columns=list(ASYMMETRIES)).reset_index()


def _variability(steady: pd.DataFrame) -> pd.DataFrame:
    """Pooled about each foot's own mean in each bout, so that pace and a limp add nothing."""
    columns = list(VARIABILITIES.values())
    alike = steady.groupby(["group", "bout", "side"])[columns]
    free = (alike.count() - 1).clip(lower=0)
    squares = ((alike.std() / alike.mean()) ** 2 * free).groupby("group").sum()
    free = free.groupby("group").sum()
    variation = 100 * np.sqrt(squares / free.where(free >= _FEWEST_FREE_STRIDES))
    return variation.set_axis(list(VARIABILITIES), axis=1)


def _asymmetry(steady: pd.DataFrame) -> pd.DataFrame:
    """Positive where the left is larger."""
    columns = list(ASYMMETRIES.values())
    left, right = (steady[steady.side == side].groupby("group")[columns].mean() for side in SIDES)
    return (200 * (left - right) / (left + right)).set_axis(list(ASYMMETRIES), axis=1)


def bout_table(steps: pd.DataFrame, strides: pd.DataFrame, turns: pd.DataFrame) -> pd.DataFrame:
    in_bout = steps.groupby("bout")
    table = pd.DataFrame({"start_s": in_bout.time_s.min(), "end_s": in_bout.time_s.max()})
    table["duration_s"] = table.end_s - table.start_s
    table["steps"] = in_bout.steps.sum()
    table["turns"] = turns.bout.value_counts().reindex(table.index, fill_value=0)
    return table.join(stride_measures(strides, strides.bout, table.index)).reset_index()
