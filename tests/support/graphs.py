"""Seeded random int8 models of every operator, and TFLite Micro's answers for them."""

import numpy as np

from host_sdk.model import read_graph
from host_sdk.model.schema import LSTM
from tests.support.needs import need_module
from tests.support.nets import Net

__all__ = ["FAMILIES", "Net", "oracle", "random_inputs", "random_model"]


def random_model(family, seed):
    """The bytes of a small .tflite of odd shapes. Every third seed has extreme scales."""
    net = Net([seed, *family.encode()], extreme=seed % 3 == 2)
    return net.model(_BUILDERS[family](net))


def random_inputs(graph, seed, count):
    """An array for each input. Of six windows, one is all -128, one all 127, one both."""
    rng = np.random.default_rng(seed)
    arrays = []
    for tensor in graph.inputs:
        shape = tensor.shape[1:] if tensor.shape[0] == 1 else tensor.shape
        windows = rng.integers(-128, 128, (count, *shape), np.int8)
        windows[1::6] = np.where(windows[1::6] < 0, -128, 127)
        windows[2::6] = np.clip(windows[2::6] // 8 + np.int16(tensor.zero_point), -128, 127)
        windows[3::6], windows[4::6] = 127, -128
        arrays.append(windows)
    return arrays


def oracle(content, inputs):
    """TFLite Micro's output for each window, from a fresh state."""
    runtime = need_module("tflite_micro").runtime
    graph = read_graph(content)
    arena = (1 << 18) + 16 * sum(t.size for op in graph.walk() for t in op.inputs + op.outputs)
    interpreter = runtime.Interpreter.from_bytes(content, arena_size=arena)
    shape = graph.outputs[0].shape
    outputs = []
    for window in zip(*([inputs] if isinstance(inputs, np.ndarray) else inputs), strict=True):
        interpreter.reset()
        for index, (values, tensor) in enumerate(zip(window, graph.inputs, strict=True)):
            interpreter.set_input(np.ascontiguousarray(values).reshape(tensor.shape), index)
        interpreter.invoke()
        outputs.append(interpreter.get_output(0).copy())
    return np.array(outputs, np.int8).reshape(-1, *(shape[1:] if shape[0] == 1 else shape))


def _activation(net):
    return net.pick("NONE", "NONE", "RELU", "RELU6", "RELU_N1_TO_1")


def _any_input(net, lowest_rank=2):
    return net.input((1, *(net.between(1, 7) for _ in range(net.between(lowest_rank, 4) - 1))))


def _sliding(net, dilated):
    """An input, a kernel and options that fit one another. Time is often the only long axis."""
    flat_axis = net.pick(None, None, 0, 1)
    kernel, stride, dilation, size = [], [], [], []
    for axis in range(2):
        flat = axis == flat_axis
        kernel.append(1 if flat else net.between(1, 5))
        stride.append(1 if flat else net.pick(1, 1, 2, 3))
        dilation.append(net.pick(1, 1, 2, 3) if dilated and not flat else 1)
        size.append(1 if flat else (kernel[-1] - 1) * dilation[-1] + net.between(1, 8))
    options = {"stride": tuple(stride), "padding": net.pick("SAME", "VALID")}
    if options["padding"] == "SAME" and net.pick(True, False, False):
        size = [net.between(1, each) for each in size]
    if dilated:
        options |= {"dilation": tuple(dilation), "per_channel": net.pick(True, True, False)}
    x = net.input((1, *size, net.between(1, 9)))
    return x, tuple(kernel), options | {"activation": _activation(net)}


def _conv(net):
    x, kernel, options = _sliding(net, dilated=True)
    return net.conv(x, net.between(1, 9), kernel, bias=net.pick(True, True, False), **options)


def _depthwise(net):
    """Always with a bias: TFLite Micro crashes without one."""
    x, kernel, options = _sliding(net, dilated=True)
    return net.depthwise(x, kernel, net.pick(1, 1, 2, 3), **options)


def _pool(name):
    def build(net):
        x, kernel, options = _sliding(net, dilated=False)
        return net.pool(name, x, kernel, **options)

    return build


def _dense(net):
    x = net.input((1, *net.pick((), (), (net.between(1, 5),)), net.between(1, 70)))
    per_channel, bias = net.pick(True, False), net.pick(True, True, False)
    return net.dense(x, net.between(1, 19), _activation(net), per_channel, bias)


def _mean(net):
    x = _any_input(net, 3)
    axes = net.pick((1,), (1, 2), (2,), (len(x.shape) - 1,))
    return net.mean(x, axes, keep=net.pick(True, False) or len(axes) + 1 == len(x.shape))


def _combine(name):
    def build(net):
        a = _any_input(net)
        narrow = (1, *(net.pick(1, size) for size in a.shape[1:]))
        form = net.between(0, 4)
        if form < 3:
            b = net.input((a.shape, a.shape, narrow)[form])
        else:
            b = net.constant(net.pick(a.shape[-1:], (1,), narrow, a.shape))
        return net.combine(name, *net.pick((a, b), (b, a)), _activation(net))

    return build


def _pad(net):
    x = _any_input(net)
    return net.pad(x, [(0, 0), *((net.between(0, 3), net.between(0, 3)) for _ in x.shape[1:])])


def _concatenation(net):
    a = _any_input(net)
    axis = net.between(1, len(a.shape) - 1)
    b = net.input((*a.shape[:axis], net.between(1, 5), *a.shape[axis + 1 :]))
    return net.concatenate(net.pick([a, b], [b, a, b]), axis)


def _split(net):
    shape = [1, *(net.between(1, 5) for _ in range(net.between(1, 3)))]
    axis, count = net.between(1, len(shape) - 1), net.between(2, 4)
    shape[axis] *= count
    parts = net.split(net.input(shape), count, axis)
    return net.combine("SUB", parts[-1], parts[net.between(0, count - 2)])


def _slice(net):
    x = _any_input(net)
    index = [slice(None)]
    for size in x.shape[1:]:
        first = net.between(0, size - 1)
        forward = slice(first, net.between(first + 1, size), net.pick(1, 1, 2, 3))
        backward = slice(first, None, net.pick(-1, -2))
        single = first if len(index) < len(x.shape) - 1 else forward
        index.append(net.pick(slice(None), forward, forward, backward, single))
    return net.slice(x, index)


def _reverse(net):
    x = _any_input(net)
    return net.reverse(x, (net.between(1, len(x.shape) - 1),))


def _sequence(net):
    return net.input((1, net.between(1, 9), net.between(1, 11)))


def _lstm(net):
    x, units, clip = _sequence(net), net.between(1, 13), net.pick(0.0, 10.0, 0.7)
    if net.pick(True, False, False, False):
        return net.lstm(net.reshape(x, (-1, 1, x.shape[2])), units, clip, time_major=True)
    return net.lstm(x, units, clip)


def _last(net, sequence):
    return net.slice(sequence, np.s_[:, -1, :])


def _head(net, features):
    return net.dense(features, net.between(2, 5))


def _stacked_lstm(net):
    lower = net.lstm(_sequence(net), net.between(2, 9))
    return _head(net, _last(net, net.lstm(lower, net.between(2, 9))))


def _bilstm(net):
    x, units = _sequence(net), net.between(2, 9)
    ends = [_last(net, net.lstm(each, units)) for each in (x, net.reverse(x, (1,)))]
    return _head(net, net.concatenate(ends, 1))


def _gru(net):
    return net.gru(_sequence(net), *(net.between(1, 9) for _ in range(net.between(1, 2))))


def _two_inputs(net):
    return _head(net, net.concatenate([_gru(net), _gru(net)], 1))


def _cnn(net):
    x = net.input((1, net.between(24, 40), net.between(2, 7)))
    x = net.reshape(x, (1, x.shape[1], 1, x.shape[2]))
    padding = net.pick("SAME", "VALID")
    x = net.conv(x, 6, (3, 1), stride=net.pick((1, 1), (2, 1)), padding=padding, activation="RELU")
    branch = net.conv(net.depthwise(x, (3, 1), dilation=(2, 1)), 6, (1, 1))
    x = net.combine("ADD", x, branch, "RELU")
    x = net.pool(net.pick("MAX_POOL_2D", "AVERAGE_POOL_2D"), x, (2, 1))
    features = net.mean(x, (1, 2)) if net.pick(True, False) else net.reshape(x, (1, -1))
    return net.softmax(_head(net, features))


_BUILDERS = {
    "ADD": _combine("ADD"),
    "AVERAGE_POOL_2D": _pool("AVERAGE_POOL_2D"),
    "CONCATENATION": _concatenation,
    "CONV_2D": _conv,
    "DEPTHWISE_CONV_2D": _depthwise,
    "FULLY_CONNECTED": _dense,
    "LOGISTIC": lambda net: net.logistic(_any_input(net)),
    "MAX_POOL_2D": _pool("MAX_POOL_2D"),
    "MEAN": _mean,
    "MUL": _combine("MUL"),
    "PAD": _pad,
    "QUANTIZE": lambda net: net.quantize(_any_input(net)),
    "RESHAPE": lambda net: net.reshape(_any_input(net), (1, -1)),
    "REVERSE_V2": _reverse,
    "SOFTMAX": lambda net: net.softmax(_any_input(net), net.pick(1.0, 1.0, 0.5, 3.0)),
    "SPLIT": _split,
    "STRIDED_SLICE": _slice,
    "SUB": _combine("SUB"),
    "TANH": lambda net: net.tanh(_any_input(net)),
    LSTM: _lstm,
    "BILSTM": _bilstm,
    "CNN": _cnn,
    "GRU": _gru,
    "STACKED_LSTM": _stacked_lstm,
    "TWO_INPUTS": _two_inputs,
}
FAMILIES = tuple(_BUILDERS)
