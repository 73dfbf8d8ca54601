"""An LSTM becomes the fused operator, and a stack of GRUs one loop over a single step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from host_sdk.model import Graph, Operator
from host_sdk.model.schema import LSTM
from quantize.export.layers import Translation, function_name, values
from quantize.export.sketch import Flow, Sketch, Unsupported, blank, constant

_MERGES = {"sum": "ADD", "ave": "ADD", "mul": "MUL"}


@dataclass(frozen=True)
class GruStack:
    """The sequence that these GRUs would give. It is never stored: the next GRU joins the loop."""

    source: Flow
    layers: tuple[Any, ...]


def _check(layer: Any, extras: tuple[Any, ...]) -> None:
    if extras or layer.stateful or layer.return_state:
        raise Unsupported("it takes, keeps or returns a state. Let each window start afresh.")
    cell = layer.cell
    if tuple(map(function_name, (cell.activation, cell.recurrent_activation))) != (
        "tanh",
        "sigmoid",
    ):
        raise Unsupported("its activations are not tanh and sigmoid. Use those.")


def _lstm(sketch: Sketch, layer: Any, x: Flow, *extras: Any) -> Flow:
    _check(layer, extras)
    cell, units = layer.cell, layer.cell.units
    x = sketch.reverse(x, 1) if layer.go_backwards else x
    stacked = (values(cell.kernel).T, values(cell.recurrent_kernel).T)
    stacked_bias = values(cell.bias, np.zeros(4 * units))
    constants = [constant(gate) for each in (*stacked, stacked_bias) for gate in np.split(each, 4)]
    states = [replace(blank(name, (1, units)).tensor, variable=True) for name in ("hidden", "cell")]
    inputs = (sketch.shaped(x), *constants, *states)
    y = sketch.emit(LSTM, inputs, (1, x.shape[1], units), cell_clip=0.0, time_major=False)
    return y if layer.return_sequences else sketch.slice(y, (slice(None), -1))


def _gru(sketch: Sketch, layer: Any, x: Flow | GruStack, *extras: Any) -> Flow | GruStack:
    _check(layer, extras)
    if layer.go_backwards:
        x = sketch.reverse(stored(x), 1)
    stack = x if isinstance(x, GruStack) else GruStack(x, ())
    stack = replace(stack, layers=(*stack.layers, layer))
    if layer.return_sequences:
        return stack
    body = Sketch()
    states = [blank(each.name, (1, each.cell.units)) for each in stack.layers]
    steps = [blank("row", (1, stack.source.shape[2]))]
    for each, state in zip(stack.layers, states, strict=True):
        body.name = each.name
        steps.append(_gru_step(body, each.cell, steps[-1], state))
    inputs, outputs = (tuple(f.tensor for f in flows) for flows in ((steps[0], *states), steps[1:]))
    sequence = sketch.shaped(stack.source)
    firsts = [constant(np.zeros(state.shape)) for state in states]
    lasts = [blank(state.tensor.name, state.shape) for state in states]
    loop = Graph(inputs, outputs, tuple(body.operators))
    sketch.operators.append(
        Operator("LOOP", (sequence, *firsts), tuple(last.tensor for last in lasts), body=loop)
    )
    return lasts[-1]


def _gru_step(body: Sketch, cell: Any, x: Flow, state: Flow) -> Flow:
    """state + rate * (candidate - state), which rounds to the state's coarse steps only once."""
    units = cell.units
    biases = np.zeros((2, 3 * units))
    given = values(cell.bias, biases).reshape(-1, 3 * units)
    biases[: len(given)] = given
    signs = np.repeat([-1, 1, 1], units)  # the rate is 1 - Keras's update gate

    def product(source: Flow, kernel: Any, bias: Any, gates: slice) -> Flow:
        return body.dense(source, (values(kernel) * signs)[:, gates], (bias * signs)[gates])

    gates, rest = slice(2 * units), slice(2 * units, None)
    recurrent = cell.recurrent_kernel
    from_both = (
        product(x, cell.kernel, biases[0], gates),
        product(state, recurrent, biases[1], gates),
    )
    opened = body.along_channels("LOGISTIC", body.combine("ADD", *from_both))
    rate, reset = (blank(body.name, state.shape) for _ in range(2))
    body.operators.append(
        Operator("SPLIT", (opened.tensor,), (rate.tensor, reset.tensor), {"axis": 1})
    )
    if cell.reset_after:
        recalled = body.combine("MUL", reset, product(state, recurrent, biases[1], rest))
    else:
        recalled = product(body.combine("MUL", reset, state), recurrent, biases[1], rest)
    total = body.combine("ADD", product(x, cell.kernel, biases[0], rest), recalled)
    distance = body.combine("SUB", body.along_channels("TANH", total), state)
    return body.combine("ADD", state, body.combine("MUL", rate, distance))


def _bidirectional(sketch: Sketch, layer: Any, x: Flow, *extras: Any) -> Flow:
    ends = []
    for direction in (layer.forward_layer, layer.backward_layer):
        translate = TRANSLATIONS.get(type(direction).__name__)
        if translate is None or layer.merge_mode is None:
            raise Unsupported("it must wrap an LSTM or a GRU, and merge the two directions.")
        ends.append(stored(translate(sketch, direction, x, *extras)))
    if layer.return_sequences:
        ends[1] = sketch.reverse(ends[1], 1)
    if layer.merge_mode == "concat":
        return sketch.concatenate(ends, -1)
    merged = sketch.combine(_MERGES[layer.merge_mode], *ends)
    return sketch.affine(merged, 0.5, 0) if layer.merge_mode == "ave" else merged


def stored(x: Any) -> Any:
    if isinstance(x, GruStack):
        raise Unsupported(
            "it needs a GRU's whole sequence, which can only feed another forward GRU. Use"
            " return_sequences=False there, or an LSTM."
        )
    return x


TRANSLATIONS: dict[str, Translation] = {"Bidirectional": _bidirectional, "GRU": _gru, "LSTM": _lstm}
