"""Flashes each paper's network and runs it: python -m benchmarks.paper_models [RECIPE...]

Each is trained for two batches, which settles its size and cost but not its accuracy. A network
goes to the smallest board that takes it: an emulated Cortex-M4, or the `linux` board. The unit's
outputs for a simulated walk are compared with the host's.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from boards.budgets import BUDGETS, REFERENCE
from firmware_tools.flashing import check_budget
from firmware_tools.model_image import build_image
from host_sdk.errors import ModelError
from host_sdk.model import Model, classify
from quantize.papers import PAPERS
from quantize.recipes import list_recipes
from tests.support.papers import barely_trained, raw_walk, run_on_unit


def fits_reference(model: Model) -> bool:
    budget = BUDGETS[REFERENCE]
    if len(model.content) > 4 * budget["flash_bytes"]:
        return False
    try:
        image = build_image(model)
        check_budget(model, image, REFERENCE, budget["ram_bytes"], budget["flash_bytes"])
    except ModelError:
        return False
    return True


def main(names: list[str]) -> None:
    print("| recipe | weights | board | RAM | flash | windows | largest difference, int8 steps |")
    print("|---|--:|---|--:|--:|--:|--:|")
    for name in names or [r.name for r in list_recipes() if r.name.split("-")[0] in PAPERS]:
        network, _, model = barely_trained(name)
        walk = raw_walk(name.split("-")[0])
        board, kind = (REFERENCE, "cortex-m4") if fits_reference(model) else ("linux", "python")
        with tempfile.TemporaryDirectory() as folder:
            flashed, on_unit = run_on_unit(model, walk, Path(folder), board, kind)
        on_host = classify(model, walk)
        np.testing.assert_array_equal(on_unit.ends, on_host.ends)
        difference = np.abs(on_unit.outputs.astype(int) - on_host.outputs).max()
        sizes = f"{flashed.ram_bytes:,} | {flashed.flash_bytes:,}"
        print(
            f"| `{name}` | {network.count_params():,} | {board} | {sizes} | {on_host.windows} |"
            f" {difference} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
