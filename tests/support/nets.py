"""Builds int8 graphs with seeded random weights and scales, without TensorFlow."""

import math
from dataclasses import replace

import numpy as np

from host_sdk.model import Graph, Operator, Tensor, write_graph
from host_sdk.model.graph import window_geometry
from host_sdk.model.schema import LSTM

_TYPICAL = 60  # the spread of random int8 values, roughly


class Net:
    """Each method adds an operator and returns its output.

    Output scales keep most values inside int8. With `extreme`, they are often far too small or
    too large instead, and zero points go to the ends of their range.
    """

    def __init__(self, seed, extreme=False):
        self.rng = np.random.default_rng(seed)
        self.extreme = extreme
        self.inputs = []
        self.operators = []

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def tensor(self, shape, scale=None, zero_point=None, **fields):
        if scale is None:
            scale = self._about(0.03)
        if zero_point is None:
            ends = (-128, 127, self.between(-128, 127))
            zero_point = self.pick(*ends) if self.extreme else self.between(-30, 30)
        scales = tuple(np.float32(np.atleast_1d(scale)).tolist())
        name = f"t{len(self.operators)}"
        zero_points = (zero_point,) * len(scales)
        return Tensor(
            name, tuple(map(int, shape)), scales=scales, zero_points=zero_points, **fields
        )

    def input(self, shape, scale=None, zero_point=None):
        self.inputs.append(self.tensor(shape, scale, zero_point))
        return self.inputs[-1]

    def constant(self, shape):
        return self.tensor(shape, data=self.rng.integers(-128, 128, shape, np.int8))

    def graph(self, output):
        return Graph(tuple(self.inputs), (output,), tuple(self.operators))

    def model(self, output):
        return write_graph(self.graph(output))

    def apply(self, name, inputs, output, **options):
        self.operators.append(Operator(name, tuple(inputs), (output,), options))
        return output

    def conv(self, x, filters, kernel, **options):
        return self._filter("CONV_2D", x, (filters, *kernel, x.shape[3]), 0, **options)

    def depthwise(self, x, kernel, multiplier=1, **options):
        shape = (1, *kernel, x.shape[3] * multiplier)
        return self._filter("DEPTHWISE_CONV_2D", x, shape, 3, **options)

    def dense(self, x, units, activation="NONE", per_channel=True, bias=True):
        constants, scale = self._weights(x, (units, x.shape[-1]), 0, per_channel, bias)
        output = self.tensor((*x.shape[:-1], units), scale)
        return self.apply("FULLY_CONNECTED", (x, *constants), output, activation=activation)

    def pool(self, name, x, kernel, stride=None, padding="VALID", activation="NONE"):
        options = {"kernel": kernel, "stride": stride or kernel, "padding": padding}
        shape = _slid(Operator(name, (x,), (), options), x.shape[3])
        return self.apply(name, [x], _like(x, shape), activation=activation, **options)

    def mean(self, x, axes, keep=False):
        shape = np.empty(x.shape, np.int8).max(axes, keepdims=keep).shape
        fresh = self.tensor(shape, self._about(x.scale / 2))
        return self.apply("MEAN", [x], self.pick(fresh, fresh, _like(x, shape)), axes=axes)

    def combine(self, name, a, b, activation="NONE", like=None):
        """ADD, SUB or MUL."""
        shape = np.broadcast_shapes(a.shape, b.shape)
        scale = a.scale * b.scale * 90 if name == "MUL" else a.scale + b.scale
        output = _like(like, shape) if like else self.tensor(shape, self._about(scale))
        return self.apply(name, (a, b), output, activation=activation)

    def logistic(self, x):
        return self.apply("LOGISTIC", [x], self.tensor(x.shape, 1 / 256, -128))

    def tanh(self, x):
        return self.apply("TANH", [x], self.tensor(x.shape, 1 / 128, 0))

    def softmax(self, x, beta=1.0):
        return self.apply("SOFTMAX", [x], self.tensor(x.shape, 1 / 256, -128), beta=beta)

    def quantize(self, x, like=None):
        output = _like(like, x.shape) if like else self.tensor(x.shape, self._about(x.scale))
        return self.apply("QUANTIZE", [x], output)

    def reshape(self, x, shape):
        return self.apply("RESHAPE", [x], _like(x, np.empty(x.size).reshape(shape).shape))

    def pad(self, x, paddings):
        shape = [size + sum(pair) for size, pair in zip(x.shape, paddings, strict=True)]
        return self.apply("PAD", [x], _like(x, shape), paddings=tuple(paddings))

    def concatenate(self, parts, axis):
        first = parts[0]
        parts = [
            part
            if (part.scales, part.zero_points) == (first.scales, first.zero_points)
            else self.quantize(part, first)
            for part in parts
        ]
        shape = np.concatenate([np.empty(part.shape) for part in parts], axis).shape
        return self.apply("CONCATENATION", parts, _like(first, shape), axis=axis)

    def split(self, x, count, axis):
        outputs = tuple(_like(x, part.shape) for part in np.split(np.empty(x.shape), count, axis))
        self.operators.append(Operator("SPLIT", (x,), outputs, {"axis": axis}))
        return outputs

    def slice(self, x, index):
        """`index` has a slice or a number for each axis, as in np.s_[:, -1, :]."""
        picks = [range(size)[each] for size, each in zip(x.shape, index, strict=True)]
        ranges = tuple(p if isinstance(p, range) else range(p, p + 1) for p in picks)
        shape = [len(p) for p in picks if isinstance(p, range)]
        return self.apply("STRIDED_SLICE", [x], _like(x, shape), ranges=ranges)

    def reverse(self, x, axes):
        return self.apply("REVERSE_V2", [x], _like(x, x.shape), axes=axes)

    def lstm(self, x, units, cell_clip=10.0, time_major=False):
        batch = x.shape[1 if time_major else 0]
        hidden = self.tensor((batch, units), self._about(1 / 200), variable=True)
        power = self.between(-15, -8) if self.extreme else self.between(-13, -11)
        cell = self.tensor((batch, units), 2.0**power, 0, dtype="int16", variable=True)
        gates = [
            self._weights(source, (units, source.shape[-1]), 0, False, True, self._about(1.5))[0]
            for source in [x] * 4 + [hidden] * 4
        ]
        inputs = (x, *(gate[0] for gate in gates), *(gate[1] for gate in gates[:4]), hidden, cell)
        output = _like(hidden, (*x.shape[:2], units))
        return self.apply(LSTM, inputs, output, cell_clip=cell_clip, time_major=time_major)

    def gru(self, x, *layers):
        """A loop over stacked GRUs of these sizes. Returns the top one's last state."""
        outer, self.operators = self.operators, []
        states = [self.tensor((1, units), self._about(1 / 128)) for units in layers]
        steps = [_like(x, (1, x.shape[2]))]
        for state in states:
            steps.append(self._gru_step(steps[-1], state))
        body = Graph((steps[0], *states), tuple(steps[1:]), tuple(self.operators))
        firsts = [replace(s, data=np.full(s.shape, s.zero_point, np.int8)) for s in states]
        lasts = tuple(_like(state, state.shape) for state in states)
        self.operators = [*outer, Operator("LOOP", (x, *firsts), lasts, body=body)]
        return lasts[-1]

    def _gru_step(self, x, state):
        units = state.shape[1]

        def from_both(size):
            return [self._dense_to(source, size, self._about(1.0)) for source in (x, state)]

        update, reset = self.split(self.logistic(self.combine("ADD", *from_both(2 * units))), 2, 1)
        direct, recurrent = from_both(units)
        candidate = self.tanh(self.combine("ADD", direct, self.combine("MUL", reset, recurrent)))
        change = self.combine("MUL", update, self.combine("SUB", candidate, state))
        return self.combine("ADD", state, change, like=state)

    def _dense_to(self, x, units, spread):
        constants, scale = self._weights(x, (units, x.shape[-1]), 0, True, True, spread)
        output = self.tensor((1, units), scale)
        return self.apply("FULLY_CONNECTED", (x, *constants), output, activation="NONE")

    def _filter(self, name, x, shape, axis, per_channel=True, bias=True, **chosen):
        defaults = {"stride": (1, 1), "dilation": (1, 1), "padding": "SAME", "activation": "NONE"}
        options = defaults | chosen
        constants, scale = self._weights(x, shape, axis, per_channel, bias)
        output_shape = _slid(Operator(name, (x, *constants), (), options), shape[axis])
        return self.apply(name, (x, *constants), self.tensor(output_shape, scale), **options)

    def _weights(self, x, shape, axis, per_channel, bias, spread=2.0):
        """Weights and bias that give outputs of about this spread, and a scale for those."""
        sums = _TYPICAL**2 * math.sqrt(math.prod(shape) / shape[axis])
        wobble = self.rng.uniform(0.5, 1.5, shape[axis] if per_channel else 1)
        data = self.rng.integers(-127, 128, shape, np.int8)
        if self.extreme and self.pick(True, False):
            data = np.where(data < 0, -127, 127).astype(np.int8)
        scales = spread / (sums * x.scale) * wobble
        constants = [self.tensor(shape, scales, 0, quantized_axis=axis, data=data)]
        if bias:
            data = self.rng.normal(0, sums / 2, shape[axis]).astype(np.int32)
            scales = np.float32(constants[0].scales) * np.float32(x.scale)
            constants.append(self.tensor(data.shape, scales, 0, dtype="int32", data=data))
        return constants, self._about(spread / 40)

    def _about(self, value):
        octaves = self.pick(1, 4, 9) if self.extreme else 0.7
        return value * 2 ** self.rng.uniform(-octaves, octaves)


def _like(tensor, shape):
    return replace(tensor, shape=tuple(map(int, shape)), data=None, variable=False)


def _slid(operator, channels):
    height, width = (sizes[0] for sizes in window_geometry(operator))
    return (operator.inputs[0].shape[0], height, width, channels)
