"""The options that `train` and `evaluate` share."""

import argparse
import os
from pathlib import Path

from gaitbelt.file_options import add_file_options, file_options
from gaitbelt.terminal import add_json_option
from host_sdk.errors import UsageError
from host_sdk.progress import Progress
from quantize.datasets import Dataset, load_dataset
from quantize.datasets.sources import PUBLIC_SETS, keep_classes
from quantize.evaluation.plots import FORMATS
from quantize.recipes import Recipe, get_recipe

_RECIPE_FOR_OWN_DATA = "general"


def add_training_options(parser: argparse.ArgumentParser, repeats: int) -> None:
    add = parser.add_argument
    add("--data", help=f"{', '.join(PUBLIC_SETS)}, a store, or a folder; default: the recipe's own")
    add("--labels", type=Path, metavar="TABLE", help="a folder's table of file, subject and label")
    add("--classes", nargs="+", metavar="LABEL", help="use these labels alone, in this order")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter")
    add("--folds", type=int, default=5, help="groups of people, held out in turn (default 5)")
    add("--repeats", type=int, default=repeats, help=f"draws of the folds (default {repeats})")
    add("--seed", type=int, default=0, help="the same seed gives the same result (default 0)")
    add("--plot", type=Path, metavar="FILE", help="draw confusion, ROC and calibration")
    add_json_option(parser)
    add_file_options(parser)


def chosen_recipe(name: str | None, args: argparse.Namespace) -> Recipe:
    if name is None and not (args.data or args.labels):
        raise UsageError(
            "Name a recipe, or give --data. `gaitbelt train --list` shows the recipes."
        )
    return get_recipe(name or _RECIPE_FOR_OWN_DATA)


def chosen_parameters(recipe: Recipe, args: argparse.Namespace) -> dict[str, object]:
    for setting in args.set:
        if "=" not in setting:
            raise UsageError(f"--set {setting} has no value. Write it like --set epochs=20.")
    return recipe.parameters(dict(setting.split("=", 1) for setting in args.set))


def chosen_data(recipe: Recipe | None, args: argparse.Namespace, progress: Progress) -> Dataset:
    if args.with_files or args.label_table:
        raise UsageError("--with and --label-table are for one recording. Use --labels here.")
    source = args.data or (args.labels and args.labels.parent)
    if source:
        return load_dataset(
            source,
            labels=args.labels,
            classes=args.classes,
            expected=recipe.data if recipe and isinstance(recipe.data, str) else None,
            progress=progress,
            **file_options(args),
        )
    if recipe is None:
        raise UsageError("A model needs people to be judged on. Give --data.")
    data = recipe.dataset(progress=progress)
    return keep_classes(data, args.classes) if args.classes else data


def check_output(path: Path, suffixes: tuple[str, ...]) -> None:
    """Finds out before the long work whether its result can be kept."""
    if path.suffix.lower().lstrip(".") not in suffixes:
        raise UsageError(f"{path} is no name for this. End it in .{' or .'.join(suffixes)}.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise UsageError(f"{path} can't be written. Choose a file in a folder that you can write.")


def check_plot(args: argparse.Namespace) -> None:
    if args.plot:
        check_output(args.plot, FORMATS)
