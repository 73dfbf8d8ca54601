"""Show what a model costs, layer by layer, and whether it fits each board.

Takes any int8 .tflite. With --kind cortex-m4 the instructions are counted on the emulator; they are
not cycles. With --input and --output, the unit's engine also answers windows of your own.
"""

import argparse
import math
import tokenize
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_tools.profiling import Profile, profile_model
from firmware_tools.virtual.interpreter import KINDS
from gaitbelt import terminal
from host_sdk.errors import UsageError
from host_sdk.files.writers import write_whole
from host_sdk.model import Tensor, load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .tflite file or a shipped model's name")
    parser.add_argument("--kind", choices=KINDS, default="python", help="default: python")
    parser.add_argument(
        "--input",
        type=Path,
        action="append",
        metavar="X.npy",
        help="int8 windows, one a row of the first axis; repeat for a model with several inputs",
    )
    parser.add_argument("--output", type=Path, metavar="Y.npy", help="where their int8 outputs go")
    parser.add_argument(
        "--hop",
        type=int,
        metavar="ROWS",
        help="rows of the input from one window to the next (default: the model's own hop)",
    )
    parser.add_argument(
        "--portable", action="store_true", help="use the kernel of boards without a native module"
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    model = load_model(args.model)
    inputs = _read_inputs(args.input, model.graph.inputs) if args.input else None
    if args.output:
        _check_output(args.output, args.input, Path(args.model))
    with terminal.progress_bars() as progress:
        profile = profile_model(
            model, args.kind, inputs, hop=args.hop, native=not args.portable, progress=progress
        )
    if args.output:
        write_whole([args.output], lambda path: _save(path, profile.outputs))
    summary = _summary(profile, args.kind)
    if args.json:
        terminal.print_json(summary)
        return
    _show(summary)
    if args.output:
        print(f"\nWrote {len(profile.outputs):,} outputs to {terminal.printable(args.output)}.")


def _read_inputs(paths: list[Path], tensors: tuple[Tensor, ...]) -> list[NDArray[np.int8]]:
    if len(paths) != len(tensors):
        # TensorFlow's converter may put them in another order than Keras had.
        order = ", then ".join(f"{tensor.name} {tensor.shape}" for tensor in tensors)
        raise UsageError(
            f"The model has {len(tensors)} input{'s' * (len(tensors) > 1)}: {order}. Give --input"
            " once for each, in that order."
        )
    arrays = [_read_windows(path, tensor) for path, tensor in zip(paths, tensors, strict=True)]
    if len({len(array) for array in arrays}) > 1:
        counts = " and ".join(str(len(array)) for array in arrays)
        raise UsageError(f"The inputs hold {counts} windows. Give each the same number.")
    return arrays


def _read_windows(path: Path, tensor: Tensor) -> NDArray[np.int8]:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError, OverflowError, SyntaxError, tokenize.TokenError):
        raise UsageError(
            f"{path} is not a whole .npy file of numbers. Save the windows with numpy.save."
        ) from None
    # Axes of one don't change the order of the values, but a transposed window would.
    wanted = _long_axes(tensor.shape)
    has_rows = array.ndim and _long_axes(array.shape[1:]) in (wanted, [tensor.size])
    if not has_rows and _long_axes(array.shape) != wanted:
        raise UsageError(
            f"{path} has shape {array.shape}, but the model takes windows of"
            f" {tensor.shape[1:] or tensor.shape}. Give one window a row of the first axis."
        )
    fits_int8 = array.dtype.kind == "i" and (
        array.itemsize == 1 or not array.size or -128 <= array.min() <= array.max() <= 127
    )
    if not fits_int8:
        raise UsageError(
            f"{path} holds {array.dtype} values that are not int8. Quantize them as"
            f" clip(round(x / {tensor.scale:.9g}) {'+-'[tensor.zero_point < 0]}"
            f" {abs(tensor.zero_point)}, -128, 127), and save them as int8."
        )
    windows = array.astype(np.int8, copy=False)
    return windows if has_rows else windows.reshape(1, -1)


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def _check_output(output: Path, inputs: list[Path] | None, model: Path) -> None:
    if not inputs:
        raise UsageError("--output holds the answers to windows. Give them with --input.")
    if output.is_dir():
        raise UsageError(f"{output} is a folder. Name a file in it.")
    if output.exists() and any(x.exists() and output.samefile(x) for x in [*inputs, model]):
        raise UsageError(f"{output} is one of the files to read. Choose another --output.")


