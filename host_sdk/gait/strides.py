"""From contacts to bouts and strides, and which of the strides are steady walking."""

import numpy as np
import pandas as pd

from edge.channels import SIDES
from host_sdk.gait.filters import Flags, Floats
from host_sdk.gait.steps import LONGEST_BREAK_S, LONGEST_STRIDE_S

LOADING_COLUMNS = (
    "peak_force_n",
    "loading_peak_n",
    "push_off_peak_n",
    "loading_rate_n_per_s",
    "impulse_n_s",
    "peak_pressure_kpa",
    "cop_start_pct",
    "cop_length_pct",
    "cop_width_pct",
)
STEP_COLUMNS = (
    *("time_s", "side", "toe_off_s", "unbroken_since_s", "alone", "from_waist", "stride_m"),
    *LOADING_COLUMNS,
)

_FEWEST_STEPS = 4
_SAME_CONTACT_S = 0.1
_USUAL_STRIDES = 31  # the neighbours that a stride is compared with
_PAUSE_RATIO = 1.5
_IRREGULAR_SPREADS = 4.0
_IRREGULAR_SHARE = 0.1
_SD_PER_MAD = 1.4826


def group_bouts(steps: pd.DataFrame) -> pd.DataFrame:
    """The contacts that belong to a bout, in order, with its number and their count of steps."""
    steps = steps.sort_values(["time_s", "side"])
    # Two blocks may date one contact a hair apart, on either side of their border.
    steps = steps[~(steps.groupby("side").time_s.diff() < _SAME_CONTACT_S)]
    alone = (steps.alone == 1) & (steps.side.diff() == 0)
    breaks = steps.time_s.diff() > np.where(alone, LONGEST_STRIDE_S, LONGEST_BREAK_S)
    # Where only one foot is measured, the other has stepped between any two of its contacts.
    steps = steps.assign(bout=breaks.cumsum(), steps=1 + (alone & ~breaks))
    steps = steps[steps.groupby("bout").steps.transform("sum") >= _FEWEST_STEPS]
    return steps.reset_index(drop=True).assign(
        bout=pd.factorize(steps.bout)[0] + 1,
        side=np.array(SIDES)[steps.side.to_numpy(np.intp)],
        source=np.where(steps.from_waist == 1, "waist", "insoles"),
    )


def stride_table(steps: pd.DataFrame, turns: pd.DataFrame) -> pd.DataFrame:
    """A stride runs from a contact to the same foot's next one, with no gap in the data between."""
    in_bout = steps.groupby("bout")
    same_foot = steps.groupby(["bout", "side"])
    start, end = steps.time_s, same_foot.time_s.shift(-1)
    unbroken = same_foot.unbroken_since_s.shift(-1) < start
    other_before = in_bout.side.shift(1) != steps.side
    other_between = (in_bout.side.shift(-1) != steps.side) & (in_bout.time_s.shift(-2) == end)
    other_contact = in_bout.time_s.shift(-1).where(other_between)
    other_toe_off = in_bout.toe_off_s.shift(1).where(other_before)
    toe_off = steps.toe_off_s.where(steps.toe_off_s < end)
    double = (other_toe_off - start).clip(lower=0) + (toe_off - other_contact).clip(lower=0)
    double = double.where(other_toe_off < other_contact)
    length = steps.stride_m.where(other_between)
    duration = end - start
    table = pd.DataFrame(
        {
            "bout": steps.bout,
            "side": steps.side,
            "source": steps.source,
            "start_s": start,
            "toe_off_s": toe_off,
            "end_s": end,
            "stride_time_s": duration,
            "step_time_s": end - other_contact,
            "stance_time_s": toe_off - start,
            "swing_time_s": end - toe_off,
            "double_support_time_s": double,
            "stance_pct": 100 * (toe_off - start) / duration,
            "swing_pct": 100 * (end - toe_off) / duration,
            "double_support_pct": 100 * double / duration,
            "cadence_steps_per_min": 120 / duration,
            "stride_length_m": length,
            "speed_m_per_s": length / duration,
            **{name: steps[name] for name in LOADING_COLUMNS},
        }
    )
    table = table[unbroken].reset_index(drop=True)
    table.insert(3, "kind", _kinds(table, turns))
    return table


def _kinds(strides: pd.DataFrame, turns: pd.DataFrame) -> pd.Series:
    def usual(values: pd.Series) -> pd.Series:
        nearby = values.groupby(strides.bout).rolling(_USUAL_STRIDES, center=True, min_periods=1)
        return pd.Series(nearby.median().to_numpy(), strides.index)

    start, end = strides.start_s.to_numpy(), strides.end_s.to_numpy()
    typical = usual(strides.stride_time_s)
    deviation = (strides.stride_time_s - typical).abs()
    allowed = np.maximum(
        _IRREGULAR_SPREADS * _SD_PER_MAD * usual(deviation), _IRREGULAR_SHARE * typical
    )
    pause = (strides.stride_time_s > _PAUSE_RATIO * typical).to_numpy()
    # Without a gyroscope, a turn shows only as a stride that breaks the rhythm.
    odd = (deviation > allowed).to_numpy() | pause
    same_foot = strides.groupby(["bout", "side"])
    outermost = (same_foot.cumcount() == 0) | (same_foot.cumcount(ascending=False) == 0)
    kinds = {
        "pause": pause,
        "turn": _overlapping(start, end, turns.start_s.to_numpy(), turns.end_s.to_numpy()),
        "start_or_stop": outermost.to_numpy(),
        "irregular": _overlapping(start, end, start[odd], end[odd]),
    }
    return pd.Series(np.select(list(kinds.values()), list(kinds), "steady"), dtype="str")


def _overlapping(starts: Floats, ends: Floats, other_starts: Floats, other_ends: Floats) -> Flags:
    begun = np.searchsorted(np.sort(other_starts), ends)
    return begun > np.searchsorted(np.sort(other_ends), starts, side="right")
