"""What a model costs, and what it answers, on the engine of a virtual unit."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.budgets import BUDGETS
from firmware_tools.compiler import Plan, compile_model
from firmware_tools.model_image import build_image
from firmware_tools.virtual.interpreter import LARGEST_HEAP_BYTES, check_kind, run_script
from host_sdk.errors import ModelError
from host_sdk.model import Model
from host_sdk.progress import Progress, no_progress

_SPARE_HEAP_BYTES = 512 << 10
_BATCH_INSTRUCTIONS = 500_000_000  # between reports of progress
_QUICK_INSTRUCTIONS = 100_000_000  # too few to report on
_BATCH_BYTES = 32 << 20
_PORTABLE_SLOWDOWN = 50
_SLOWEST_INSTRUCTIONS_PER_S = 2_000_000  # a busy computer's emulator; only for the time limit

# Functions, because a module's globals cost more to look up than the firmware's locals do.
_SCRIPT = """
from edge.engine import Engine

def load(size):
    plan = bytearray(size)
    with open("plan.bin", "rb") as file:
        file.readinto(plan)
    return Engine(plan)

def infer(engine, continues, clock):
    start = clock()
    engine.begin(continues)
    while not engine.step():
        pass
    return clock() - start

def answer(engine, count):
    with open("inputs.bin", "rb") as inputs, open("outputs.bin", "wb") as outputs:
        for _ in range(count):
            for view in engine.inputs:
                inputs.readinto(view)
            infer(engine, False, int)
            outputs.write(engine.output)

def fill(engine):
    with open("inputs.bin", "rb") as inputs:
        for view in engine.inputs:
            inputs.readinto(view)

def longest_slice(engine, clock):
    engine.begin(False)
    longest, finished = 0, False
    while not finished:
        start = clock()
        finished = engine.step()
        spent = clock() - start
        longest = max(longest, spent)
    return longest

def count(engine, layers, streams):
    import emulator
    clock = emulator.instructions
    modes = (False, True) if streams else (False,)
    fill(engine)
    longest = longest_slice(engine, clock)
    start = clock()
    reading = clock() - start  # what it costs to read the clock
    totals, parts = [], []
    for continues in modes:
        fill(engine)
        totals.append(infer(engine, continues, clock) - reading)
    for continues in modes:
        engine.confine(0, 0)
        call = infer(engine, continues, clock)
        fill(engine)
        parts.append([])
        for start, end in layers:
            engine.confine(start, end)
            parts[-1].append(max(infer(engine, continues, clock) - call, 0))
    print([totals, parts, longest - reading])
"""


@dataclass(frozen=True)
class Counts:
    """Emulated Cortex-M4 instructions, not cycles. Totals include the calls from MicroPython."""

    window: int
    hop: int
    longest_slice: int
    layers: tuple[int, ...]
    hop_layers: tuple[int, ...]


@dataclass(frozen=True)
class Fit:
    board: str
    ram_bytes: int
    ram_budget_bytes: int
    flash_bytes: int
    flash_budget_bytes: int

    @property
    def fits(self) -> bool:
        ram_fits = self.ram_bytes <= self.ram_budget_bytes
        return ram_fits and self.flash_bytes <= self.flash_budget_bytes


@dataclass(frozen=True)
class Profile:
    plan: Plan
    kernel: str
    # Where the model has metadata, these include the front end and the rest of the image.
    ram_bytes: int
    flash_bytes: int
    boards: tuple[Fit, ...]
    counts: Counts | None  # only cortex-m4 counts
    outputs: NDArray[np.int8]


def profile_model(
    model: Model,
    kind: str,
    inputs: Sequence[NDArray[np.int8]] | None = None,
    *,
    hop: int | None = None,
    native: bool = True,
    progress: Progress = no_progress,
) -> Profile:
    """`inputs` has an array of windows for each of the model's; without, one window of noise."""
    check_kind(kind)
    plan = compile_model(model, hop)
    if kind == "cortex-m4" and _heap_bytes(plan) > LARGEST_HEAP_BYTES:
        raise ModelError(
            f"The model needs {plan.ram_bytes:,} bytes of RAM, more than the emulated Cortex-M4's"
            f" {LARGEST_HEAP_BYTES >> 20} MiB can spare. Use `--kind micropython` or `python`."
        )
    random = np.random.default_rng(0)
    noise = [random.integers(-128, 128, (1, x.size), np.int8) for x in model.graph.inputs]
    with tempfile.TemporaryDirectory() as folder:
        bench = _Bench(plan, kind, native, Path(folder))
        windows = noise if inputs is None else inputs
        if bench.cost * len(windows[0]) < _QUICK_INSTRUCTIONS:
            progress = no_progress
        outputs = bench.answer(windows, progress)
        counts = bench.count(noise, progress) if kind == "cortex-m4" else None

    shape = model.graph.outputs[0].shape
    outputs = outputs.reshape(-1, *(shape[1:] if len(shape) > 1 and shape[0] == 1 else shape))
    needs = _needs(model, plan)
    boards = []
    for board, budget in BUDGETS.items():
        ram_bytes, flash_bytes = needs[budget["engine"]]
        boards.append(
            Fit(board, ram_bytes, budget["ram_bytes"], flash_bytes, budget["flash_bytes"])
        )
    return Profile(plan, bench.kernel, *needs["plan"], tuple(boards), counts, outputs)


