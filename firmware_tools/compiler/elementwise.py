"""Operators that walk strided arrays: arithmetic, tables, and all that only moves values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edge.engine import plan as p
from firmware_tools.compiler.program import (
    Address,
    Buffer,
    Instruction,
    Program,
    Reach,
    Step,
    scale_fields,
)
from host_sdk.model import Operator, Tensor, arithmetic, nonlinear

_VALUE_COSTS = {p.COPY: 6, p.LOOKUP: 7, p.ADD: 46, p.MUL: 26}
_RUN_COST = 110  # to find a run of values along the innermost axis
_SOFTMAX_ROW_COST, _SOFTMAX_VALUE_COST = 150, 45


@dataclass(frozen=True)
class View:
    address: Address
    strides: tuple[int, ...]
    turn_step: int = 0  # how far it moves with each REPEAT


def whole(address: Address, shape: Sequence[int]) -> View:
    return View(address, tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape))))


def walk(
    opcode: int,
    shape: Sequence[int],
    views: Sequence[View],
    fields: Mapping[int, int | Address] | None = None,
) -> list[Instruction]:
    """Instructions that make the first view from the others: one, unless many axes differ."""
    axes: list[tuple[int, list[int]]] = []
    for axis, size in enumerate(shape):
        strides = [view.strides[axis] for view in views]
        if axes and axes[-1][1] == [size * stride for stride in strides]:
            axes[-1] = (axes[-1][0] * size, strides)
        elif size > 1:
            axes.append((size, strides))
    axes = [(1, [0] * len(views))] * (3 - len(axes)) + axes
    unrolled = []
    while len(axes) > 3:
        unrolled.append(axes.pop(axes.index(min(axes))))

    sizes = [size for size, _ in axes]
    by_words = opcode == p.COPY and axes[2][1] in ([1, 1], [1, 0])
    cost = (1 if by_words else _VALUE_COSTS[opcode]) + round(_RUN_COST / sizes[2])
    instructions = []
    for index in np.ndindex(*(size for size, _ in unrolled)):
        instruction = Instruction(opcode, math.prod(sizes), cost, {**(fields or {})})
        instruction.fields |= {p.MIDDLE: sizes[1], p.INNER: sizes[2]}
        for n, (at, view) in enumerate(zip((p.TARGET, p.FIRST, p.SECOND), views, strict=False)):
            offset = sum(i * strides[n] for i, (_, strides) in zip(index, unrolled, strict=True))
            instruction.fields[at] = view.address + offset
            instruction.fields.update(enumerate([*(s[n] for _, s in axes), view.turn_step], at + 1))
        instructions.append(instruction)
    return instructions


def copy(target: Address, source: Address, count: int) -> Instruction:
    return walk(p.COPY, [count], [View(target, (1,)), View(source, (1,))])[0]


def fill(program: Program, target: Address, value: int, count: int) -> Instruction:
    source = program.constant(np.int8(value).tobytes())
    return walk(p.COPY, [count], [View(target, (1,)), View(source, (0,))])[0]


def in_arena(program: Program, tensor: Tensor) -> Address:
    """For instructions that can't read the plan: a constant is first copied out of it."""
    address = program.address(tensor)
    if address.buffer.data is None:
        return address
    target = Address(Buffer(tensor.size))
    instruction = copy(target, address, tensor.size)
    program.steps.append(Step("CONSTANT", tensor.shape, [instruction], target.buffer))
    return target


class _Assembly:
    """A step whose output is put together from parts."""

    def __init__(self, program: Program, name: str, output: Tensor, shape: Sequence[int]) -> None:
        self._shape = tuple(shape) or (1,)
        self._target = whole(program.allocate(output), self._shape)
        self._time = next((axis for axis, size in enumerate(self._shape) if size > 1), 0)
        self._orderly = True
        self._step = Step(name, output.shape, [], self._target.address.buffer)
        self._step.lines = self._shape[self._time]
        program.steps.append(self._step)

    def add(
        self,
        opcode: int,
        sources: Sequence[View],
        fields: Mapping[int, int | Address] | None = None,
        *,
        shape: Sequence[int] = (),
        corner: Sequence[int] = (),
    ) -> None:
        """By default the part is the whole output."""
        shape, corner = shape or self._shape, corner or [0] * len(self._shape)
        strides = self._target.strides
        target = View(self._target.address + int(np.dot(corner, strides)), strides)
        instructions = walk(opcode, shape, [target, *sources], fields)
        self._step.instructions += instructions
        self._orderly &= len(instructions) == 1
        first_line, time = corner[self._time], self._time
        instructions[0].first_line = first_line
        instructions[0].rows_per_line = math.prod(shape) // shape[time]
        for source in sources:
            stride = source.strides[time]
            self._orderly &= stride >= 0
            moves = [(n - 1) * s for n, s in zip(shape, source.strides, strict=True)][time + 1 :]
            start = source.address.offset + sum(min(m, 0) for m in moves) - first_line * stride
            if stride or source.address.buffer.data is None:
                span = sum(map(abs, moves)) + 1
                self._step.reaches.append(Reach(source.address.buffer, start, stride, span))
        if not self._orderly:
            self._step.reaches = []


