"""SOFTMAX and an LSTM's CELL. kernel/softmax.c and kernel/cell.c explain the arithmetic."""

from edge.compat import micropython, ptr8, ptr32
from edge.engine import plan as p
from edge.engine.portable.machine import (
    BATCH,
    A,
    B,
    C,
    Machine,
    add,
    multiply,
    rescale,
    store,
    store_int16,
)

_INPUT_GATE, _FORGET_GATE, _CELL_GATE, _OUTPUT_GATE = range(4)
_LOGISTIC_BITS, _TANH_BITS = 9, 8


def run_softmax(machine: Machine, row: int, stop: int) -> None:
    op = machine.op
    count = op[p.CHANNELS]
    for at in range(row, stop):
        source, to = op[p.INPUT] + at * count, op[p.OUTPUT] + at * count
        _softmax(machine.work, machine.arena, source, to, count, machine.words, op[p.TABLE] >> 2)


@micropython.viper
def _softmax(
    work: object, arena: object, at: int, to: int, count: int, words: object, table: int
) -> int:
    # w[0] is a value and w[1:3] a scale, so that `rescale` can do the long multiplications.
    w, data, constants = ptr32(work), ptr8(arena), ptr32(words)
    largest_word = (1 << 30) - 1
    largest_word += largest_word + 1  # viper has no literal this large
    largest = 0
    for i in range(at, at + count):
        if data[i] ^ 128 > largest:
            largest = data[i] ^ 128
    total = 0
    for i in range(at, at + count):
        total += (((constants[table + largest - (data[i] ^ 128)] & largest_word) >> 11) + 1) >> 1
    shift = 34
    if not total:
        total = 1
    while not total >> 30:
        total <<= 1
        shift -= 1

    w[0], w[1], w[2] = -1010580540, total, 0
    rescale(work, 0, 1, work, 1, 0)
    guess = w[0] + 757935405
    guess += 757935405
    for _ in range(3):
        w[0], w[1] = guess, total
        rescale(work, 0, 1, work, 1, 0)
        w[0], w[1] = (1 << 29) - w[0], guess
        rescale(work, 0, 1, work, 1, 0)
        guess += w[0] * 4
    w[1], w[2] = largest_word, shift
    if not guess >> 30:
        w[1] = guess << 1

    for i in range(count):
        w[0] = constants[table + ((largest - (data[at + i] ^ 128)) & 255)] & largest_word
        rescale(work, 0, 1, work, 1, 0)
        value = w[0]
        if shift > 31:
            value = 0
        elif value > 255:
            value = 255
        data[to + i] = value ^ 128
    return 0


def run_cell(machine: Machine, row: int, stop: int) -> None:
    op, work, arena = machine.op, machine.work, machine.arena
    while row < stop:
        count = min(stop - row, BATCH)
        state = op[p.STATE] + 2 * row
        _gate(machine, _INPUT_GATE, row, A, count)
        _gate(machine, _CELL_GATE, row, B, count)
        multiply(work, A, B, count)
        rescale(work, A, count, op, p.UPDATE_SCALE, 0)
        _clip(work, A, count, 32768)
        _gate(machine, _FORGET_GATE, row, B, count)
        _load_int16(work, C, count, arena, state)
        multiply(work, B, C, count)
        rescale(work, B, count, op, p.FORGET_SCALE, 0)
        _clip(work, B, count, 32768)
        add(work, A, B, count)
        _clip(work, A, count, op[p.CLIP])
        store_int16(work, count, arena, state)

        gain, shift = op[p.TANH_GAIN], op[p.TANH_SHIFT]
        _squash(work, A, count, machine.plan, op[p.TABLE], gain, shift, _TANH_BITS)
        _gate(machine, _OUTPUT_GATE, row, B, count)
        multiply(work, A, B, count)
        rescale(work, A, count, op, p.HIDDEN_SCALE, 0)
        store(work, count, arena, op[p.OUTPUT] + row, 1, op[p.HIDDEN_ZERO], -128, 127)
        row += count


def _gate(machine: Machine, gate: int, row: int, bank: int, count: int) -> None:
    op, work = machine.op, machine.work
    at = 2 * (gate * op[p.ROWS] + row)
    _load_int16(work, bank, count, machine.arena, op[p.INPUT] + at)
    _load_int16(work, C, count, machine.arena, op[p.RECURRENT] + at)
    add(work, bank, C, count)
    _clip(work, bank, count, 32768)
    bits = _TANH_BITS if gate == _CELL_GATE else _LOGISTIC_BITS
    _squash(work, bank, count, machine.plan, op[p.TABLE], 3, 0, bits)


@micropython.viper
def _load_int16(work: object, bank: int, count: int, arena: object, at: int) -> int:
    values, source = ptr32(work), ptr8(arena)
    for i in range(bank, bank + count):
        values[i] = (((source[at + 1] ^ 128) - 128) << 8) + source[at]
        at += 2
    return 0


@micropython.viper
def _clip(work: object, bank: int, count: int, limit: int) -> int:
    """To within the limit either side of zero, and to int16."""
    values = ptr32(work)
    high = limit - (limit >> 15)
    for i in range(bank, bank + count):
        if values[i] > high:
            values[i] = high
        elif values[i] < 0 - limit:
            values[i] = 0 - limit
    return 0


@micropython.viper
def _squash(
    work: object, bank: int, count: int, plan: object, table: int, gain: int, shift: int, bits: int
) -> int:
    """The logistic function, or with 8 bits between the table's entries, tanh."""
    values, constants = ptr32(work), ptr8(plan)
    for i in range(bank, bank + count):
        x = (values[i] * gain + ((1 << shift) >> 1)) >> shift
        size = (x ^ (x >> 31)) - (x >> 31)
        y = (0x10000 - (1 << (bits - 8))) << bits
        if size >> bits < 255:
            at = table + 2 * (size >> bits)
            y = constants[at] + (constants[at + 1] << 8)
            rise = constants[at + 2] + (constants[at + 3] << 8) - y
            y = (y << bits) + (size & ((1 << bits) - 1)) * rise
        if x < 0:
            y = (0x10000 << bits) - y - 1
        y = (y - (1 << 23) + 128) >> 8 if bits == 8 else (y + 512) >> 10
        values[i] = ((y & 0xFFFF) ^ 0x8000) - 0x8000
    return 0
