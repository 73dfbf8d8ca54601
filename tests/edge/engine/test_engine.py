"""The engine's promises to the unit: no allocation, a known size, short slices, a fallback."""

import numpy as np
import pytest

from edge.engine import Engine, portable
from firmware_tools.compiler import compile_graph
from firmware_tools.kernel_build import packaged_kernel
from firmware_tools.profiling import profile_model
from firmware_tools.virtual.interpreter import run_script
from host_sdk.model import Model, read_graph, run_graph
from tests.support.engine import UNITS
from tests.support.graphs import FAMILIES, Net, random_model
from tests.support.needs import need_kind
from tests.support.timelines import sliding_windows

LOCKED_HEAP = """
import gc, micropython
from edge.engine import Engine

def run(file, size):
    gc.collect()
    before = gc.mem_alloc()
    plan = bytearray(size)
    file.readinto(plan)
    engine = Engine(plan)
    gc.collect()
    held = gc.mem_alloc() - before
    micropython.heap_lock()
    for continues in (False, True):
        engine.begin(continues)
        while not engine.step():
            pass
    micropython.heap_unlock()
    return held

with open("plans", "rb") as file:
    print(*[run(file, size) for size in %r])
"""


@pytest.mark.parametrize(("unit", "kernel"), UNITS[1:])
def test_inference_allocates_nothing_and_the_engine_holds_what_the_plan_says(
    unit, kernel, tmp_path
):
    graphs = [read_graph(random_model(family, seed)) for family in FAMILIES for seed in (0, 2)]
    plans = [compile_graph(graph, hop=2) for graph in graphs]
    (tmp_path / "plans").write_bytes(b"".join(plan.content for plan in plans))
    script = LOCKED_HEAP % [len(plan.content) for plan in plans]
    held = run_script(need_kind(unit), script, tmp_path, native=kernel == "native").split()
    spare = [plan.ram_bytes - int(size) for plan, size in zip(plans, held, strict=True)]
    assert min(spare) >= 0
    assert np.median(spare) < 256


def test_no_slice_is_long():
    net = Net(0)
    x = net.conv(net.input((1, 60, 6, 8)), 64, (3, 3))
    x = net.combine("ADD", x, net.depthwise(x, (3, 3)))
    x = net.conv(net.pool("AVERAGE_POOL_2D", x, (3, 3)), 300, (5, 2), padding="VALID")
    x = net.lstm(net.reshape(x, (1, -1, 300)), 16)
    model = Model.from_bytes(net.model(net.dense(net.reshape(x, (1, -1)), 3000)))
    counts = profile_model(model, need_kind("cortex-m4")).counts
    assert counts.longest_slice < 500_000 < counts.window / 10


@pytest.mark.parametrize("slices_done", [None, 0, 1])
def test_a_window_after_an_unfinished_one_is_computed_whole(slices_done, monkeypatch):
    monkeypatch.setattr("edge.engine._SLICE_COST", portable.SLICE_COST // 1000)
    net = Net(0)
    graph = net.graph(net.conv(net.input((1, 40, 1, 3)), 4, (3, 1)))
    [windows] = sliding_windows(graph, 5, 3, seed=0)
    engine = Engine(bytearray(compile_graph(graph, hop=5).content))

    def start(index):
        engine.inputs[0][:] = windows[index].tobytes()
        engine.begin(True)

    if slices_done is not None:
        start(0)
        while not engine.step():
            pass
        start(1)
        assert not any(engine.step() for _ in range(slices_done))
    start(2)
    while not engine.step():
        pass
    assert bytes(engine.output) == run_graph(graph, windows[2:]).tobytes()


@pytest.mark.parametrize("stray", ["another processor's", "another format's"])
def test_an_unusable_native_kernel_gives_way_to_the_portable_one(stray, tmp_path):
    if stray == "another processor's":
        (tmp_path / "gaitbelt_kernel.mpy").write_bytes(packaged_kernel("rv32imc").read_bytes())
    else:
        (tmp_path / "gaitbelt_kernel.py").write_text("PLAN_VERSION = 0\nrun = None\n")
    script = "from edge.engine import KERNEL\nprint(KERNEL)"
    assert run_script(need_kind("micropython"), script, tmp_path, native=False) == "portable\n"


def test_the_portable_kernel_is_not_loaded_beside_the_native_one(tmp_path):
    script = "import sys, edge.engine\nprint([m for m in sys.modules if 'portable' in m])"
    assert run_script(need_kind("cortex-m4"), script, tmp_path) == "[]\n"
