"""Exported models follow Keras closely, and TFLite Micro and LiteRT run them."""

import numpy as np
import pytest

from host_sdk.errors import DataError, ModelError
from host_sdk.model import Column, FrontEndSpec, Input, ModelInfo, load_model
from host_sdk.recording import Channel
from quantize.export import compare_with_float, export_model
from tests.support.graphs import oracle
from tests.support.needs import need_module

CLASSES = ("a", "b", "c")


@pytest.fixture(scope="module")
def keras():
    return need_module("keras")


def info_for(*shapes, classes=CLASSES):
    channels = tuple(Channel(f"force_{k}", "N") for k in range(max(s[1] for s in shapes)))
    columns = tuple(Column.of(channel.name) for channel in channels)
    inputs = tuple(Input(columns[:width], rows, zero_point=-20) for rows, width in shapes)
    return ModelInfo("test", classes, FrontEndSpec(channels, 100.0, inputs, hop=1))


def windows_for(info, count=96):
    rng = np.random.default_rng(1)
    noises = (
        rng.normal(0, 20, (count, *part.shape)) + rng.normal(0, 30, (count, 1, part.shape[1]))
        for part in info.front_end.inputs
    )
    return [noise.clip(-128, 127).astype(np.int8) for noise in noises]


def build(keras, body, *shapes, units=3, activation=None):
    """With biases and statistics as if trained: fresh ones are 0 or 1, and would hide faults."""
    keras.utils.set_random_seed(0)
    inputs = [keras.Input(shape) for shape in shapes]
    features = body(keras, *inputs)
    scores = keras.layers.Dense(units, activation=activation)(features)
    network = keras.Model(inputs if len(inputs) > 1 else inputs[0], scores)
    rng = np.random.default_rng(2)
    for weight in network.weights:
        if len(weight.shape) == 1 or "bias" in weight.name:
            weight.assign(weight.numpy() + rng.uniform(-0.3, 0.3, weight.shape))
    return network


def chain(x, *layers):
    for layer in layers:
        x = layer(x)
    return x


def conv1d(keras, x):
    k = keras.layers
    x = chain(x, k.Conv1D(8, 5, 2, "same"), k.BatchNormalization(), k.ReLU(6), k.Dropout(0.5))
    branch = chain(x, k.Conv1D(8, 3, padding="causal", dilation_rate=2), k.Activation("tanh"))
    x = chain([x, branch], k.Add(), k.ReLU(), k.SeparableConv1D(6, 3, depth_multiplier=2))
    x = chain(x, k.ZeroPadding1D((1, 2)), k.AveragePooling1D(3, 2, "same"), k.Cropping1D((1, 0)))
    return k.Concatenate()([k.GlobalAveragePooling1D()(x), k.GlobalMaxPooling1D()(x)])


def conv2d(keras, x):
    k = keras.layers
    x = chain(x, k.Reshape((24, 4, 1)), k.Conv2D(6, 3, padding="same", activation="relu"))
    x = chain(
        x, k.MaxPooling2D(), k.BatchNormalization(), k.DepthwiseConv2D((3, 2), use_bias=False)
    )
    return chain(x, k.Flatten(), k.Dense(9, activation="relu"))


def arithmetic(keras, x):
    k = keras.layers
    x = k.Normalization(mean=[0.5, 1, 0, 1], variance=[1, 2, 0.5, 1])(k.Rescaling(0.5, 0.1)(x))
    inner = keras.Sequential([k.TimeDistributed(k.Dense(4)), k.SpatialDropout1D(0.2)])
    gate = k.Dense(4, activation="sigmoid")(k.GlobalAveragePooling1D(keepdims=True)(x))
    x = k.Average()([inner(x) * gate, 1 - inner(keras.ops.flip(x, 1))])
    return k.Subtract()([keras.ops.mean(x[:, ::2], axis=1), x[:, -1] * 0.5])


def stacked_lstm(keras, x):
    k = keras.layers
    return chain(x, k.LSTM(8, return_sequences=True), k.LSTM(6), k.ReLU())


def bilstm(keras, x):
    k = keras.layers
    lower = k.Bidirectional(k.LSTM(5, return_sequences=True), merge_mode="sum")
    return chain(x, lower, k.Bidirectional(k.LSTM(6)))


def two_grus(keras, force, strides):
    k = keras.layers
    force = chain(force, k.GRU(8, return_sequences=True), k.Dropout(0.2), k.GRU(7))
    return k.Concatenate()([force, k.Bidirectional(k.GRU(5, reset_after=False))(strides)])


