import sys
import threading

import numpy as np
import pytest

from boards.linux.litert import LiteRtEngine
from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking
from host_sdk.model import classify, read_graph, run_graph
from host_sdk.store import Store
from tests.support.graphs import random_inputs, random_model
from tests.support.needs import need_module
from tests.support.units import small_model, walk


@pytest.fixture(autouse=True)
def litert():
    need_module("ai_edge_litert")


def begin(engine, window):
    for buffer, values in zip(engine.inputs, window, strict=True):
        buffer[:] = values.tobytes()
    engine.begin(False)


def finish(engine):
    while not engine.step():
        pass
    return np.frombuffer(engine.output, np.int8).astype(int)


@pytest.mark.parametrize(
    ("family", "steps"), [("CNN", 0), ("TWO_INPUTS", 0), ("STACKED_LSTM", 3), ("GRU", 3)]
)
def test_each_window_starts_afresh_and_agrees_with_the_host(family, steps):
    content = random_model(family, 0)
    graph = read_graph(content)
    inputs = random_inputs(graph, 0, 6)
    engine = LiteRtEngine(bytearray(content))
    for *window, expected in zip(*inputs, run_graph(graph, inputs), strict=True):
        begin(engine, window)
        assert np.abs(finish(engine) - expected.ravel()).max() <= steps


def test_a_long_inference_leaves_turns_for_sampling_and_can_be_abandoned(monkeypatch):
    content = random_model("CNN", 1)
    graph = read_graph(content)
    [windows] = random_inputs(graph, 0, 2)
    engine = LiteRtEngine(bytearray(content))
    release, invoke = threading.Event(), engine._interpreter.invoke
    monkeypatch.setattr(engine._interpreter, "invoke", lambda: (release.wait(), invoke()))
    begin(engine, [windows[0]])
    assert not engine.step()
    begin(engine, [windows[1]])
    assert not engine.step()
    release.set()
    first, second = run_graph(graph, windows).reshape(2, -1).tolist()
    assert finish(engine).tolist() == second != first


def test_without_a_runtime_the_error_names_the_package(monkeypatch):
    for package in ("ai_edge_litert", "tflite_runtime"):
        monkeypatch.setitem(sys.modules, f"{package}.interpreter", None)
    with pytest.raises(ImportError, match="litert extra"):
        LiteRtEngine(bytearray(random_model("CNN", 0)))


def test_a_virtual_linux_unit_classifies_as_the_host_does(tmp_path):
    store = Store(tmp_path / "store")
    with (
        VirtualUnit("python", tmp_path / "unit", replay=walk(), speed=0, board="linux") as virtual,
        blocking.connect(virtual.port) as unit,
    ):
        flash_model_blocking(small_model(), unit)
        assert unit.status().kernel == "litert"
        unit.start_recording()
        unit.wait_for_samples(len(walk()))
        unit.stop_recording()
        [stored] = unit.sync(store)
    predictions, expected = store.read(stored.id).predictions, classify(small_model(), walk())
    assert predictions.ends.tolist() == expected.ends.tolist() != []
    assert np.abs(predictions.outputs.astype(int) - expected.outputs).max() <= 1
