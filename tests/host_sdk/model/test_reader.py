"""Whatever a file holds, reading it gives a graph that runs or one clear error."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tflite

from host_sdk.errors import ModelError
from host_sdk.model import (
    Graph,
    Model,
    Operator,
    Tensor,
    load_model,
    read_graph,
    schema,
    write_graph,
)
from host_sdk.model.reader import MAX_MODEL_BYTES
from tests.support.graphs import FAMILIES, Net, random_inputs, random_model

CONVERTED = Path(__file__).parents[2] / "fixtures" / "converted"
FUZZED = (*FAMILIES, "dense-over-time.tflite", "grouped-conv2d.tflite", "stack-and-split.tflite")


def test_operator_codes_are_the_schemas():
    for name, builtin in schema.BUILTINS.items():
        assert builtin.code == getattr(tflite.BuiltinOperator, name)


@pytest.mark.parametrize("family", FAMILIES)
def test_writing_what_was_read_gives_the_same_file(family):
    for seed in range(3):
        content = random_model(family, seed)
        assert write_graph(read_graph(content)) == content


def loads_and_runs(content):
    try:
        model = Model.from_bytes(content)
    except ModelError as error:
        assert str(error).isprintable() and str(error).endswith(".")
        return False
    if sum(tensor.size for tensor in model.graph.inputs) < 100_000:
        model.run(random_inputs(model.graph, 0, 1))
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", FUZZED)
def test_fuzzed_files(family):
    rng = np.random.default_rng(FUZZED.index(family))
    content = random_model(family, 1) if family in FAMILIES else (CONVERTED / family).read_bytes()
    words = [0, 1, 2, 3, 5, -1, -2, 255, 2**31 - 1, -(2**31), 0x7FC00000, 0x7F7FFFFF]
    original = np.frombuffer(content, "<i4")
    outcomes = []
    for _ in range(60):
        damaged = original.copy()
        for _ in range(rng.integers(1, 3)):
            if rng.random() < 0.5:
                damaged[rng.integers(len(damaged))] = rng.choice(words)
            else:
                damaged.view(np.uint8)[rng.integers(damaged.nbytes)] ^= 1 << rng.integers(8)
        outcomes.append(loads_and_runs(damaged.tobytes()))
    assert not all(outcomes)


def test_truncated_files():
    content = random_model("CNN", 0)
    assert not any(loads_and_runs(content[:length]) for length in range(0, len(content), 13))


@pytest.mark.parametrize(
    ("content", "message"), [(b"", "is empty"), (b"time,left\n0,1\n", "not a TFLite model")]
)
def test_other_files_are_named(content, message, tmp_path):
    (tmp_path / "m.tflite").write_bytes(content)
    with pytest.raises(ModelError, match=f"m.tflite: The file .*{message}"):
        load_model(tmp_path / "m.tflite")


def test_an_absent_or_oversized_file_is_refused(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(ModelError, match="a shipped model's name"):
            load_model(path)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_MODEL_BYTES + 1)
    with pytest.raises(ModelError, match="limit is 64 MiB"):
        load_model(tmp_path / "huge")


def test_a_small_file_cant_ask_for_huge_tensors():
    net = Net(0)
    content = net.model(net.tanh(net.input((1, 2**20, 2**20))))
    with pytest.raises(ModelError, match="too large"):
        Model.from_bytes(content)


def test_floats_are_refused_by_name():
    x, y, z = (Tensor(name, (1, 4), "float32") for name in "xyz")
    with pytest.raises(ModelError, match=r"input is float32.*inference_input_type"):
        Model.from_bytes(write_graph(Graph((x,), (y,), (Operator("TANH", (x,), (y,)),))))
    net = Net(0)
    net.apply("TANH", [net.apply("QUANTIZE", [net.input((1, 4))], y)], z)
    with pytest.raises(ModelError, match="TANH in float32"):
        Model.from_bytes(net.model(net.apply("QUANTIZE", [z], net.tensor((1, 4)))))


@pytest.mark.parametrize(
    ("name", "advice"),
    [("LEAKY_RELU", "Train with ReLU"), ("SPACE_TO_BATCH_ND", "batch_size=1"), ("EXP", "docs/")],
)
def test_other_operators_are_refused_by_name_with_advice(name, advice, monkeypatch):
    monkeypatch.setitem(
        schema.BUILTINS, name, schema.Builtin(getattr(tflite.BuiltinOperator, name), 1)
    )
    net = Net(0)
    content = net.model(net.apply(name, [net.input((1, 4))], net.tensor((1, 4))))
    monkeypatch.undo()
    with pytest.raises(ModelError, match=f"uses {name}, .*{advice}"):
        Model.from_bytes(content)


def test_expand_dims_and_squeeze_are_reshapes():
    net = Net(0)
    x = net.input((1, 4))
    axis = Tensor("axis", (), "int32", data=np.array(1, np.int32))
    wide = net.apply("EXPAND_DIMS", [x, axis], replace(x, shape=(1, 1, 4)))
    model = Model.from_bytes(net.model(net.apply("SQUEEZE", [wide], replace(x))))
    assert [operator.name for operator in model.graph.operators] == ["RESHAPE", "RESHAPE"]


def test_a_graph_that_contradicts_itself_is_refused():
    net = Net(0)
    x = net.input((1, 8, 1, 2))
    y = net.conv(x, 3, (3, 1))
    [conv] = net.operators
    weights = conv.inputs[1]
    for message, changed in {
        "a shape is": replace(conv, options={**conv.options, "padding": "VALID"}),
        "stride is impossible": replace(conv, options={**conv.options, "stride": (0, 1)}),
        "zero point": replace(conv, inputs=(x, replace(weights, zero_points=(1, 1, 1)))),
        "has no values": replace(conv, inputs=(replace(x), weights)),
    }.items():
        with pytest.raises(ModelError, match=f"in a CONV_2D, .*{message}"):
            Model.from_bytes(write_graph(Graph((x,), (y,), (changed,))))