def _needs(model: Model, plan: Plan) -> dict[str, tuple[int, int]]:
    """RAM and flash for each kind of engine: what `flash-model` checks, as far as it is known."""
    if model.info is None:
        size = len(model.content)
        return {"plan": (plan.ram_bytes, len(plan.content)), "litert": (2 * size, size)}
    image = build_image(model, "litert")
    planned = build_image(model)
    wrapping_bytes = len(planned.content) - planned.body_bytes
    ram_bytes = plan.ram_bytes + model.info.front_end.ram_bytes()
    return {
        "plan": (ram_bytes, len(plan.content) + wrapping_bytes),
        "litert": (image.ram_bytes, len(image.content)),
    }


class _Bench:
    """A plan in a folder, and a unit's interpreter to run it."""

    def __init__(self, plan: Plan, kind: str, native: bool, folder: Path) -> None:
        self._plan, self._kind, self._native, self._folder = plan, kind, native, folder
        self.cost = sum(layer.estimated_instructions for layer in plan.layers) + 10_000
        self.cost *= 1 if native else _PORTABLE_SLOWDOWN
        self.kernel = ""
        (folder / "plan.bin").write_bytes(plan.content)

    def answer(self, inputs: Sequence[NDArray[np.int8]], progress: Progress) -> NDArray[np.int8]:
        total = len(inputs[0])
        window_bytes = sum(array[:1].size for array in inputs)
        batch = max(min(_BATCH_INSTRUCTIONS // self.cost, _BATCH_BYTES // (window_bytes + 1)), 1)
        outputs = []
        for first in range(0, max(total, 1), batch):
            progress("Running windows", first, total)
            count = min(batch, total - first)
            self._run(f"answer(engine, {count})", [x[first : first + count] for x in inputs], count)
            outputs.append(np.fromfile(self._folder / "outputs.bin", np.int8))
        progress("Running windows", total, total)
        return np.concatenate(outputs)

    def count(self, inputs: Sequence[NDArray[np.int8]], progress: Progress) -> Counts:
        progress("Counting instructions", 0, 1)
        layers = [layer.words for layer in self._plan.layers]
        printed = self._run(f"count(engine, {layers}, {self._plan.streams})", inputs, 5)
        totals, parts, longest = json.loads(printed)
        progress("Counting instructions", 1, 1)
        return Counts(totals[0], totals[-1], longest, tuple(parts[0]), tuple(parts[-1]))

    def _run(self, call: str, inputs: Sequence[NDArray[Any]], inferences: int) -> str:
        windows = (values.tobytes() for window in zip(*inputs, strict=True) for values in window)
        (self._folder / "inputs.bin").write_bytes(b"".join(windows))
        start = f"engine = load({len(self._plan.content)})\nprint(engine.kernel)"
        printed = run_script(
            self._kind,
            f"{_SCRIPT}\n{start}\n{call}\n",
            self._folder,
            timeout_s=120 + inferences * self.cost / _SLOWEST_INSTRUCTIONS_PER_S,
            heap_bytes=_heap_bytes(self._plan),
            native=self._native,
        )
        self.kernel, _, rest = printed.partition("\n")
        return rest


def _heap_bytes(plan: Plan) -> int:
    # The collector's tables take a share of the heap.
    return plan.ram_bytes * 33 // 32 + _SPARE_HEAP_BYTES