def _broadcast(program: Program, tensor: Tensor, rank: int) -> View:
    shape = (1,) * (max(rank, 1) - len(tensor.shape)) + tensor.shape
    view = whole(program.address(tensor), shape)
    return View(view.address, tuple(s * (n > 1) for s, n in zip(view.strides, shape, strict=True)))


def lower_arithmetic(program: Program, operator: Operator) -> None:
    (a, b), [y] = operator.inputs, operator.outputs
    low, high = arithmetic.activation_range(operator.options["activation"], y)
    fields = {p.FIRST_ZERO: a.zero_point, p.SECOND_ZERO: b.zero_point, p.TARGET_ZERO: y.zero_point}
    fields |= {p.TARGET_LOW: low, p.TARGET_HIGH: high}
    if operator.name == "MUL":
        factor = arithmetic.quantize_multiplier(a.scale * b.scale / y.scale)
        fields |= scale_fields(p.TARGET_SCALE, factor)
    else:
        places = (p.FIRST_SCALE, p.SECOND_SCALE, p.TARGET_SCALE)
        for at, factor in zip(places, arithmetic.sum_factors(operator), strict=True):
            fields |= scale_fields(at, factor)
        fields[p.SECOND_SIGN] = 1 if operator.name == "ADD" else -1
    sources = [_broadcast(program, tensor, len(y.shape)) for tensor in (a, b)]
    opcode = p.MUL if operator.name == "MUL" else p.ADD
    _Assembly(program, operator.name, y, y.shape).add(opcode, sources, fields)


def lower_table(program: Program, operator: Operator) -> None:
    [x], [y] = operator.inputs, operator.outputs
    if operator.name == "QUANTIZE":
        factor = arithmetic.quantize_multiplier(x.scale / y.scale)
        values = arithmetic.rescale(np.arange(-128, 128) - x.zero_point, factor) + y.zero_point
        table = values.clip(-128, 127).astype(np.int8)
    else:
        table = nonlinear.squashing_table(operator)
    source = _broadcast(program, x, len(x.shape))
    fields = {p.VALUE_TABLE: program.constant(table.tobytes())}
    _Assembly(program, operator.name, y, y.shape).add(p.LOOKUP, [source], fields)


def lower_softmax(program: Program, operator: Operator) -> None:
    [x], [y] = operator.inputs, operator.outputs
    source, target, classes = in_arena(program, x), program.allocate(y), x.shape[-1]
    table = program.constant(nonlinear.softmax_table(operator).astype("<i4").tobytes())
    instruction = Instruction(
        p.SOFTMAX,
        x.size // classes,
        _SOFTMAX_ROW_COST + _SOFTMAX_VALUE_COST * classes,
        {p.OUTPUT: target, p.INPUT: source, p.CHANNELS: classes, p.TABLE: table},
    )
    reach = Reach(source.buffer, source.offset, classes, classes)
    program.steps.append(
        Step(operator.name, y.shape, [instruction], target.buffer, instruction.rows, [reach])
    )


def lower_reshape(program: Program, operator: Operator) -> None:
    program.addresses[operator.outputs[0]] = program.address(operator.inputs[0])


def lower_pad(program: Program, operator: Operator) -> None:
    [x], [y] = operator.inputs, operator.outputs
    assembly = _Assembly(program, operator.name, y, y.shape)
    zero = program.constant(np.int8(y.zero_point).tobytes())
    assembly.add(p.COPY, [View(zero, (0,) * len(y.shape))])
    corner = [before for before, _ in operator.options["paddings"]]
    assembly.add(p.COPY, [whole(program.address(x), x.shape)], shape=x.shape, corner=corner)


def lower_concatenation(program: Program, operator: Operator) -> None:
    [y], axis = operator.outputs, operator.options["axis"]
    assembly = _Assembly(program, operator.name, y, y.shape)
    corner = [0] * len(y.shape)
    for x in operator.inputs:
        assembly.add(p.COPY, [whole(program.address(x), x.shape)], shape=x.shape, corner=corner)
        corner[axis] += x.shape[axis]


def lower_split(program: Program, operator: Operator) -> None:
    [x], axis = operator.inputs, operator.options["axis"]
    for index, y in enumerate(operator.outputs):
        ranges = [range(size) for size in y.shape]
        ranges[axis] = range(index * y.shape[axis], (index + 1) * y.shape[axis])
        _take(program, operator.name, x, y, ranges)


def lower_slice(program: Program, operator: Operator) -> None:
    [x], [y] = operator.inputs, operator.outputs
    if y not in program.addresses:  # an LSTM may have left its last state there
        _take(program, operator.name, x, y, operator.options["ranges"])


def lower_reverse(program: Program, operator: Operator) -> None:
    [x], [y], axes = operator.inputs, operator.outputs, operator.options["axes"]
    ranges = [range(size)[:: -1 if axis in axes else 1] for axis, size in enumerate(x.shape)]
    _take(program, operator.name, x, y, ranges)


def _take(program: Program, name: str, x: Tensor, y: Tensor, ranges: Sequence[range]) -> None:
    view = whole(program.address(x), x.shape)
    pairs = list(zip(ranges, view.strides, strict=True))
    start = view.address + sum(taken.start * stride for taken, stride in pairs)
    strides = tuple(taken.step * stride if len(taken) > 1 else 0 for taken, stride in pairs)
    assembly = _Assembly(program, name, y, [len(taken) for taken in ranges])
    assembly.add(p.COPY, [View(start, strides or (0,))])
