"""COPY, LOOKUP, ADD and MUL over strided arrays."""

from edge.compat import micropython, ptr8, ptr32
from edge.engine import plan as p
from edge.engine.portable.machine import BATCH, A, B, Machine, add, copy, multiply, rescale, store

_ADD_GAIN = 1 << 20
_INNER_STRIDE = 3


def run_elementwise(machine: Machine, row: int, stop: int) -> None:
    op, arena = machine.op, machine.arena
    opcode = op[p.OPCODE]
    source = _memory(machine, p.FIRST)
    to_step, step = op[p.TARGET + _INNER_STRIDE], op[p.FIRST + _INNER_STRIDE]
    while row < stop:
        count = min(op[p.INNER] - row % op[p.INNER], stop - row)
        to = _address(machine, p.TARGET, row)
        if opcode <= p.LOOKUP:
            copy(arena, to, to_step, source, _address(machine, p.FIRST, row), step, count)
            if opcode == p.LOOKUP:
                _look_up(arena, to, to_step, machine.plan, op[p.VALUE_TABLE], count)
        else:
            count = min(count, BATCH)
            _combine(machine, row, count)
            zero, low, high = op[p.TARGET_ZERO], op[p.TARGET_LOW], op[p.TARGET_HIGH]
            store(machine.work, count, arena, to, to_step, zero, low, high)
        row += count


def _combine(machine: Machine, row: int, count: int) -> None:
    op, work = machine.op, machine.work
    if op[p.OPCODE] == p.MUL:
        _load_operand(machine, p.FIRST, row, A, count, op[p.FIRST_ZERO], 1)
        _load_operand(machine, p.SECOND, row, B, count, op[p.SECOND_ZERO], 1)
        multiply(work, A, B, count)
    else:
        gain = op[p.SECOND_SIGN] * _ADD_GAIN
        _load_operand(machine, p.FIRST, row, A, count, op[p.FIRST_ZERO], _ADD_GAIN)
        _load_operand(machine, p.SECOND, row, B, count, op[p.SECOND_ZERO], gain)
        rescale(work, A, count, op, p.FIRST_SCALE, 0)
        rescale(work, B, count, op, p.SECOND_SCALE, 0)
        add(work, A, B, count)
    rescale(work, A, count, op, p.TARGET_SCALE, 0)


def _memory(machine: Machine, operand: int) -> bytearray:
    return machine.plan if machine.op[operand] < 0 else machine.arena


def _address(machine: Machine, operand: int, row: int) -> int:
    op = machine.op
    line = row // op[p.INNER]
    return (
        max(op[operand], -1 - op[operand])
        + line // op[p.MIDDLE] * op[operand + 1]
        + line % op[p.MIDDLE] * op[operand + 2]
        + row % op[p.INNER] * op[operand + 3]
        + machine.turn * op[operand + 4]
    )


def _load_operand(
    machine: Machine, operand: int, row: int, bank: int, count: int, zero: int, gain: int
) -> None:
    at, step = _address(machine, operand, row), machine.op[operand + _INNER_STRIDE]
    _load(machine.work, bank, count, _memory(machine, operand), at, step, zero, gain)


@micropython.viper
def _load(
    work: object, bank: int, count: int, memory: object, at: int, step: int, zero: int, gain: int
) -> int:
    values, source = ptr32(work), ptr8(memory)
    zero += 128
    for i in range(bank, bank + count):
        values[i] = ((source[at] ^ 128) - zero) * gain
        at += step
    return 0


@micropython.viper
def _look_up(arena: object, at: int, step: int, plan: object, table: int, count: int) -> int:
    values, constants = ptr8(arena), ptr8(plan)
    for _ in range(count):
        values[at] = constants[table + (values[at] ^ 128)]
        at += step
    return 0
