"""What an insole feels in each stance: force, its rise, and the path of the centre of pressure."""

import numpy as np
import pandas as pd

from edge.channels import SIDES
from host_sdk.files.insoles import cell_places
from host_sdk.gait.blocks import Block
from host_sdk.gait.filters import Flags, Floats
from host_sdk.gait.foot_steps import FootSteps
from host_sdk.gait.sensors import Insole

_STANCE_PERCENT = np.arange(0, 101, 2)
_LONGEST_STANCE_S = 3.0

_HALF = len(_STANCE_PERCENT) // 2
_LOADED_SHARE = 0.15  # of the peak; under it the centre of pressure is mostly noise


class Loading:
    """Measures one insole's stances, block by block, and keeps the sums for its mean curves."""

    def __init__(self, insole: Insole) -> None:
        self.insole = insole
        self.places = cell_places(insole.cell_names)
        self.stances = 0
        self.curve_sums = np.zeros((4, len(_STANCE_PERCENT)))  # load, its square, forward, outward
        self.cell_sums = np.zeros((2, len(insole.cells)))  # mean, peak

    def measure(self, block: Block, foot: FootSteps, walking: Flags) -> dict[str, Floats]:
        """Columns with a value for each contact. Stances while `walking` join the mean curves."""
        contacts, toe_offs = foot.contacts, foot.toe_offs
        whole = np.flatnonzero(toe_offs - contacts < _LONGEST_STANCE_S * block.rate_hz)
        if not len(whole):
            return {}
        starts, stops = contacts[whole], toe_offs[whole]
        stance_s = (stops - starts) / block.rate_hz
        at = starts[:, None] + (stops - starts)[:, None] * _STANCE_PERCENT / 100
        spans = [slice(int(a), int(b) + 2) for a, b in zip(starts, stops, strict=True)]
        curves = np.interp(at, np.arange(len(foot.load)), foot.load)
        counted = walking[whole]
        self.stances += int(counted.sum())
        self.curve_sums[0] += curves[counted].sum(axis=0)
        self.curve_sums[1] += (curves[counted] ** 2).sum(axis=0)

        found: dict[str, Floats] = {}
        if self.insole.load_unit == "N":
            found["peak_force_n"] = np.array([foot.load[span].max() for span in spans])
            found |= _force_measures(curves, stance_s)
        if self.insole.cells:
            cells = np.maximum(np.nan_to_num(block.samples[:, self.insole.cells]), 0)
            peaks = np.array([cells[span].max(axis=0) for span in spans])
            means = np.array([cells[span].mean(axis=0) for span in spans])
            self.cell_sums += [means[counted].sum(axis=0), peaks[counted].sum(axis=0)]
            if self.insole.cell_unit == "kPa":
                found["peak_pressure_kpa"] = peaks.max(axis=1)
            if self.places is not None:
                forward, outward = _centre_of_pressure(cells, self.places, at)
                self.curve_sums[2:] += [forward[counted].sum(axis=0), outward[counted].sum(axis=0)]
                found["cop_start_pct"] = forward[:, 0]
                found["cop_length_pct"] = np.ptp(forward, axis=1)
                found["cop_width_pct"] = np.ptp(outward, axis=1)
        columns = {name: np.full(len(contacts), np.nan) for name in found}
        for name, values in found.items():
            columns[name][whole] = values
        return columns


def curve_table(loadings: list[Loading]) -> pd.DataFrame:
    """Each foot's mean load and centre of pressure through the stance."""
    rows = []
    for loading in loadings:
        if loading.stances:
            side, unit = SIDES[loading.insole.side], loading.insole.load_unit
            load, square, forward, outward = loading.curve_sums / loading.stances
            spread = np.sqrt(np.maximum(square - load**2, 0))
            path = np.where(loading.places is None, np.nan, [forward, outward])
            points = zip(_STANCE_PERCENT, load, spread, *path, strict=True)
            rows += [(side, unit, *point) for point in points]
    columns = [
        "side",
        "unit",
        "stance_pct",
        "load",
        "load_sd",
        "cop_forward_pct",
        "cop_outward_pct",
    ]
    return pd.DataFrame(rows, columns=columns)


def sensor_table(loadings: list[Loading]) -> pd.DataFrame:
    """Each sensor's mean and peak load in a stance, averaged over the stances, and its place."""
    rows = []
    for loading in loadings:
        insole = loading.insole
        if loading.stances and insole.cells:
            unplaced = np.full((len(insole.cells), 2), np.nan)
            places = unplaced if loading.places is None else 100 * loading.places[:, :2]
            loads = loading.cell_sums / loading.stances
            sensors = zip(insole.cell_names, *loads, *places.T, strict=True)
            rows += [(SIDES[insole.side], insole.cell_unit, *sensor) for sensor in sensors]
    columns = ["side", "unit", "channel", "mean_load", "peak_load", "forward_pct", "outward_pct"]
    return pd.DataFrame(rows, columns=columns)


def _force_measures(curves: Floats, stance_s: Floats) -> dict[str, Floats]:
    first_peak = curves[:, : _HALF + 1].max(axis=1)
    rise = _reaching(curves, 0.8 * first_peak) - _reaching(curves, 0.2 * first_peak)
    rise_s = rise / (len(_STANCE_PERCENT) - 1) * stance_s
    return {
        "loading_peak_n": first_peak,
        "push_off_peak_n": curves[:, _HALF:].max(axis=1),
        "loading_rate_n_per_s": 0.6 * first_peak / np.where(rise_s > 0, rise_s, np.nan),
        "impulse_n_s": np.trapezoid(curves, _STANCE_PERCENT / 100, axis=1) * stance_s,
    }


def _reaching(curves: Floats, levels: Floats) -> Floats:
    """Where, in points, each curve first reaches its level."""
    rows = np.arange(len(curves))
    first = np.maximum((curves >= levels[:, None]).argmax(axis=1), 1)
    before, after = curves[rows, first - 1], curves[rows, first]
    return first - 1 + np.clip((levels - before) / np.maximum(after - before, 1e-12), 0, 1)


def _centre_of_pressure(cells: Floats, places: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Forward and outward, in percent of the insole. It stands still while the load is slight."""
    area = places[:, 2]
    moments = cells @ np.column_stack([area, area * places[:, 0], area * places[:, 1]])
    load, forward, outward = (np.interp(at, np.arange(len(cells)), column) for column in moments.T)
    firm = load >= _LOADED_SHARE * load.max(axis=1, keepdims=True)
    points = np.where(firm, np.arange(at.shape[1]), firm.argmax(axis=1)[:, None])
    points = np.maximum.accumulate(points, axis=1)
    load = np.maximum(load, 1e-9)
    return (
        100 * np.take_along_axis(forward / load, points, axis=1),
        100 * np.take_along_axis(outward / load, points, axis=1),
    )
