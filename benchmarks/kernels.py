"""Measures the engine: python -m benchmarks.kernels [layers] [portable] [models] [heap]

Counts are instructions on an emulated Cortex-M4, not cycles. Weights are seeded noise.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from firmware_tools.profiling import Counts, profile_model
from firmware_tools.virtual.interpreter import run_script
from host_sdk.model import Model, Tensor, load_model, shipped_models
from tests.support.engine import tflite_micro_arena
from tests.support.nets import Net

# Each layer, and the instructions that CMSIS-NN (July 2026, GCC 12.2 -O2) needs on that emulator.
LAYERS: dict[str, tuple[Callable[[Net], Tensor], int]] = {
    "Conv1D, 250 × 16 → 16, kernel 5": (
        lambda net: net.conv(net.input((1, 1, 250, 16)), 16, (1, 5)),
        835_800,
    ),
    "Conv1D, 62 × 32 → 32, kernel 5": (
        lambda net: net.conv(net.input((1, 1, 62, 32)), 32, (1, 5)),
        654_400,
    ),
    "pointwise, 125 × 32 → 32": (
        lambda net: net.conv(net.input((1, 1, 125, 32)), 32, (1, 1)),
        349_160,
    ),
    "Conv2D 3 × 3, 125 × 4 × 16 → 32": (
        lambda net: net.conv(net.input((1, 125, 4, 16)), 32, (3, 3)),
        4_932_840,
    ),
    "depthwise, 125 × 32, kernel 5": (
        lambda net: net.depthwise(net.input((1, 1, 125, 32)), (1, 5)),
        348_800,
    ),
    "dense, 256 → 128": (lambda net: net.dense(net.input((1, 256)), 128), 68_960),
    "LSTM, 20 steps × 25 → 70": (lambda net: net.lstm(net.input((1, 20, 25)), 70), 1_815_920),
}
_HEAP_SCRIPT = """
import gc
gc.collect()
before = gc.mem_alloc()
import edge.engine
gc.collect()
print(edge.engine.KERNEL, gc.mem_alloc() - before)
"""


def layer_model(name: str) -> Model:
    net = Net(0)
    return Model.from_bytes(net.model(LAYERS[name][0](net)))


def _count(model: Model, native: bool = True) -> tuple[Counts, int, int]:
    """The instructions, the MACs and the arena's bytes."""
    profile = profile_model(model, "cortex-m4", native=native)
    assert profile.counts
    macs = sum(layer.macs for layer in profile.plan.layers)
    return profile.counts, macs, profile.plan.arena_bytes


def _row(*cells: object) -> None:
    print("|", " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells), "|")


def layers() -> None:
    _row("layer", "CMSIS-NN", "engine", "ratio", "per MAC", "longest slice", "arena", "TFLM's")
    for name, (_, theirs) in LAYERS.items():
        model = layer_model(name)
        counts, macs, arena = _count(model)
        ratios = (f"{counts.window / theirs:.2f}", f"{counts.window / macs:.2f}")
        arenas = (arena, tflite_micro_arena(model.content))
        _row(name, theirs, counts.window, *ratios, counts.longest_slice, *arenas)


def portable() -> None:
    _row("layer", "portable kernel", "per MAC", "longest slice")
    for name in LAYERS:
        counts, macs, _ = _count(layer_model(name), native=False)
        _row(name, counts.window, f"{counts.window / macs:.0f}", counts.longest_slice)


def models() -> None:
    _row("model", "MACs", "window", "hop", "ratio", "longest slice", "arena", "TFLM's")
    for name in shipped_models():
        model = load_model(name)
        counts, macs, arena = _count(model)
        hop = (counts.hop, f"{counts.hop / counts.window:.2f}")
        arenas = (arena, tflite_micro_arena(model.content))
        _row(name, macs, counts.window, *hop, counts.longest_slice, *arenas)


def heap() -> None:
    _row("kernel", "heap bytes")
    for native in (True, False):
        with tempfile.TemporaryDirectory() as folder:
            kernel, size = run_script(
                "cortex-m4", _HEAP_SCRIPT, Path(folder), native=native
            ).split()
        _row(kernel, int(size))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (layers, portable, models, heap)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    for chosen in parser.parse_args().parts or parts:
        if chosen not in parts:
            parser.error(f"there is no part {chosen!r}")
        parts[chosen]()
        print()