def _save(path: Path, outputs: NDArray[np.int8]) -> None:
    with path.open("wb") as file:  # given a name, numpy would add .npy to it
        np.save(file, outputs)


def _summary(profile: Profile, kind: str) -> dict[str, Any]:
    plan, counts = profile.plan, profile.counts
    layers = [
        {key: value for key, value in asdict(layer).items() if key != "words"}
        for layer in plan.layers
    ]
    totals = ("macs", "hop_macs", "estimated_instructions", "estimated_hop_instructions")
    summary = {
        "kind": kind,
        "kernel": profile.kernel,
        "ram_bytes": profile.ram_bytes,
        "flash_bytes": profile.flash_bytes,
        "plan_bytes": len(plan.content),
        "arena_bytes": plan.arena_bytes,
        "kept_bytes": plan.kept_bytes,
        "streams": plan.streams,
        **{key: sum(layer[key] for layer in layers) for key in totals},
    }
    if counts:
        summary["instructions"], summary["hop_instructions"] = counts.window, counts.hop
        summary["longest_slice_instructions"] = counts.longest_slice
        for layer, window, hop in zip(layers, counts.layers, counts.hop_layers, strict=True):
            layer["instructions"], layer["hop_instructions"] = window, hop
    boards = [{**asdict(fit), "fits": fit.fits} for fit in profile.boards]
    return summary | {"layers": layers, "boards": boards}


def _show(summary: dict[str, Any]) -> None:
    counted = "instructions" in summary
    prefix = "" if counted else "estimated_"
    window_key, hop_key = f"{prefix}instructions", f"{prefix}hop_instructions"
    columns = {"MACs": "macs", "instructions": window_key, "per hop": hop_key}
    columns |= {"arena": "ram_bytes", "flash": "flash_bytes"}
    if not summary["streams"]:
        del columns["per hop"]
    window, hop = max(summary[window_key], 1), summary[hop_key]
    terminal.print_table(
        ("layer", "output", *columns, "share"),
        [
            (
                layer["name"],
                "×".join(map(str, _long_axes(layer["shape"]))) or "1",
                *(f"{layer[key]:,}" for key in columns.values()),
                _share(layer[window_key] / window),
            )
            for layer in summary["layers"]
        ],
    )
    per_mac = f", {window / summary['macs']:.2f} a MAC" if summary["macs"] else ""
    print()
    terminal.print_fields(
        {
            "whole window": f"{window:,} instructions{per_mac}",
            "each hop": f"{hop:,} instructions, {hop / window:.2f} of a window"
            if summary["streams"]
            else "a whole window: no work is shared (see --hop, and docs/engine.md)",
            "longest slice": f"{summary['longest_slice_instructions']:,}" if counted else None,
            "instructions are": f"counted on an emulated Cortex-M4, {summary['kernel']} kernel;"
            " not cycles"
            if counted
            else "estimates for a Cortex-M4's native kernel; --kind cortex-m4 counts them",
            "RAM": f"{summary['ram_bytes']:,} bytes, of which the plan {summary['plan_bytes']:,}"
            f" and the arena {summary['arena_bytes']:,}",
            "flash": f"{summary['flash_bytes']:,} bytes",
        }
    )
    print()
    terminal.print_table(
        ("board", "fits", "RAM", "flash"),
        [
            (
                fit["board"],
                "yes" if fit["fits"] else "no",
                _used(fit["ram_bytes"], fit["ram_budget_bytes"]),
                _used(fit["flash_bytes"], fit["flash_budget_bytes"]),
            )
            for fit in summary["boards"]
        ],
    )


def _share(share: float) -> str:
    return terminal.bar(share)[1::3]


def _used(needed: int, budget: int) -> str:
    return f"{math.ceil(100 * needed / budget):,}% of {budget >> 10:,} KiB"
