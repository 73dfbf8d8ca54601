"""LSTMs and looped steps: a few instructions, repeated for each row of a sequence."""

from __future__ import annotations

import math
from collections.abc import Callable

from edge.engine import plan as p
from firmware_tools.compiler.elementwise import View, copy, fill, walk
from firmware_tools.compiler.program import (
    Address,
    Buffer,
    Instruction,
    Program,
    Step,
    batch_items,
    scale_fields,
)
from firmware_tools.compiler.windows import Axis, Window, window_instructions
from host_sdk.model import Graph, Operator, Tensor, arithmetic, nonlinear

_CELL_COST = 170
_GATES = 4


def lower_lstm(program: Program, operator: Operator, graph: Graph) -> None:
    (x, *constants, hidden, _), [y] = operator.inputs, operator.outputs
    (batch, units), depth = hidden.shape, x.shape[2]
    turns = x.size // depth // batch
    # In rows: from one time step to the next, and from one sequence of the batch to the next.
    next_turn, next_sequence = (batch, 1) if operator.options["time_major"] else (1, turns)
    row, state, memory = (Address(Buffer(size)) for size in (depth, units, 2 * units))
    sums = [Address(Buffer(2 * _GATES * units)) for _ in range(2)]
    last = _only_last_step(operator, graph)
    if last:
        output = program.addresses[last] = state
    else:
        output = program.allocate(y)

    instructions = []
    for sequence in batch_items(operator.name, batch):
        first = sequence * next_sequence
        body = [_move(row, 0, program.address(x) + first * depth, next_turn * depth, depth)]
        for gate in range(_GATES):
            weights, recurrent, bias = constants[gate::_GATES]
            at = 2 * gate * units
            body += window_instructions(program, _gate(x, weights, bias), row, sums[0] + at)
            body += window_instructions(program, _gate(hidden, recurrent), state, sums[1] + at)
        cells = Instruction(p.CELL, units, _CELL_COST, {**_cell_numbers(operator)})
        cells.fields |= {p.INPUT: sums[0], p.RECURRENT: sums[1], p.STATE: memory, p.OUTPUT: state}
        cells.fields[p.TABLE] = program.constant(nonlinear.sigmoid_knots().astype("<u2").tobytes())
        body.append(cells)
        if not last:
            body.append(_move(output + first * units, next_turn * units, state, 0, units))
        instructions.append(fill(program, state, hidden.zero_point, units))
        instructions.append(fill(program, memory, 0, 2 * units))
        instructions += _repeated(body, turns)
    macs = _GATES * y.size * (depth + units)
    program.steps.append(Step("LSTM", (last or y).shape, instructions, output.buffer, macs=macs))


def _only_last_step(operator: Operator, graph: Graph) -> Tensor | None:
    """Where nothing reads the sequence but a slice of its last row, it need not be stored."""
    [y] = operator.outputs
    readers = [other for other in graph.operators if y in other.inputs]
    if y in graph.outputs or [other.name for other in readers] != ["STRIDED_SLICE"]:
        return None
    wanted = [range(y.shape[0])[-1:], range(y.shape[1])[-1:], range(y.shape[2])]
    is_last = operator.inputs[-1].shape[0] == 1 and list(readers[0].options["ranges"]) == wanted
    return readers[0].outputs[0] if is_last else None


def _gate(x: Tensor, weights: Tensor, bias: Tensor | None = None) -> Window:
    units, depth = weights.shape
    return Window(
        p.GATE,
        Axis(),
        Axis(),
        depth,
        units,
        input_zero=x.zero_point,
        factors=[arithmetic.dense_factor(x, weights, arithmetic.GATE_SCALE)],
        weights=weights.values,
        biases=bias.values.ravel() if bias else None,
    )


def _cell_numbers(operator: Operator) -> dict[int, int]:
    hidden, cell = operator.inputs[-2:]
    clip = operator.options["cell_clip"]
    # tanh wants its input tripled, with 12 bits after the point.
    shift = round(math.log2(cell.scale)) + 12
    fields = {
        p.CLIP: int(min(clip / cell.scale, 32767)) if clip > 0 else 32768,
        p.HIDDEN_ZERO: hidden.zero_point,
        p.TANH_GAIN: 3 << max(shift, 0),
        p.TANH_SHIFT: max(-shift, 0),
    }
    reals = (2**-15, 2**-30 / cell.scale, 2**-30 / hidden.scale)
    for at, real in zip((p.FORGET_SCALE, p.UPDATE_SCALE, p.HIDDEN_SCALE), reals, strict=True):
        fields |= scale_fields(at, arithmetic.quantize_multiplier(real))
    return fields


def lower_loop(
    program: Program, operator: Operator, lower_body: Callable[[Program, Graph], None]
) -> None:
    assert operator.body
    (sequence, *firsts), (row, *states) = operator.inputs, operator.body.inputs
    places = [program.allocate(state) for state in states]
    program.addresses.update(zip(operator.outputs, places, strict=True))
    start = [copy(at, program.address(x), x.size) for at, x in zip(places, firsts, strict=True)]
    body = [_move(program.allocate(row), 0, program.address(sequence), row.size, row.size)]

    outer, program.steps = program.steps, []
    lower_body(program, operator.body)
    body += program.instructions()
    macs = sequence.shape[1] * sum(step.macs for step in program.steps)
    program.steps = outer

    updates = []
    for place, following in zip(places, operator.body.outputs, strict=True):
        source = program.address(following)
        if source in places:  # an old state, which an earlier update may replace
            source, old = Address(Buffer(following.size)), source
            body.append(copy(source, old, following.size))
        updates.append(copy(place, source, following.size))
    instructions = start + _repeated(body + updates, sequence.shape[1])
    program.steps.append(Step("LOOP", states[-1].shape, instructions, places[-1].buffer, macs=macs))


def _move(target: Address, target_step: int, source: Address, step: int, count: int) -> Instruction:
    return walk(p.COPY, [count], [View(target, (1,), target_step), View(source, (1,), step)])[0]


def _repeated(body: list[Instruction], turns: int) -> list[Instruction]:
    return [*body, Instruction(p.REPEAT, turns, 1, {p.BODY: body[0]})]
