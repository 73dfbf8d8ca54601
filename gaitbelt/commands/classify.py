"""Run a model on recordings, on the very windows that a unit replaying them would classify.

The result says which gait pattern a walk resembles. It is not a diagnosis.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from gaitbelt import terminal
from gaitbelt.file_options import add_file_options, file_options
from gaitbelt.model_options import add_model_options, open_model
from host_sdk.errors import GaitbeltError
from host_sdk.files import read_chunks
from host_sdk.model import Model, Verdict, classify

_TIMELINE_WIDTH = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    parser.add_argument("files", nargs="+", metavar="FILE", help="recordings, one verdict each")
    parser.add_argument("--windows", action="store_true", help="also list every window")
    terminal.add_json_option(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    model = open_model(args)
    if model.described.card.get("simulated"):
        terminal.warn(f"{model.described.name} was trained on simulated walks only.")
    results = []
    for path in args.files:
        try:
            verdict = _classify(model, path, args)
        except GaitbeltError as error:
            if len(args.files) == 1:
                raise
            # One bad file among hundreds must not cost the others' results.
            message = _about(path, str(error))
            print(f"gaitbelt classify: {terminal.printable(message)}", file=sys.stderr)
            nothing: dict[str, Any] = {"windows": 0, "label": None, "probabilities": {}}
            results.append({"file": path, **nothing, "error": str(error)})
            continue
        results.append(_summary(path, verdict, args.windows))
        if not args.json:
            _show(path, verdict, args.windows)
    if args.json:
        terminal.print_json(results)
    return int(any("error" in result for result in results))


def _classify(model: Model, path: str, args: argparse.Namespace) -> Verdict:
    with terminal.progress_bars() as progress:
        chunks = read_chunks([path, *args.with_files], progress=progress, **file_options(args))
        verdict = classify(model, chunks)
    for warning in verdict.warnings:
        terminal.warn(_about(path, warning))
    return verdict


def _about(path: str, message: str) -> str:
    return message if f"{Path(path).name}:" in message else f"{path}: {message}"


def _summary(path: str, verdict: Verdict, with_windows: bool) -> dict[str, Any]:
    keys = ("windows", "label", "probabilities", "most_likely", "reason", "explanation", "warnings")
    summary = {"file": path} | {key: getattr(verdict, key) for key in keys}
    if with_windows:
        summary["window_ends_s"] = verdict.times_s
        summary["window_probabilities"] = dict(
            zip(verdict.probabilities, verdict.window_probabilities.T, strict=False)
        )
        summary["window_outputs"] = verdict.outputs
    return summary


def _show(path: str, verdict: Verdict, with_windows: bool) -> None:
    finding = verdict.label if verdict.reason else f"resembles {verdict.label}"
    count = f"{verdict.windows} window{'s' * (verdict.windows != 1)}"
    print(terminal.printable(f"{path}: {finding} ({count}). {verdict.explanation}".rstrip()))
    if verdict.windows:
        span = f"from {verdict.times_s[0]:.0f} s to {verdict.times_s[-1]:.0f} s"
        rows = zip(verdict.probabilities.items(), verdict.window_probabilities.T, strict=True)
        terminal.print_table(
            ("", "whole recording", "", span),
            [
                (name, terminal.bar(p), terminal.percent(p), _timeline(verdict, each))
                for (name, p), each in rows
            ],
        )
    if with_windows and verdict.windows:
        windows = zip(verdict.times_s, verdict.window_probabilities, strict=True)
        terminal.print_table(
            ("ends at (s)", *verdict.probabilities),
            [(f"{time_s:.2f}", *map(terminal.percent, row)) for time_s, row in windows],
        )


def _timeline(verdict: Verdict, probabilities: Any) -> str:
    """One class's probability through the recording; blank where no window was classified."""
    levels = "▁▂▃▄▅▆▇█" if terminal.bar(1)[0] == "█" else "_.-:=+*#"
    bins = min(verdict.windows, _TIMELINE_WIDTH)
    counts, edges = np.histogram(verdict.times_s, bins)
    totals = np.histogram(verdict.times_s, edges, weights=probabilities)[0]
    return "".join(
        levels[round(total / count * (len(levels) - 1))] if count else " "
        for total, count in zip(totals, counts, strict=True)
    )
