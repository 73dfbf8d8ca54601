"""Convolutions, pools and MEAN in viper. kernel/products.h shows how the weights are packed.

Only MicroPython runs this: `<< 24 >> 24` extends a byte's sign in a 32-bit word.
"""

from edge.compat import micropython, ptr8, ptr32
from edge.engine import plan as p
from edge.engine.portable.machine import BATCH, A, Machine, copy, rescale, store, store_int16


def run_window(machine: Machine, row: int, stop: int) -> None:
    op, work, arena = machine.op, machine.work, machine.arena
    opcode, channels = op[p.OPCODE], op[p.CHANNELS]
    for position in range(row, stop):
        top = position // op[p.OUTPUT_WIDTH] * op[p.STRIDE_DOWN] - op[p.PAD_TOP]
        left = position % op[p.OUTPUT_WIDTH] * op[p.STRIDE_ACROSS] - op[p.PAD_LEFT]
        patch = _patch(machine, top, left) if opcode <= p.GATE else 0
        out = op[p.OUTPUT] + position * op[p.OUTPUT_STRIDE]
        channel = 0
        while channel < channels:
            count = min(channels - channel, BATCH)
            if opcode <= p.GATE:
                size = op[p.TAPS_DOWN] * op[p.TAPS_ACROSS] * op[p.DEPTH] + 3 & -4
                weights = op[p.WEIGHTS] + channel * (4 + size)
                _products(arena, machine.plan, weights, patch, size, work, count)
            else:
                _channelwise(machine, top, left, channel, count)
            if op[p.LENGTH] > p.SCALES:
                step = 0 if opcode == p.MEAN else op[p.SCALE_STEP]
                rescale(work, A, count, machine.words, op[p.SCALES] // 4 + channel * step, step)
            if opcode == p.GATE:
                store_int16(work, count, arena, out + 2 * channel)
            else:
                store(
                    work, count, arena, out + channel, 1, op[p.OUTPUT_ZERO], op[p.LOW], op[p.HIGH]
                )
            channel += count


def _patch(machine: Machine, top: int, left: int) -> int:
    """The address of a window's inputs as one run of bytes."""
    op, arena = machine.op, machine.arena
    to, depth, width, pixel = op[p.PATCH], op[p.DEPTH], op[p.WIDTH], op[p.PIXEL]
    if to < 0:
        return op[p.INPUT] + (top * width + left) * pixel
    across, dilation = op[p.TAPS_ACROSS], op[p.DILATION_ACROSS]
    taps = 1
    if dilation == 1 and pixel == depth and 0 <= left <= width - across:
        taps = across
    for down in range(op[p.TAPS_DOWN]):
        y = top + down * op[p.DILATION_DOWN]
        for tap in range(across // taps):
            x = left + tap * dilation
            if 0 <= y < op[p.HEIGHT] and 0 <= x < width:
                copy(arena, to, 1, arena, op[p.INPUT] + (y * width + x) * pixel, 1, taps * depth)
            else:
                arena[to] = op[p.INPUT_ZERO] & 0xFF
                copy(arena, to, 1, arena, to, 0, taps * depth)
            to += taps * depth
    return op[p.PATCH]


@micropython.viper
def _products(
    arena: object, plan: object, weights: int, patch: int, size: int, work: object, count: int
) -> int:
    data, words, sums = ptr8(arena), ptr32(plan), ptr32(work)
    at = weights >> 2
    channel = 0
    while channel < count:
        a, b = words[at], words[at + 1]
        at += 2
        i = patch
        while i < patch + size:
            w = words[at]
            x = data[i] << 24 >> 24
            y = data[i + 2] << 24 >> 24
            a += (w << 24 >> 24) * x + (w << 8 >> 24) * y
            b += (w << 16 >> 24) * x + (w >> 24) * y
            w = words[at + 1]
            x = data[i + 1] << 24 >> 24
            y = data[i + 3] << 24 >> 24
            a += (w << 24 >> 24) * x + (w << 8 >> 24) * y
            b += (w << 16 >> 24) * x + (w >> 24) * y
            at += 2
            i += 4
        sums[channel], sums[channel + 1] = a, b
        channel += 2
    return 0


def _channelwise(machine: Machine, top: int, left: int, channel: int, count: int) -> None:
    op, work, arena = machine.op, machine.work, machine.arena
    opcode, width, pixel = op[p.OPCODE], op[p.WIDTH], op[p.PIXEL]
    across, dilation, zero = op[p.TAPS_ACROSS], op[p.DILATION_ACROSS], op[p.INPUT_ZERO]
    first = max(0, -(left // dilation))
    taps = min(across, -((left - width) // dilation)) - first
    step = dilation * pixel if taps > 1 else 0
    block = 16 + 4 * op[p.TAPS_DOWN] * across
    weights = 0
    if opcode == p.DEPTHWISE:
        weights = op[p.WEIGHTS] + channel // 4 * block
        _biases(work, count, machine.plan, weights, block)
    else:
        _fill(work, count, -128 if opcode == p.MAX_POOL else 0)
    seen = 0
    for down in range(op[p.TAPS_DOWN] if taps > 0 else 0):
        y = top + down * op[p.DILATION_DOWN]
        if 0 <= y < op[p.HEIGHT]:
            at = op[p.INPUT] + (y * width + left + first * dilation) * pixel
            seen += taps
            if opcode == p.DEPTHWISE:
                line = weights + 16 + 4 * (down * across + first)
                plan, depth = machine.plan, op[p.DEPTH]
                _weigh(arena, plan, work, count, at, step, taps, zero, line, block, channel, depth)
            else:
                _pool(arena, work, count, at + channel, step, taps, zero, opcode == p.MAX_POOL)
    if opcode == p.AVERAGE_POOL and seen:
        _average(work, count, seen)


@micropython.viper
def _fill(work: object, count: int, value: int) -> int:
    values = ptr32(work)
    for i in range(count):
        values[i] = value
    return 0


@micropython.viper
def _biases(work: object, count: int, plan: object, weights: int, block: int) -> int:
    values, words = ptr32(work), ptr32(plan)
    for i in range(count):
        values[i] = words[((weights + (i >> 2) * block) >> 2) + (i & 3)]
    return 0


@micropython.viper
def _weigh(
    arena: object,
    plan: object,
    work: object,
    count: int,
    start: int,
    step: int,
    taps: int,
    zero: int,
    weights: int,
    block: int,
    channel: int,
    depth: int,
) -> int:
    data, constants, sums = ptr8(arena), ptr8(plan), ptr32(work)
    start += channel // depth
    repeats = channel % depth
    for i in range(count):
        at, w, total = start, weights + (i >> 2) * block + (i & 3), sums[i]
        end = w + 4 * taps
        while w < end:
            total += ((data[at] << 24 >> 24) - zero) * (constants[w] << 24 >> 24)
            at += step
            w += 4
        sums[i] = total
        repeats += 1
        if repeats == depth:
            repeats = 0
            start += 1
    return 0


@micropython.viper
def _pool(
    arena: object, work: object, count: int, at: int, step: int, taps: int, zero: int, largest: int
) -> int:
    data, values = ptr8(arena), ptr32(work)
    for _ in range(taps):
        for i in range(count):
            value = data[at + i] << 24 >> 24
            if not largest:
                values[i] = values[i] + value - zero
            elif value > values[i]:
                values[i] = value
        at += step
    return 0


@micropython.viper
def _average(work: object, count: int, taps: int) -> int:
    values = ptr32(work)
    for i in range(count):
        if values[i] < 0:
            values[i] = 0 - ((taps >> 1) - values[i]) // taps
        else:
            values[i] = (values[i] + (taps >> 1)) // taps
    return 0
