"""Draws an evaluation: the confusion matrix, ROC curves and calibration, all by person."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from quantize.evaluation.result import Evaluation
from quantize.evaluation.wording import describe_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("png", "svg", "pdf")


def draw(evaluation: Evaluation, image_format: str = "png") -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    summary, precision = evaluation.summary(), evaluation.precisions[0]
    # Class names are users' text, so a dollar sign in one is no formula.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(12, 4.9), layout="constrained")
        confusion, roc, calibration = figure.subplots(1, 3)
        _confusion(confusion, summary[precision]["person"]["confusion"], evaluation.classes)
        _roc(roc, evaluation, precision)
        _calibration(calibration, summary)
        figure.suptitle(f"{describe_method(summary)}; {precision}")
        image = io.BytesIO()
        figure.savefig(image, format=image_format, dpi=110)
    return image.getvalue()


def _confusion(axes: Axes, matrix: list[list[int]], classes: tuple[str, ...]) -> None:
    counts = np.array(matrix)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.5 else "black"
        text = f"{share:.0%}\n({counts[row, column]})"
        axes.text(column, row, text, ha="center", va="center", color=colour)
    axes.set_xticks(range(len(classes)), classes, rotation=30, ha="right")
    axes.set_yticks(range(len(classes)), classes)
    axes.set(title="Confusion, all repeats", xlabel="Most likely class", ylabel="True class")


def _roc(axes: Axes, evaluation: Evaluation, precision: str) -> None:
    targets, repeats, _ = evaluation.cases(precision)
    count = len(evaluation.classes)
    for k in [1] if count == 2 else range(count):
        scores, positive = repeats[..., k].ravel(), np.tile(targets == k, len(repeats))
        called = scores >= np.r_[np.inf, np.unique(scores)[::-1]][:, None]
        rates = called[:, ~positive].mean(axis=1), called[:, positive].mean(axis=1)
        axes.plot(*rates, label=evaluation.classes[k])
    axes.legend(loc="lower right")
    _square(axes, "ROC", "1 − specificity", "Sensitivity")


def _calibration(axes: Axes, summary: Mapping[str, Any]) -> None:
    bins = summary.get("calibration", [])
    axes.plot([one["predicted"] for one in bins], [one["observed"] for one in bins], "o-")
    for one in bins:
        at = (one["predicted"], one["observed"])
        axes.annotate(str(one["cases"]), at, xytext=(5, -10), textcoords="offset points")
    _square(axes, "Calibration (cases in each bin)", "Stated probability", "Share that were so")


def _square(axes: Axes, title: str, across: str, up: str) -> None:
    axes.plot([0, 1], [0, 1], ":", color="grey")
    axes.set(title=title, xlabel=across, ylabel=up, aspect="equal")
