"""Accuracy on unseen people, for docs/results/accuracy.md. It needs the public data sets.

python -m benchmarks.accuracy [TASK...] [--ship] [--keep DIR]
"""

import argparse
import functools
import json
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gaitbelt.evaluation_output import print_evaluation, save_plot
from gaitbelt.terminal import progress_bars
from host_sdk.model.model import SHIPPED
from host_sdk.progress import Progress
from quantize.datasets import Dataset, gaitpdb, load_dataset
from quantize.evaluation import Evaluation, cross_validate, shuffle_labels
from quantize.evaluation.wording import FIGURES, describe_figure
from quantize.training import train

SEED = 0  # the recipes were tuned on folds drawn from seeds 100 to 103

# Each task's recipe, data and options.
TASKS: dict[str, tuple[str, Callable[[], Dataset], dict]] = {
    "screen": ("parkinson-screen", lambda: _load("gaitpdb"), {"repeats": 3}),
    "studies": ("parkinson-screen", lambda: _load("gaitpdb"), {"by": "study"}),
    "shuffled": (
        "parkinson-screen",
        lambda: shuffle_labels(_load("gaitpdb"), SEED),
        {"parameters": {"epochs": 3}},
    ),
    "stages": ("parkinson-stage", lambda: gaitpdb.by_stage(_load("gaitpdb")), {"repeats": 3}),
    "groups": ("neuro-groups", lambda: _load("gaitndd"), {"repeats": 3}),
    "gaits": ("skeleton-gaits", lambda: _load("gist"), {"folds": 8}),
    "general": ("general", lambda: _load("gaitpdb"), {}),
}
SHIPPED_TASKS = ("screen", "stages", "groups")


@functools.cache
def _load(name: str) -> Dataset:
    return load_dataset(name)


def run_task(task: str, ship: bool, progress: Progress) -> Evaluation:
    recipe, data, options = TASKS[task]
    if not (ship and task in SHIPPED_TASKS):
        return cross_validate(recipe, data(), seed=SEED, progress=progress, **options)
    trained = train(recipe, data(), seed=SEED, progress=progress, **options)
    trained.save(SHIPPED / f"{recipe}.tflite")
    assert trained.evaluation, trained.no_accuracy
    return trained.evaluation


def print_first_walks(evaluation: Evaluation) -> None:
    """Patients more often have extra walks, under a second task or a beat, which could flatter."""
    walks = _load("gaitpdb").walks
    firsts = [
        [one for one in judged if walks[one.walk].details["walk"] == 1]
        for judged in evaluation.repeats
    ]
    figures = replace(evaluation, repeats=firsts).figures()
    words = [f"{title} {describe_figure(figures[name])}" for name, title in FIGURES.items()]
    print(f"From each person's first, usual walk alone: {'; '.join(words)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"of {', '.join(TASKS)}")
    parser.add_argument("--ship", action="store_true", help="also replace the shipped models")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save each task's JSON and plot")
    args = parser.parse_args()
    if unknown := set(args.tasks) - set(TASKS):
        parser.error(f"there is no task {', '.join(unknown)}")
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
    for task in args.tasks or TASKS:
        started = time.process_time()
        with progress_bars() as progress:
            evaluation = run_task(task, args.ship, progress)
        print_evaluation(evaluation.summary())
        if task == "screen":
            print_first_walks(evaluation)
        if args.keep:
            (args.keep / f"{task}.json").write_text(json.dumps(evaluation.to_dict()), "utf-8")
            save_plot(evaluation, args.keep / f"{task}.png")
        took = f"{task} took {time.process_time() - started:.0f} s of CPU.\n"
        print(*evaluation.warnings, took, sep="\n", flush=True)


if __name__ == "__main__":
    main()