@pytest.mark.parametrize(
    ("body", "operators"),
    [
        (conv1d, {"CONV_2D": 3, "DEPTHWISE_CONV_2D": 1, "ADD": 1}),
        (conv2d, {"CONV_2D": 1, "DEPTHWISE_CONV_2D": 2}),
        (arithmetic, {"MUL": 1, "REVERSE_V2": 1}),
        (stacked_lstm, {"UNIDIRECTIONAL_SEQUENCE_LSTM": 2}),
        (bilstm, {"UNIDIRECTIONAL_SEQUENCE_LSTM": 4}),
        (two_grus, {"LOOP": 3}),
    ],
)
def test_int8_follows_keras_and_every_runtime_agrees(keras, body, operators):
    shapes = [(24, 4), (6, 3)][: 2 if body is two_grus else 1]
    network, info = build(keras, body, *shapes), info_for(*shapes)
    windows = windows_for(info)
    model = export_model(network, windows, info)
    names = [operator.name for operator in model.graph.operators]
    assert {name: names.count(name) for name in operators} == operators

    outputs = model.run(windows)
    floats = info.front_end.dequantize(windows)
    wanted = network(floats if len(floats) > 1 else floats[0]).numpy()
    errors = (outputs.astype(float) - model.scoring.zero_point) * model.scoring.scale - wanted
    assert np.sqrt(np.mean(errors**2)) < 0.06 * wanted.std(axis=0).mean()
    assert np.array_equal(outputs[:8], oracle(model.content, [x[:8] for x in windows]))

    litert = need_module("ai_edge_litert.interpreter").Interpreter(model_content=model.content)
    litert.allocate_tensors()
    for detail, x in zip(litert.get_input_details(), windows, strict=True):
        litert.set_tensor(detail["index"], x[:1])
    litert.invoke()
    theirs = litert.get_tensor(litert.get_output_details()[0]["index"])
    assert abs(theirs.astype(int) - outputs[:1]).max() <= 7


def pooled(keras, x):
    return keras.layers.GlobalAveragePooling1D()(x)


@pytest.mark.parametrize(
    ("units", "activation"), [(2, None), (2, "softmax"), (1, None), (1, "sigmoid")]
)
def test_float_and_int8_are_compared_whatever_the_ending(keras, units, activation, tmp_path):
    network = build(keras, pooled, (None, 4), units=units, activation=activation)
    info = info_for((10, 4), classes=CLASSES[:2])
    windows = windows_for(info)
    export_model(network, windows, info).save(tmp_path / "model.tflite")
    model = load_model(tmp_path / "model.tflite")
    assert model.scoring.logits == (activation is None)
    assert model.graph.inputs[0].zero_point == -20

    scores = network(info.front_end.dequantize(windows)[0]).numpy()
    labels = scores.argmax(axis=1) if units == 2 else scores[:, 0] > (0.5 if activation else 0)
    comparison = compare_with_float(network, model, windows, labels)
    assert comparison.float_accuracy == 1
    assert comparison.int8_accuracy == comparison.agreement > 0.95
    assert 0 < comparison.largest_difference < 0.03


def doubled(keras):
    class Doubled(keras.layers.Dense):
        def call(self, x):
            return 2 * super().call(x)

    return Doubled(4)


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (lambda keras: keras.layers.LayerNormalization(name="odd"), "LayerNormalization 'odd'"),
        (lambda keras: keras.layers.Dense(4, activation="gelu"), "don't run gelu"),
        (lambda keras: keras.layers.Conv1D(4, 3, groups=2), "grouped"),
        (lambda keras: keras.layers.GRU(4, return_sequences=True), "whole sequence"),
        (lambda keras: keras.layers.LSTM(4, "relu", return_sequences=True), "tanh and sigmoid"),
        (doubled, "faithfully"),
    ],
)
def test_what_a_unit_cant_run_is_refused_by_name(keras, layer, message):
    network = build(keras, lambda keras, x: pooled(keras, layer(keras)(x)), (10, 4))
    info = info_for((10, 4))
    with pytest.raises(ModelError, match=message):
        export_model(network, windows_for(info), info)


def test_parts_that_dont_belong_together_are_refused(keras):
    network, info = build(keras, pooled, (10, 4)), info_for((10, 4))
    with pytest.raises(ModelError, match=r"takes \(10, 4\), but the front end gives \(9, 4\)"):
        export_model(network, windows_for(info_for((9, 4))), info_for((9, 4)))
    with pytest.raises(ModelError, match="3 outputs, but 2 classes"):
        export_model(network, windows_for(info), info_for((10, 4), classes=CLASSES[:2]))
    with pytest.raises(DataError, match="no windows"):
        export_model(network, windows_for(info, 0), info)
    network.layers[-1].bias.assign([0, np.nan, 0])
    with pytest.raises(ModelError, match="diverged"):
        export_model(network, windows_for(info), info)
