"""Runs every stage over a recording's blocks, and gathers the tables."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain

import numpy as np
import pandas as pd

from edge.channels import SENSORS_PER_INSOLE, SIDES
from host_sdk.errors import RecordingError
from host_sdk.gait.blocks import Block, cut_blocks
from host_sdk.gait.faults import NOT_WORN, advice
from host_sdk.gait.filters import Floats, runs
from host_sdk.gait.foot_steps import find_foot_steps, least_range
from host_sdk.gait.loading import Loading, curve_table, sensor_table
from host_sdk.gait.measures import GaitMeasures
from host_sdk.gait.periods import Activity, day_table, hour_table
from host_sdk.gait.quality import STILL, block_quality
from host_sdk.gait.sensors import Sensors, find_sensors
from host_sdk.gait.steps import block_steps
from host_sdk.gait.strides import STEP_COLUMNS, group_bouts, stride_table
from host_sdk.gait.summaries import bout_table, side_measures, stride_measures
from host_sdk.gait.waist import read_waist
from host_sdk.progress import Progress
from host_sdk.recording import Recording

_USUAL_HEIGHT_M = 1.70
_NOT_WORN_AFTER_S = 300
_TURN_REACH_S = 1.0
_TASK = "measuring gait"


class _Findings:
    """What is kept of the blocks: a row a step, turn or fault, and no samples."""

    def __init__(self, sensors: Sensors, height_m: float) -> None:
        self.sensors = sensors
        self.height_m = height_m
        self.loadings = [Loading(insole) for insole in sensors.insoles]
        self.duration_s = 0.0
        self.load_range = 0.0
        self.steps: list[Floats] = [np.empty((0, len(STEP_COLUMNS)))]
        self.turns: list[Floats] = [np.empty((0, 4))]
        self.states: dict[str, list[list[float]]] = defaultdict(list)

    def add(self, block: Block) -> None:
        self.duration_s = (block.first + block.core.stop) / block.rate_hz
        feet = [find_foot_steps(block, insole) for insole in self.sensors.insoles]
        self.load_range = max([self.load_range, *(float(np.ptp(foot.load)) for foot in feet)])
        waist = read_waist(block, self.sensors)
        tables = block_steps(block, feet, self.loadings, waist, self.height_m)
        for table in tables:
            absent = np.full(len(table["position"]), np.nan)
            rows = np.column_stack([table.get(name, absent) for name in STEP_COLUMNS])
            self.steps.append(rows[block.owns(table["position"])])
        if waist is not None:
            turns = waist.turns()
            turns = turns[block.owns(turns[:, 0])]
            turns[:, :2] = block.seconds(turns[:, :2])
            self.turns.append(turns)
        contacts = np.concatenate([np.empty(0), *(table["position"] for table in tables)])
        first_tick = block.core.start // block.tick
        for name, flags in block_quality(block, self.sensors, feet, waist, contacts).items():
            spans = np.column_stack(runs(flags[first_tick : -(-block.core.stop // block.tick)]))
            spans = np.minimum((spans + first_tick) * block.tick, block.core.stop)
            known = self.states[name]
            for start, end in block.seconds(spans).tolist():
                if known and known[-1][1] == start:
                    known[-1][1] = end
                else:
                    known.append([start, end])

    def insole_warnings(self, found_steps: bool) -> list[str]:
        warnings = []
        for insole in self.sensors.insoles[:1]:
            least, unit = least_range(insole.load_unit), insole.load_unit
            if least and not found_steps and 0 < self.load_range < 1.5 * least:
                warnings.append(
                    f"the insoles show no steps: a foot's load varies by only {self.load_range:.3g}"
                    f" {unit}. If it is in another unit, say so, as in --units force=kgf;"
                    " force=au serves for body weights, switches and raw counts."
                )
            if insole.load == insole.cells and len(insole.cells) < SENSORS_PER_INSOLE:
                naming = " Name their places, as in --column L1=left_force_heel."
                warnings.append(
                    "with so few sensors, forces are not the whole foot's, and a foot that lands"
                    " between them is timed late or missed." + naming * (not insole.is_sparse)
                )
        return warnings

    def fault_table(self) -> pd.DataFrame:
        rows = []
        for name, spans in self.states.items():
            if name == STILL:
                least = min(_NOT_WORN_AFTER_S, self.duration_s)
                name, spans = NOT_WORN, [span for span in spans if span[1] - span[0] >= least]
            rows += [(name, start, end, end - start, advice(name)) for start, end in spans]
        times = ["start_s", "end_s", "duration_s"]
        table = pd.DataFrame(rows, columns=["fault", *times, "advice"])
        table = table.astype(dict.fromkeys(times, float))
        return table.sort_values(["start_s", "fault"], ignore_index=True)

    def turn_table(self, steps: pd.DataFrame) -> pd.DataFrame:
        """Only turns in or next to a bout: a chair or a car turns too."""
        start, end, angle, peak = np.concatenate(self.turns).T
        times = steps.groupby("bout").time_s
        bout = np.searchsorted(times.max() + _TURN_REACH_S, start)
        walked = np.append(times.min() - _TURN_REACH_S, np.inf)[bout] < end
        table = {
            "bout": bout + 1,
            "start_s": start,
            "end_s": end,
            "duration_s": end - start,
            "direction": np.where(angle > 0, *SIDES),
            "angle_deg": np.abs(angle),
            "peak_rate_deg_per_s": peak,
            "steps": np.searchsorted(steps.time_s, end) - np.searchsorted(steps.time_s, start),
        }
        return pd.DataFrame(table)[walked].reset_index(drop=True)


def analyse(
    chunks: Iterator[Recording],
    source: str,
    height_m: float | None,
    timezone: tzinfo | None,
    progress: Progress,
    total_samples: int,
) -> GaitMeasures:
    first = next(chunks, None)
    if first is None:
        raise RecordingError("There is no recording to measure. Give one, or its pieces.")
    sensors = find_sensors(first, source)
    findings = _Findings(sensors, height_m or _USUAL_HEIGHT_M)
    for block in cut_blocks(chain([first], chunks), first, sensors.columns):
        findings.add(block)
        if total_samples:
            progress(_TASK, block.first + block.core.stop, total_samples)
    if not findings.duration_s:
        raise RecordingError("The recording has no samples. Record for some seconds at least.")

    steps = group_bouts(pd.DataFrame(np.concatenate(findings.steps), columns=STEP_COLUMNS))
    turns = findings.turn_table(steps)
    strides = stride_table(steps, turns)
    bouts = bout_table(steps, strides, turns)
    sees_turns = bool(sensors.rotation)
    if not sees_turns:
        bouts["turns"] = np.nan
    contacts = steps[["bout", "side", "source", "time_s", "toe_off_s", "steps"]]
    faults = findings.fault_table()
    activity = Activity(
        first.start_time, findings.duration_s, contacts, strides, bouts, turns, faults, sees_turns
    )

    has_lengths = bool(strides.stride_length_m.notna().any())
    warnings = findings.insole_warnings(bool((contacts.source == "insoles").any()))
    if has_lengths and height_m is None:
        warnings.append(
            f"lengths and speeds are for a person of {_USUAL_HEIGHT_M:.2f} m; each 10 cm more adds"
            " 3%. Give the true height (--height, or height_m=)."
        )
    whole = stride_measures(strides, pd.Series(0, strides.index), pd.Index([0]))
    summary = {
        "duration_s": findings.duration_s,
        **activity.totals(np.array([0, findings.duration_s])).to_dict("records")[0],
        "longest_bout_s": float(bouts.duration_s.max()) if len(bouts) else 0.0,
        **whole.to_dict("records")[0],
        "height_m": findings.height_m if has_lengths else np.nan,
        "sources": sorted(contacts.source.unique()),
        "faults": sorted(faults.fault.unique()),
    }
    return GaitMeasures(
        summary=summary,
        contacts=contacts,
        strides=strides,
        bouts=bouts,
        turns=turns,
        sides=side_measures(strides),
        hours=hour_table(activity, timezone),
        days=day_table([activity], timezone),
        stance_curves=curve_table(findings.loadings),
        sensor_loads=sensor_table(findings.loadings),
        faults=faults,
        start_time=first.start_time,
        warnings=tuple(warnings),
    )
