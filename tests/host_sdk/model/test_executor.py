"""The numpy executor against TFLite Micro itself."""

import numpy as np
import pytest

from host_sdk.errors import ModelError
from host_sdk.model import OPERATORS, check_graph, read_graph, run_graph
from tests.support.graphs import FAMILIES, Net, oracle, random_inputs, random_model


def agreed_outputs(content, inputs=None):
    graph = read_graph(content)
    check_graph(graph)
    inputs = inputs or random_inputs(graph, 0, 12)
    outputs = run_graph(graph, inputs)
    np.testing.assert_array_equal(outputs, oracle(content, inputs), strict=True)
    return outputs


@pytest.mark.parametrize("family", FAMILIES)
def test_random_graphs_give_tflite_micros_bytes(family):
    outputs = [agreed_outputs(random_model(family, seed)) for seed in range(18)]
    assert sum(len(np.unique(each)) > 3 for each in outputs) >= 10


def test_the_families_cover_every_operator():
    graphs = [read_graph(random_model(family, 0)) for family in FAMILIES]
    assert {operator.name for graph in graphs for operator in graph.walk()} == OPERATORS


@pytest.mark.parametrize("curve", [Net.logistic, Net.tanh])
def test_every_input_of_the_curves_at_many_scales(curve):
    every_value = [np.arange(-128, 128, dtype=np.int8)[None]]
    for seed, scale in enumerate(np.geomspace(1e-6, 300, 40)):
        net = Net(seed, extreme=True)
        agreed_outputs(net.model(curve(net, net.input((1, 256), scale))), every_value)


@pytest.mark.parametrize("name", ["ADD", "SUB", "MUL"])
def test_every_pair_of_operands(name):
    pairs = list(np.mgrid[-128:128, -128:128].astype(np.int8).reshape(2, 1, -1))
    for seed in range(8):
        net = Net(seed)
        output = net.combine(name, net.input((1, 65536)), net.input((1, 65536)))
        agreed_outputs(net.model(output), pairs)


@pytest.mark.parametrize("name", ["FULLY_CONNECTED", "CONV_2D", "DEPTHWISE_CONV_2D"])
def test_a_factors_last_bits_decide_where_an_output_steps(name):
    """Sums near 10**9 straddle a rounding, which a factor in float32 would move by dozens."""
    shape = (1, 1) if name == "FULLY_CONNECTED" else (1, 1, 1, 1)
    options = {"activation": "NONE", "padding": "VALID", "stride": (1, 1), "dilation": (1, 1)}
    for seed in range(4):
        net = Net(seed)
        x, weights = (
            net.input(shape, None, 0),
            net.tensor(shape, None, 0, data=np.ones(shape, np.int8)),
        )
        product = x.scale * weights.scale
        y = net.tensor(shape, product * 1e7, 0)
        halfway = np.array([round(100.5 * y.scale / product)], np.int32)
        net.apply(
            name,
            (x, weights, net.tensor((1,), product, 0, dtype="int32", data=halfway)),
            y,
            **options,
        )
        outputs = agreed_outputs(net.model(y), [np.arange(-128, 128, dtype=np.int8)])
        assert set(outputs.ravel()) == {100, 101}


def test_sums_too_long_for_float32_stay_exact():
    net = Net(0)
    x = net.input((1, 6000), 1.0, 0)
    weights = net.tensor((1, 6000), 1.0, 0, data=np.full((1, 6000), 127, np.int8))
    bias = net.tensor((1,), 1.0, 0, dtype="int32", data=np.array([-6000 * 127 * 127], np.int32))
    y = net.apply(
        "FULLY_CONNECTED", (x, weights, bias), net.tensor((1, 1), 1.0, 0), activation="NONE"
    )
    windows = np.full((2, 6000), 127, np.int8)
    windows[1, 0] = 126
    assert agreed_outputs(net.model(y), [windows]).tolist() == [[0], [-127]]


def test_a_long_lstm_and_more_windows_than_a_batch():
    net = Net(1)
    content = net.model(net.lstm(net.input((1, 12, 9)), 150))
    agreed_outputs(content, random_inputs(read_graph(content), 0, 120))


def test_no_windows_give_no_outputs_and_wrong_ones_an_error():
    net = Net(0)
    graph = net.graph(net.dense(net.input((1, 5)), 3))
    assert run_graph(graph, np.zeros((0, 5), np.int8)).shape == (0, 3)
    for wrong in (np.zeros((2, 4), np.int8), np.zeros((2, 5)), [], [np.zeros((1, 5), np.int8)] * 2):
        with pytest.raises(ModelError, match=r"int8 windows of shape \(5,\)"):
            run_graph(graph, wrong)
