"""Turn a Keras 3 model into an int8 .tflite that `flash-model` installs.

The model takes windows of physical values, time first. Recordings like its training data set the
int8 ranges; where they are labelled with its classes, float and int8 accuracy are compared.
"""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

from gaitbelt.file_options import add_file_options, file_options, read_file
from gaitbelt.model_options import add_description_options
from gaitbelt.terminal import add_json_option, print_json, print_table, printable, progress_bars
from gaitbelt.training_options import check_output
from host_sdk.errors import UsageError
from host_sdk.model import ModelInfo
from host_sdk.model.foreign import model_name
from host_sdk.recording import Label, Recording
from quantize.datasets import load_dataset
from quantize.export import Comparison, compare_with_float, export_model
from quantize.export.plain import UNLABELLED, front_end_for, labelled_windows, load_network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, metavar="MODEL.keras")
    parser.add_argument("files", nargs="*", metavar="FILE", help="recordings to calibrate on")
    parser.add_argument(
        "--data", metavar="SOURCE", help="or a data set's name, a store or a folder"
    )
    parser.add_argument("--labels", type=Path, metavar="TABLE", help="of the files in that folder")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: MODEL.tflite")
    parser.add_argument("--name", help="what a unit calls the model; default: the file's name")
    add_json_option(parser)
    add_description_options(parser, "what the model takes and gives", "the first recording's")
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    if not args.channels or not args.classes:
        raise UsageError("Say what the model takes and gives, with --channels and --classes.")
    if not args.files and not args.data:
        raise UsageError("Give recordings to calibrate on, as files or with --data.")
    output = args.output or args.network.parent / f"{args.network.stem}.tflite"
    check_output(output, ("tflite",))
    network = load_network(args.network)
    recordings = _recordings(args)
    spec = front_end_for(network, recordings, args.channels, args.model_rate, args.hop)
    info = ModelInfo(args.name or model_name(output.stem), tuple(args.classes), spec)
    with progress_bars() as progress:
        windows, targets = labelled_windows(spec, recordings, info.classes, progress)
        progress("Quantizing", 0, 2)
        model = export_model(network, windows.inputs, info)
        progress("Quantizing", 1, 2)
        labelled = targets != UNLABELLED
        if labelled.any():
            inputs = windows.take(labelled).inputs
            comparison = compare_with_float(network, model, inputs, targets[labelled])
        else:
            comparison = compare_with_float(network, model, windows.inputs)
        progress("Quantizing", 2, 2)
    model.save(output)
    if args.json:
        facts = {"path": output, "bytes": len(model.content), "sha256": model.sha256}
        return print_json(facts | asdict(comparison))
    _show(comparison)
    print(f"Wrote {printable(output)} ({len(model.content):,} bytes). `flash-model` installs it.")


def _recordings(args: argparse.Namespace) -> list[Recording]:
    recordings = [read_file(path, args) for path in args.files]
    if args.data:
        with progress_bars() as progress:
            data = load_dataset(
                args.data, labels=args.labels, progress=progress, **file_options(args)
            )
        for walk in data.walks:
            whole = Label(walk.label, 0, len(walk.recording))
            recordings.append(replace(walk.recording, labels=(whole,)))
    return recordings


def _show(comparison: Comparison) -> None:
    if comparison.float_accuracy is None:
        print("No accuracy is stated: no window lies in a span labelled with one of the classes.")
    else:
        figures = (f"{comparison.float_accuracy:.1%}", f"{comparison.int8_accuracy:.1%}")
        print_table(("", "float", "int8"), [("accuracy by window", *figures)])
        print("That is on the calibration recordings. `gaitbelt evaluate` judges on unseen people.")
    print(
        f"int8 and float pick the same class in {comparison.agreement:.1%} of"
        f" {comparison.windows:,} windows; no probability differs by more than"
        f" {comparison.largest_difference:.3f}."
    )
