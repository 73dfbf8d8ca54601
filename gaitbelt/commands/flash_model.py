"""Install a model on a unit. The old model keeps running unless the new one passes every check."""

import argparse
from dataclasses import asdict
from pathlib import Path

from boards.budgets import BUDGETS, REFERENCE
from edge.image import IMAGE_MAGIC
from firmware_tools.flashing import FlashResult, check_budget, flash_model_blocking
from firmware_tools.keys import load_signing_key
from firmware_tools.model_image import build_image
from gaitbelt import terminal
from gaitbelt.model_options import add_model_options, open_model
from gaitbelt.unit_options import add_unit_options, open_unit
from host_sdk.errors import UsageError
from host_sdk.files.writers import write_whole
from host_sdk.model import Model

_OUTCOMES = {
    "installed": "{} passed its known answer and is running.",
    "already_installed": "{} is already running; nothing was sent.",
    "fits": "{} fits this unit. Nothing was sent: this was a dry run.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    add_unit_options(parser, required=False)
    parser.add_argument("--key", type=Path, help="sign the model with this private key")
    parser.add_argument("--dry-run", action="store_true", help="check, and print the budget")
    parser.add_argument(
        "--save-image",
        type=Path,
        metavar="FILE",
        help="write the MCUboot image for another SMP client to carry, instead of flashing",
    )
    parser.add_argument(
        "--board", choices=BUDGETS, default=REFERENCE, help="the board, where no unit is given"
    )
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    has_unit = bool(args.port or args.ble)
    if has_unit == bool(args.save_image) and (has_unit or not args.dry_run):
        raise UsageError("Give --port or --ble to flash a unit, or else --save-image.")
    model = open_model(args)
    if has_unit:
        with open_unit(args) as unit, terminal.progress_bars() as progress:
            options = {"key": args.key, "dry_run": args.dry_run, "progress": progress}
            result = flash_model_blocking(model, unit, **options)
        summary = _OUTCOMES[result.outcome].format(result.model)
    else:
        result, summary = _without_unit(model, args)
    if args.json:
        terminal.print_json(asdict(result))
        return
    rows = [
        (what, terminal.bar(used / budget), f"{used:,} of {budget:,} bytes")
        for what, used, budget in (
            ("RAM", result.ram_bytes, result.ram_budget_bytes),
            ("flash", result.flash_bytes, result.flash_budget_bytes),
        )
    ]
    terminal.print_table(("", "", ""), rows)
    print(terminal.printable(summary))


def _without_unit(model: Model, args: argparse.Namespace) -> tuple[FlashResult, str]:
    budget = BUDGETS[args.board]
    image = build_image(model, budget["engine"], args.key and load_signing_key(args.key))
    result = check_budget(model, image, args.board, budget["ram_bytes"], budget["flash_bytes"])
    if args.dry_run:
        return result, f"{result.model} fits the {args.board} board."
    if args.save_image.exists():
        with args.save_image.open("rb") as file:
            if file.read(len(IMAGE_MAGIC)) != IMAGE_MAGIC:
                raise UsageError(f"{args.save_image} exists and is no image. Choose another name.")

    def write(scratch: Path) -> None:
        scratch.write_bytes(image.content)

    write_whole([args.save_image], write)
    return result, f"Wrote {args.save_image}."
