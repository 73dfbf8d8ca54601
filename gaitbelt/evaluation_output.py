"""Shows an evaluation on the terminal, and saves its plot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gaitbelt.terminal import bar, print_table, printable
from host_sdk.files.writers import write_whole
from quantize.evaluation import Evaluation
from quantize.evaluation.plots import draw
from quantize.evaluation.wording import FIGURES, describe_figure, describe_method


def print_evaluation(summary: Mapping[str, Any]) -> None:
    print(f"{printable(describe_method(summary))}. In brackets, 95% intervals.\n")
    columns = {
        f"{precision}, by {level}": summary[precision][level]
        for level in ("person", "walk", "window")
        for precision in ("int8", "float")
        if precision in summary and (precision, level) != ("float", "walk")
    }
    _print_figures(columns)
    classes, repeats = summary["classes"], summary["repeats"]
    people = summary["int8"]["person"]
    print(f"\nPeople by most likely class, int8{f', over {repeats} repeats' * (repeats > 1)}:\n")
    print_table(
        ("true class", *classes, "precision", "recall", "F1"),
        [
            (name, *row, *(f"{value:.2f}" for value in people["per_class"][name].values()))
            for name, row in zip(classes, people["confusion"], strict=True)
        ],
    )
    if summary["by_study"]:
        print("\nEach study's people, int8:\n")
        _print_figures(summary["by_study"])
    print("\nCalibration:\n")
    print_table(
        ("stated probability", "share that were so", "", "cases"),
        [
            (
                f"{one['predicted']:.0%}",
                bar(one["observed"]),
                f"{one['observed']:.0%}",
                one["cases"],
            )
            for one in summary["calibration"]
        ],
    )
    unsure, right = summary["verdicts"]["unsure"], summary["verdicts"]["accuracy_when_sure"]
    rest = "" if right is None else f" Of the other verdicts, {right:.0%} are right."
    print(f'\n{unsure:.0%} of walks get the verdict "unsure".{rest}')


def _print_figures(columns: Mapping[str, Mapping[str, Any]]) -> None:
    rows = [
        (title, *(describe_figure(figures.get(name)) for figures in columns.values()))
        for name, title in FIGURES.items()
    ]
    print_table(("", *columns), [row for row in rows if any(row[1:])])


def save_plot(evaluation: Evaluation, path: Path) -> None:
    def write(staged: Path) -> None:
        staged.write_bytes(draw(evaluation, path.suffix.lower().lstrip(".")))

    write_whole([path], write)
