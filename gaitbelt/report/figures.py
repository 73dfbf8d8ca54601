"""The page's charts, each as the address of an SVG image that is written into it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gaitbelt.report.classification import Classification
from gaitbelt.terminal import printable
from host_sdk.explain_drawing import SOLE_OUTLINE
from host_sdk.session import Session

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#b8ac00")
_SIDES = {"left": (COLOURS[0], "-"), "right": (COLOURS[1], "--")}
_MOST_POINTS = 120
_FEWEST_WINDOWS_A_POINT = 5
_MOST_LABELS = 12
_SOLE_WIDTH, _SOLE_LENGTH = 105, 300


def force_curves(curves: pd.DataFrame) -> str:
    axes = _axes(4.3, 2.7)
    unit = curves.unit.iloc[0]
    for side, curve in curves[curves.unit == unit].groupby("side"):
        colour, style = _SIDES[str(side)]
        low, high = (curve.load - curve.load_sd).clip(lower=0), curve.load + curve.load_sd
        axes.fill_between(curve.stance_pct, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.plot(curve.stance_pct, curve.load, style, color=colour, label=side)
    axes.set(xlabel="heel strike to toe-off, %", xlim=(0, 100), ylim=(0, None))
    axes.set_ylabel(f"load, {unit}", parse_math=False)
    axes.legend(frameon=False, loc="lower center", ncols=2)
    return _address(axes)


def pressure_map(loads: pd.DataFrame) -> dict[str, Any] | None:
    """Spots to draw on a right sole's outline; the left is its mirror image."""
    placed = loads.dropna(subset=["forward_pct", "mean_load"]) if len(loads) else loads
    if placed.empty or not placed.mean_load.max() > 0:
        return None
    most, shades = placed.mean_load.max(), colormaps["YlOrRd"]
    spots = {
        side: [
            {
                "x": round(row.outward_pct / 100 * _SOLE_WIDTH, 1),
                "y": round((1 - row.forward_pct / 100) * _SOLE_LENGTH, 1),
                "radius": round(min(max(62 / len(foot) ** 0.5, 2.6), 19), 1),
                "colour": to_hex(shades(row.mean_load / most)),
                "text": f"{row.mean_load:.0f}" if len(foot) <= 8 else "",
                "is_dark": row.mean_load > 0.6 * most,
            }
            for row in foot.itertuples()
        ]
        for side, foot in placed.groupby("side")
    }
    return {"spots": spots, "most": f"{most:.0f} {placed.unit.iloc[0]}", "outline": SOLE_OUTLINE}


def probabilities_over_time(found: Classification, sessions: Sequence[Session]) -> str:
    axes = _axes(7.2, 2.5)
    length_s = sum(session.samples / session.rate_hz for session in sessions)
    per, name = (1, "seconds") if length_s < 300 else (60, "minutes")
    per, name = (3600, "hours") if length_s > 3 * 3600 else (per, name)
    usual_hop_s = np.median(np.diff(found.times_s)) if len(found.times_s) > 1 else 1.0
    width_s = max(length_s / _MOST_POINTS, _FEWEST_WINDOWS_A_POINT * usual_hop_s, 1e-3)
    slots = (found.times_s // width_s).astype(int)
    every_slot = np.arange(slots.max() + 1)
    times = np.minimum((every_slot + 0.5) * width_s, length_s) / per
    for column, title in enumerate(found.verdict.probabilities):
        values = pd.Series(found.verdict.window_probabilities[:, column]).groupby(slots)
        low, mean, high = (
            series.reindex(every_slot)
            for series in (values.quantile(0.1), values.mean(), values.quantile(0.9))
        )
        colour = COLOURS[column % len(COLOURS)]
        axes.fill_between(times, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(times, mean, ".-", color=colour, markersize=3, label=f" {title}")
    for time_s, text in _moments(sessions)[:_MOST_LABELS]:
        axes.axvline(time_s / per, color="#555", linewidth=0.7, linestyle=":")
        axes.text(
            time_s / per,
            0.5,
            text[:24],
            rotation=90,
            ha="right",
            va="center",
            size=7,
            parse_math=False,
        )
    axes.set(xlabel=f"{name} of recording", xlim=(0, length_s / per), ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend = axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    for entry in legend.get_texts():
        entry.set_parse_math(False)
    return _address(axes)


def daily_steps(days: pd.DataFrame) -> str:
    axes = _axes(7.2, 1.9)
    axes.bar(pd.to_datetime(days.date), days.steps, color=COLOURS[0])
    locator = AutoDateLocator(minticks=2)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_ylabel("steps")
    return _address(axes)


def _moments(sessions: Sequence[Session]) -> list[tuple[float, str]]:
    moments, offset_s = [], 0.0
    for session in sessions:
        marks = [label for label in session.labels if label.start == label.stop]
        moments += [
            (offset_s + mark.start / session.rate_hz, printable(mark.text)) for mark in marks
        ]
        offset_s += session.samples / session.rate_hz
    return moments


def _axes(width: float, height: float) -> Axes:
    axes = Figure((width, height), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    return axes


def _address(axes: Axes) -> str:
    image = io.BytesIO()
    figure = axes.get_figure(root=True)
    assert figure
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page's tables have the text in any script
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
