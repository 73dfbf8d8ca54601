"""Show which inputs a model's decision rests on: zero them at random while its confidence holds."""

import argparse
from pathlib import Path

from gaitbelt.file_options import add_file_options, read_file_chunks
from gaitbelt.model_options import add_model_options, open_model
from gaitbelt.terminal import (
    add_json_option,
    bar,
    print_json,
    print_table,
    printable,
    progress_bars,
    warn,
)
from host_sdk.errors import UsageError
from host_sdk.explain import TRIES, Explanation, explain
from host_sdk.explain_drawing import draw_explanation

_LISTED = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    add = parser.add_argument
    add("file", metavar="FILE", help="a recording")
    add(
        "-o", "--output", type=Path, metavar="SVG", help="the drawing (default: NAME-explained.svg)"
    )
    add("--label", metavar="CLASS", help="explain this class (default: the recording's)")
    add("--at", type=float, metavar="SECONDS", help="where the window ends (default: the surest)")
    add(
        "--hold",
        type=float,
        metavar="P",
        help="the confidence to keep (default: its own, to 0.999)",
    )
    add("--tries", type=int, default=TRIES, metavar="N", help=f"at most (default: {TRIES})")
    add("--seed", type=int, default=0, help="another seed finds other inputs that are enough")
    add_json_option(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    drawing = args.output or Path(f"{Path(args.file).stem}-explained.svg")
    _check_output(drawing, [args.model, args.file, *args.with_files])
    model = open_model(args)
    options = {"label": args.label, "hold": args.hold, "tries": args.tries, "seed": args.seed}
    with progress_bars() as progress:
        chunks = read_file_chunks(args.file, args)
        found = explain(model, chunks, at_s=args.at, progress=progress, **options)
    partial = drawing.with_name(f"{drawing.name}.partial")
    partial.write_text(draw_explanation(found), encoding="utf-8")
    partial.replace(drawing)
    for warning in found.warnings:
        warn(warning)
    if args.json:
        print_json({"file": args.file, **found.to_dict(), "drawing": drawing})
    else:
        _print(found)
        print(f"Drawn in {printable(drawing)}")


def _check_output(drawing: Path, inputs: list[str]) -> None:
    if drawing.suffix.lower() != ".svg" or drawing.is_dir():
        raise UsageError(f"The drawing can't be {drawing}. Give a file name that ends in .svg.")
    if not drawing.parent.is_dir():
        raise UsageError(f"There is no folder {drawing.parent}. Create it, or choose another.")
    if any(drawing.resolve() == Path(name).resolve() for name in inputs):
        raise UsageError(f"{drawing} is also an input. Give the drawing another name.")


def _print(found: Explanation) -> None:
    print(f"In the window that ends at {found.end_s:.1f} s:\n{printable(found.summary())}")
    remaining = found.remaining()
    counts = [(signal.name, int(signal.kept.sum())) for signal in remaining[:_LISTED]]
    if counts:
        rows = [(name, bar(count / counts[0][1]), count) for name, count in counts]
        print_table(("signal", "", "values left"), rows)
    if len(remaining) > _LISTED:
        print(f"and {len(remaining) - _LISTED} more signals")
    if not found.minimal:
        print(f"Stopped after {found.tries:,} tries. With more --tries, fewer may remain.")
