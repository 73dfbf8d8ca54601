"""Every kernel gives the bytes that TFLite Micro gives."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from edge.engine import OPERATORS
from firmware_tools.compiler import compile_graph
from firmware_tools.kernel_build import packaged_kernel
from host_sdk import model
from tests.support.engine import UNITS, run_jobs, run_sanitized, wrong_cases
from tests.support.graphs import FAMILIES, Net, oracle, random_inputs, random_model
from tests.support.timelines import random_timeline_model, sliding_windows

FIXTURES = Path(__file__).parents[2] / "fixtures" / "engine"
SEEDS = 12
TIMELINES = 120
# A gap breaks the run of windows after the fourth.
CONTINUES = (False, True, True, True, False, True)


def _stacked(net, images):
    return net.reshape(net.input((1, images, 5, 4, 3)), (images, 5, 4, 3))


def _dead_channels(net, name):
    """Training leaves channels with tiny scales and huge biases; others here have huge scales."""
    x, axis = net.input((1, 9, 1, 8), scale=1.0), 0 if name == "CONV_2D" else 3
    shape = (8, 3, 1, 8) if axis == 0 else (1, 3, 1, 8)
    scales = [1e-12, 3e-10, 2e-8, 5e-8, 0.3, 0.75, 3.0, 40.0]
    data = net.rng.integers(-1, 2, shape, np.int8)
    weights = net.tensor(shape, scales, 0, quantized_axis=axis, data=data)
    data = np.array([2**30, 2**31 - 9999, 9999 - 2**31, 2**30 + 5, 3, -2, 1, 0], np.int32)
    bias = net.tensor((8,), scales, 0, dtype="int32", data=data)
    options = {"stride": (1, 1), "dilation": (1, 1), "padding": "SAME", "activation": "NONE"}
    return net.apply(name, (x, weights, bias), net.tensor(x.shape, 1.0), **options)


# What small random graphs miss: split instructions, long batches, and rare shapes.
SPECIAL = {
    "conv with dead channels": lambda net: _dead_channels(net, "CONV_2D"),
    "depthwise with dead channels": lambda net: _dead_channels(net, "DEPTHWISE_CONV_2D"),
    "dense split by channel": lambda net: net.dense(net.input((1, 701)), 203),
    "conv split by channel": lambda net: net.conv(net.input((1, 5, 1, 90)), 231, (5, 1)),
    "mean split by channel": lambda net: net.mean(net.input((1, 900, 1, 35)), (1, 2)),
    "depthwise split by channel": lambda net: net.depthwise(
        net.input((1, 300, 1, 21)), (300, 1), 3, padding="VALID"
    ),
    "wide depthwise": lambda net: net.depthwise(net.input((1, 6, 1, 70)), (3, 1)),
    "wide add": lambda net: net.combine("ADD", net.input((1, 3, 301)), net.constant((301,))),
    "wide lstm": lambda net: net.lstm(net.input((1, 3, 18)), 71),
    "lstm of two sequences": lambda net: net.lstm(net.reshape(net.input((1, 30)), (2, 5, 3)), 4),
    "many classes": lambda net: net.softmax(net.input((1, 2, 300))),
    "conv of three images": lambda net: net.conv(_stacked(net, 3), 5, (2, 3)),
    "mean of separate axes": lambda net: net.mean(net.input((1, 3, 4, 5)), (1, 3)),
    "four axes that don't merge": lambda net: net.slice(
        _stacked(net, 4), np.s_[1::2, 1::2, :3, 1:]
    ),
    "dense of a constant": lambda net: net.combine(
        "ADD", net.input((1, 5)), net.dense(net.constant((1, 7)), 5)
    ),
}


def _case(content, seed, count=5):
    graph = model.read_graph(content)
    inputs = random_inputs(graph, seed, count)
    return (compile_graph(graph).content, inputs, [False] * count), oracle(content, inputs)


def _streamed_case(content, hop, seed):
    graph = model.read_graph(content)
    inputs = [np.delete(x, 4, axis=0) for x in sliding_windows(graph, hop, 7, seed)]
    return (compile_graph(graph, hop).content, inputs, CONTINUES), oracle(content, inputs)


@cache
def cases():
    found = {
        (family, seed): _case(random_model(family, seed), seed)
        for seed in range(SEEDS)
        for family in FAMILIES
    }
    for seed in range(TIMELINES):
        found["timeline", seed] = _streamed_case(*random_timeline_model(seed), seed)
    for name, build in SPECIAL.items():
        net = Net(0)
        found[name, 0] = _case(net.model(build(net)), 0, count=3)
    # Sweeps, for errors of one value in thousands. Their seed keeps them from the slowest units.
    net = Net(1)
    found["long lstm", 9] = _case(net.model(net.lstm(net.input((1, 12, 9)), 150)), 0, count=60)
    pairs = list(np.mgrid[-128:128, -128:128].astype(np.int8).reshape(2, 1, -1))
    for name in ("ADD", "SUB", "MUL"):
        net = Net(2)
        content = net.model(net.combine(name, net.input((1, 65536)), net.input((1, 65536))))
        plan = compile_graph(model.read_graph(content)).content
        found[f"every pair for {name}", 9] = (plan, pairs, [False]), oracle(content, pairs)
    # Random Keras networks as TensorFlow's own converter writes them.
    for name in ("conv1d", "conv2d", "bilstm", "stacked-lstm"):
        found[name, 0] = _streamed_case((FIXTURES / f"{name}.tflite").read_bytes(), 4, 0)
    return found


def check(run, seeds=TIMELINES):
    chosen = {name: case for name, case in cases().items() if name[1] < seeds}
    outputs = run([job for job, _ in chosen.values()])
    assert wrong_cases(outputs, {name: wanted for name, (_, wanted) in chosen.items()}) == []


@pytest.mark.parametrize(("unit", "kernel"), UNITS)
def test_each_unit_matches_tflite_micro(unit, kernel, tmp_path):
    slow = (unit, kernel) == ("cortex-m4", "portable")
    check(lambda jobs: run_jobs(unit, kernel, jobs, tmp_path), 3 if slow else TIMELINES)


def test_the_c_kernel_is_clean_under_the_sanitizers():
    check(run_sanitized)


@pytest.mark.parametrize("architecture", ["armv6m", "armv7m", "armv7emdp"])
def test_the_other_arm_kernels_match(architecture, tmp_path):
    """A Cortex-M4 runs them all: the Cortex-M7's differs only in a floating point that it lacks."""
    module = bytearray(packaged_kernel(architecture).read_bytes())
    module[2] = packaged_kernel("armv7emsp").read_bytes()[2]
    (tmp_path / "gaitbelt_kernel.mpy").write_bytes(module)
    check(lambda jobs: run_jobs("cortex-m4", "native", jobs, tmp_path, bundled=False), 6)


def test_the_host_accepts_just_what_the_unit_runs():
    assert set(OPERATORS) == set(model.OPERATORS)
    assert set(OPERATORS) - {"LOOP"} <= set(FAMILIES)


def test_a_plan_of_format_1_still_runs(kind, tmp_path):
    plan = (FIXTURES / "plan-1.bin").read_bytes()
    (_, inputs, continues), wanted = cases()["conv1d", 0]
    kernel = "portable" if kind == "python" else "native"
    outputs = run_jobs(kind, kernel, [(plan, inputs, continues)], tmp_path)
    assert np.array_equal(outputs, wanted.ravel())
