"""The options of every command that takes a model."""

import argparse
from dataclasses import replace
from pathlib import Path

from host_sdk.errors import UsageError
from host_sdk.model import Model, describe, load_model, with_info


def add_model_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .tflite file or a shipped model's name")
    add_description_options(parser, "for an int8 .tflite from elsewhere", "any")


def add_description_options(parser: argparse.ArgumentParser, title: str, usual_rate: str) -> None:
    group = parser.add_argument_group(title)
    group.add_argument(
        "--channels",
        type=_names,
        metavar="A,B,...",
        help="what the input's last axis holds, in order: names, NAME:UNIT, left_force_1..8,"
        " `insoles` for all 16 sensors, or an IMU's site such as `waist`",
    )
    group.add_argument("--classes", type=_names, metavar="A,B,...", help="the outputs, in order")
    group.add_argument(
        "--model-rate",
        type=float,
        metavar="HZ",
        help=f"the rate it was trained at (default: {usual_rate})",
    )
    group.add_argument(
        "--hop", type=int, metavar="SAMPLES", help="between windows (default: a fifth of one)"
    )


def open_model(args: argparse.Namespace) -> Model:
    """The model that the arguments name, with metadata: its own, or made from the options."""
    model = load_model(args.model)
    if model.info is None:
        if not args.channels or not args.classes:
            shapes = " and ".join(str(tensor.shape) for tensor in model.graph.inputs)
            raise UsageError(
                f"{args.model} doesn't say which channels it reads or what its classes are. It"
                f" takes {shapes} and gives {model.graph.outputs[0].shape}. Give --channels and"
                " --classes, each as names with commas between."
            )
        name = Path(args.model).stem
        return describe(model, args.channels, args.classes, args.model_rate, args.hop, name)
    if args.channels or args.classes or args.model_rate is not None:
        raise UsageError(
            f"{args.model} states its own channels, classes and rate. Leave out --channels,"
            " --classes and --model-rate."
        )
    if args.hop is None:
        return model
    spec = model.info.front_end
    if args.hop % spec.decimate:
        raise UsageError(f"Give a --hop that is a multiple of {spec.decimate} for this model.")
    spec = replace(spec, hop=args.hop // spec.decimate)
    return with_info(model, replace(model.info, front_end=spec))


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
