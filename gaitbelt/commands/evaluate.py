"""Judge a recipe by cross-validation, or a finished model on new people."""

import argparse

from gaitbelt import training_options as options
from gaitbelt.evaluation_output import print_evaluation, save_plot
from gaitbelt.terminal import print_json, progress_bars, warn
from host_sdk.errors import UsageError
from host_sdk.model import load_model
from host_sdk.progress import Progress
from quantize.datasets import Dataset
from quantize.evaluation import Evaluation, cross_validate, evaluate_model, shuffle_labels
from quantize.evaluation.validation import check_plan
from quantize.recipes import Recipe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recipe", nargs="?", help="a recipe (default with --data: general), or a .tflite file")
    add("--model", help="judge this file or shipped model as it is, on --data")
    add("--by", choices=("person", "study"), default="person", help="what is held out")
    add("--shuffle-labels", action="store_true", help="a check for leaks: it must give chance")
    options.add_training_options(parser, repeats=3)


def run(args: argparse.Namespace) -> None:
    options.check_plot(args)
    check_plan(args.folds, args.repeats, args.seed)
    if not args.model and (args.recipe or "").lower().endswith(".tflite"):
        args.model, args.recipe = args.recipe, None
    with progress_bars() as progress:
        evaluation = (_judge_model if args.model else _judge_recipe)(args, progress)
    for warning in evaluation.warnings:
        warn(warning)
    if args.json:
        print_json(evaluation.to_dict())
    else:
        print_evaluation(evaluation.summary())
    if args.plot:
        save_plot(evaluation, args.plot)


def _judge_model(args: argparse.Namespace, progress: Progress) -> Evaluation:
    if args.recipe or args.set or args.by == "study":
        raise UsageError("A finished model is not trained again. Drop the recipe, --set and --by.")
    return evaluate_model(load_model(args.model), _data(None, args, progress), progress)


def _judge_recipe(args: argparse.Namespace, progress: Progress) -> Evaluation:
    recipe = options.chosen_recipe(args.recipe, args)
    parameters = options.chosen_parameters(recipe, args)
    return cross_validate(
        recipe,
        _data(recipe, args, progress),
        parameters=parameters,
        folds=args.folds,
        repeats=args.repeats,
        seed=args.seed,
        by=args.by,
        progress=progress,
    )


def _data(recipe: Recipe | None, args: argparse.Namespace, progress: Progress) -> Dataset:
    data = options.chosen_data(recipe, args, progress)
    return shuffle_labels(data, args.seed) if args.shuffle_labels else data
