"""An evaluation's summary in words, the same on a terminal, a plot and a card."""

from collections.abc import Mapping
from typing import Any

FIGURES = {
    "auc": "AUC",
    "balanced_accuracy": "balanced accuracy",
    "accuracy": "accuracy",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
}


def describe_method(summary: Mapping[str, Any]) -> str:
    people = f"{summary['people']} {'simulated ' * summary['simulated']}people"
    split = {
        "person": f"{summary.get('folds')} folds by person",
        "study": "one study held out at a time",
        "none": "none of their recordings trained on",
    }[summary["split"]]
    repeats = f", {summary['repeats']} repeats" * (summary["repeats"] > 1)
    name = summary.get("recipe") or summary["model"]
    return f"{name} on {summary['data']}: {people}, {split}{repeats}"


def describe_figure(figure: Mapping[str, float | None] | None) -> str:
    """Such as "0.931 (0.88 to 0.97)"."""
    if not figure or figure["value"] is None:
        return ""
    interval = f" ({figure['low']:.2f} to {figure['high']:.2f})" if figure.get("high") else ""
    return f"{figure['value']:.3f}{interval}"
