"""What TensorFlow 2.22's converter makes of small networks with random weights."""

from pathlib import Path

import numpy as np
import pytest

from firmware_tools.compiler import compile_graph
from host_sdk.errors import ModelError
from host_sdk.model import Model, load_model, write_graph
from tests.support.engine import run_jobs, wrong_cases
from tests.support.graphs import Net, oracle, random_inputs
from tests.support.needs import need_module

FIXTURES = Path(__file__).parents[2] / "fixtures" / "converted"
EXACT = ("grouped-conv2d", "gru-step", "lone-relu", "slices", "stack-and-split", "time-distributed")
# Their shapes are worked out while they run, which TFLite Micro can't do.
OPEN_SHAPES = ("dense-over-time", "time-in-the-batch")


def fixture(name):
    return load_model(FIXTURES / f"{name}.tflite")


def test_each_unit_gives_tflite_micros_bytes(kind, tmp_path):
    jobs, wanted = [], {}
    for name in EXACT + OPEN_SHAPES:
        model = fixture(name)
        inputs, rewritten = random_inputs(model.graph, 0, 6), write_graph(model.graph)
        wanted[name] = oracle(model.content if name in EXACT else rewritten, inputs)
        assert len(np.unique(wanted[name])) > 5
        assert np.array_equal(model.run(inputs), wanted[name])
        assert np.array_equal(oracle(rewritten, inputs), wanted[name])
        jobs.append((compile_graph(model.graph).content, inputs, [False] * 6))
    kernel = "portable" if kind == "python" else "native"
    assert wrong_cases(run_jobs(kind, kernel, jobs, tmp_path), wanted) == []


@pytest.mark.parametrize("name", OPEN_SHAPES)
def test_open_shapes_are_those_that_litert_works_out(name):
    litert, model = need_module("ai_edge_litert.interpreter"), fixture(name)
    interpreter = litert.Interpreter(
        model_content=model.content, experimental_op_resolver_type=litert.OpResolverType.BUILTIN_REF
    )
    interpreter.allocate_tensors()
    [windows] = random_inputs(model.graph, 0, 6)
    for window, ours in zip(windows, model.run(windows), strict=True):
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], window[None])
        interpreter.invoke()
        [theirs] = interpreter.get_tensor(interpreter.get_output_details()[0]["index"])
        np.testing.assert_allclose(ours.astype(int), theirs, atol=1)  # it rounds dense layers once


def test_a_lone_relu_for_every_value_at_many_scales():
    every_value = [np.arange(-128, 128, dtype=np.int8)[None]]
    for seed in range(60):
        net = Net(seed, extreme=seed % 2)
        content = net.model(net.apply("RELU", [net.input((1, 256))], net.tensor((1, 256))))
        outputs = Model.from_bytes(content).run(every_value)
        assert np.array_equal(outputs, oracle(content, every_value))


@pytest.mark.parametrize(
    ("name", "message"),
    [("lone-relu6", "uses RELU6, .*plain ReLU"), ("dilated-open-batch", "SPACE_TO.*batch_size=1")],
)
def test_what_tflite_micro_gets_wrong_is_refused(name, message):
    with pytest.raises(ModelError, match=message):
        fixture(name)


def test_a_softmax_past_its_limit_is_not_called_corrupt():
    net = Net(0)
    with pytest.raises(ModelError, match="SOFTMAX over 512 values, and the limit is 511"):
        Model.from_bytes(net.model(net.softmax(net.input((1, 512)))))
