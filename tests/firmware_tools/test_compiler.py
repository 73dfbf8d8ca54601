"""What the compiler saves. That its plans are exact is shown in tests/edge/engine."""

import numpy as np
import pytest

from benchmarks.kernels import LAYERS, layer_model
from firmware_tools.compiler import compile_graph, compile_model
from host_sdk.errors import ModelError, UsageError
from host_sdk.model import Graph, Operator, describe, load_model, read_graph, shipped_models
from host_sdk.model.model import Model
from tests.support.engine import tflite_micro_arena
from tests.support.graphs import FAMILIES, Net, random_model
from tests.support.timelines import random_timeline_model


def small_cnn(padding="VALID", stride=2):
    net = Net(0)
    x = net.reshape(net.input((1, 500, 2)), (1, 1, 500, 2))
    x = net.conv(x, 8, (1, 5), stride=(1, stride), padding=padding)
    x = net.conv(x, 8, (1, 5), padding=padding)
    return net, net.dense(net.mean(x, (1, 2)), 2)


def hop_macs(plan):
    return [layer.hop_macs for layer in plan.layers if layer.macs]


def test_valid_convolutions_compute_only_their_new_rows():
    net, output = small_cnn()
    assert hop_macs(compile_graph(net.graph(output), hop=100)) == [50 * 80, 50 * 320, 16]


def test_same_convolutions_also_redo_their_edges():
    net, output = small_cnn("SAME")
    # The second layer has 3 rows at each end that padding reaches; its head needs 5 of the first.
    assert hop_macs(compile_graph(net.graph(output), hop=100)) == [56 * 80, 56 * 320, 16]


@pytest.mark.parametrize(("hop", "stride"), [(None, 2), (100, 3), (500, 2), (900, 2)])
def test_without_shared_rows_nothing_is_kept(hop, stride):
    net, output = small_cnn(stride=stride)
    plan = compile_graph(net.graph(output), hop)
    assert not plan.streams
    assert all(layer.hop_macs == layer.macs for layer in plan.layers)


def test_the_hop_comes_from_the_metadata():
    net, output = small_cnn()
    bare = Model.from_bytes(net.model(output))
    model = describe(bare, ["left_force", "right_force"], ["a", "b"], hop=50)
    assert hop_macs(compile_model(model))[0] == 25 * 80
    assert not compile_model(bare).streams


def test_most_random_timelines_stream():
    """Otherwise the tests of exactness would say little about streaming."""
    cases = map(random_timeline_model, range(40))
    assert sum(compile_graph(read_graph(model), hop).streams for model, hop in cases) >= 24


def test_the_arena_is_no_larger_than_tflite_micros():
    contents = [random_model(family, seed) for family in FAMILIES for seed in range(3)]
    contents += [random_timeline_model(seed)[0] for seed in range(40)]
    contents += [layer_model(name).content for name in LAYERS]
    for model in [*map(Model.from_bytes, contents), *map(load_model, shipped_models())]:
        assert compile_model(model).arena_bytes <= tflite_micro_arena(model.content)


def test_scratch_gives_way_where_it_would_outgrow_tflite_micros_arena():
    net = Net(0)
    content = net.model(net.conv(net.input((1, 8, 1, 256)), 4, (5, 1), padding="VALID"))
    assert compile_graph(read_graph(content)).arena_bytes < 2100 < tflite_micro_arena(content)


def test_an_lstm_whose_last_step_alone_is_used_stores_no_sequence():
    net = Net(0)
    last = net.slice(net.lstm(net.input((1, 500, 2)), 32), np.s_[:, -1, :])
    assert compile_graph(net.graph(last)).arena_bytes < 500 * 2 + 1000


def test_weights_stay_eight_bits_wide():
    plan = compile_model(layer_model("dense, 256 → 128"))
    assert 256 * 128 < len(plan.content) < 1.06 * 256 * 128


def test_an_unknown_operator_is_refused_by_name():
    net = Net(0)
    x, y = net.input((1, 4)), net.tensor((1, 4))
    with pytest.raises(ModelError, match="LEAKY_RELU"):
        compile_graph(Graph((x,), (y,), (Operator("LEAKY_RELU", (x,), (y,)),)))


def test_a_huge_batch_is_refused():
    net = Net(0)
    with pytest.raises(ModelError, match="batch of 100,000"):
        compile_graph(net.graph(net.conv(net.input((100_000, 2, 2, 1)), 1, (2, 2))))


def test_a_hop_of_no_rows_is_refused():
    net, output = small_cnn()
    with pytest.raises(UsageError, match="1 or more"):
        compile_graph(net.graph(output), hop=0)
