"""Seeded random networks over time, for streaming and for outputs that overwrite their inputs."""

import numpy as np

from tests.support.nets import Net


def random_timeline_model(seed):
    """The bytes of a .tflite whose first input is (1, time, width, channels), and a hop in rows."""
    net = Net([seed, 77])
    x = net.input((1, net.between(40, 70), net.pick(1, 1, 1, 3), net.between(1, 9)))
    for _ in range(net.between(1, 5)):
        if x.shape[1] >= 12:
            x = net.pick(*_LAYERS)(net, x)
    return net.model(net.pick(*_ENDINGS)(net, x)), net.pick(1, 2, 4, 6, 12, 12, 24, 36)


def sliding_windows(graph, hop, count, seed):
    """For each input, `count` windows of one long signal, each `hop` rows after the last."""
    rng = np.random.default_rng(seed)
    arrays = []
    for tensor in graph.inputs:
        rows = next(size for size in tensor.shape if size > 1)
        signal = rng.integers(-128, 128, (rows + hop * count, tensor.size // rows), np.int8)
        windows = [signal[n * hop :][:rows] for n in range(count)]
        arrays.append(np.reshape(windows, (count, *tensor.shape[1:])))
    return arrays


def _window(net, x):
    kernel = (net.between(1, 5), net.between(1, x.shape[2]))
    return kernel, {"stride": (net.pick(1, 1, 2, 3), 1), "padding": net.pick("SAME", "VALID")}


def _conv(net, x):
    kernel, options = _window(net, x)
    activation = net.pick("NONE", "RELU")
    dilation = (net.pick(1, 2), 1)
    return net.conv(
        x, net.between(1, 9), kernel, dilation=dilation, activation=activation, **options
    )


def _depthwise(net, x):
    kernel, options = _window(net, x)
    return net.depthwise(x, kernel, net.pick(1, 1, 2), dilation=(net.pick(1, 2), 1), **options)


def _pool(net, x):
    kernel, options = _window(net, x)
    return net.pool(net.pick("MAX_POOL_2D", "AVERAGE_POOL_2D"), x, kernel, **options)


def _residual(net, x):
    padding = net.pick("SAME", "VALID")
    branch = net.conv(x, x.shape[3], (3, 1), padding=padding)
    skip = net.slice(x, np.s_[:, 1:-1, :, :]) if padding == "VALID" else x
    return net.combine(net.pick("ADD", "SUB", "MUL"), skip, branch)


def _branches(net, x):
    return net.concatenate([net.depthwise(x, (5, 1)), x], net.pick(3, 3, 2, 1))


def _gated(net, x):
    values, gates = net.split(net.conv(x, 6, (1, 1)), 2, 3)
    return net.combine("MUL", values, net.logistic(gates))


def _with_constant(net, x):
    return net.combine("ADD", x, net.constant(net.pick(x.shape[3:], x.shape[3:], x.shape)))


_LAYERS = (
    _conv,
    _conv,
    _depthwise,
    _pool,
    _residual,
    _branches,
    _gated,
    _with_constant,
    lambda net, x: net.pad(x, [(0, 0), (net.between(0, 4), net.between(0, 2)), (0, 0), (0, 1)]),
    lambda net, x: net.slice(x, np.s_[:, net.between(0, 3) :: net.pick(1, 2), :, :]),
    lambda net, x: net.reverse(x, (net.pick(1, 3, 3),)),
    lambda net, x: net.dense(x, net.between(1, 7)),
    lambda net, x: net.softmax(x),
    lambda net, x: net.mean(x, (net.pick(2, 3),), keep=True),
    lambda net, x: net.combine("MUL", x, net.mean(x, (1,), keep=True)),
    lambda net, x: net.combine("SUB", x, net.input(x.shape)),
)
_ENDINGS = (
    lambda net, x: x,
    lambda net, x: x,
    lambda net, x: net.mean(x, (1, 2)),
    lambda net, x: net.mean(x, (1, 3)),
    lambda net, x: net.dense(net.reshape(x, (1, -1)), 9),
    lambda net, x: net.lstm(net.reshape(x, (1, x.shape[1], -1)), 3),
)
