"""Files from TensorFlow's own converter, which is how models from elsewhere are made."""

import numpy as np
import pytest

from host_sdk.errors import ModelError
from host_sdk.model import Model, describe
from tests.support.graphs import oracle, random_inputs
from tests.support.needs import need_module

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def converted(int8):
    """With the batch left open, as Keras has it unless told."""
    keras, tf = need_module("keras"), need_module("tensorflow")
    keras.utils.set_random_seed(0)
    k = keras.layers
    layers = [k.Conv1D(4, 5, activation="relu"), k.MaxPooling1D(), k.SeparableConv1D(4, 3)]
    layers += [k.BatchNormalization(), k.Flatten(), k.Dense(3, activation="softmax")]
    network = keras.Sequential([keras.Input((40, 6)), *layers])
    converter = tf.lite.TFLiteConverter.from_keras_model(network)
    if int8:
        windows = np.random.default_rng(0).normal(0, 1, (8, 1, 40, 6)).astype(np.float32)
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([window] for window in windows)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
    return converter.convert()


def test_an_int8_model_runs_exactly_before_and_after_it_is_described():
    model = Model.from_bytes(converted(int8=True))
    inputs = random_inputs(model.graph, 0, 12)
    wanted = oracle(model.content, inputs)
    assert len(np.unique(wanted)) > 10
    assert np.array_equal(model.run(inputs), wanted)
    ours = describe(model, ["waist"], ["a", "b", "c"])
    assert np.array_equal(oracle(ours.content, inputs), wanted)
    assert not ours.scoring.logits


def test_a_float_model_is_refused():
    with pytest.raises(ModelError, match=r"float32.*gaitbelt quantize"):
        Model.from_bytes(converted(int8=False))
