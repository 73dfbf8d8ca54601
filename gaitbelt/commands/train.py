"""Judge a recipe on unseen people, fit it to everyone, and write an int8 .tflite.

With `--folds 0` the judging is skipped, and the model states no accuracy.
"""

import argparse
from pathlib import Path

from gaitbelt import training_options as options
from gaitbelt.evaluation_output import print_evaluation, save_plot
from gaitbelt.terminal import print_json, print_table, printable, progress_bars, warn
from quantize.recipes import get_recipe, list_recipes
from quantize.training import train


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recipe", nargs="?", help="default with --data: general")
    parser.add_argument("--list", action="store_true", help="show recipes, or one's parameters")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: RECIPE.tflite")
    parser.add_argument("--name", help="what a unit calls the model; default: the file's name")
    options.add_training_options(parser, repeats=1)


def run(args: argparse.Namespace) -> None:
    if args.list:
        return _list(args)
    recipe = options.chosen_recipe(args.recipe, args)
    parameters = options.chosen_parameters(recipe, args)
    output = args.output or Path(f"{recipe.name}.tflite")
    options.check_output(output, ("tflite",))
    options.check_plot(args)
    with progress_bars() as progress:
        trained = train(
            recipe,
            options.chosen_data(recipe, args, progress),
            parameters=parameters,
            seed=args.seed,
            folds=args.folds,
            repeats=args.repeats,
            name=args.name or output.stem,
            progress=progress,
        )
    trained.save(output)
    for warning in trained.warnings:
        warn(warning)
    if args.plot and trained.evaluation:
        save_plot(trained.evaluation, args.plot)
    elif args.plot:
        warn(f"{args.plot} was not drawn, because there is no evaluation.")
    if args.json:
        return print_json({"path": output, **trained.to_dict()})
    if trained.evaluation:
        print_evaluation(trained.evaluation.summary())
    else:
        print(f"No accuracy is stated. {printable(trained.no_accuracy)}")
    print(f"int8 and float pick the same class in {trained.agreement:.1%} of training windows.")
    print(f"Wrote {printable(output)} ({len(trained.content):,} bytes). `flash-model` installs it.")


def _list(args: argparse.Namespace) -> None:
    recipes = [get_recipe(args.recipe)] if args.recipe else list_recipes()
    if args.json:
        print_json(
            [{"name": r.name, "summary": r.summary, "parameters": r.parameters()} for r in recipes]
        )
    elif args.recipe:
        print_table(("parameter", "default"), recipes[0].parameters().items())
    else:
        print_table(("recipe", ""), [(recipe.name, recipe.summary) for recipe in recipes])
