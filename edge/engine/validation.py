"""Proves that a plan stays inside its own bytes and its arena. The kernels check nothing."""

import struct

from edge.compat import TYPE_CHECKING
from edge.engine import plan as p

if TYPE_CHECKING:
    Words = tuple[int, ...]
    Sizes = tuple[int, int]  # of the arena and of the plan

_ARENA, _PLAN = 0, 1
_MOST_INPUTS = 16


def check_plan(plan: bytearray) -> "Words":
    """Returns the header, with each input's address and size at its end."""
    header = _words(plan, 0, p.HEADER_WORDS)
    if header[0] != p.PLAN_MAGIC:
        raise ValueError("not a plan")
    if header[1] != p.PLAN_VERSION:
        raise ValueError("plan format %d; this firmware runs %d" % (header[1], p.PLAN_VERSION))
    sizes = (header[p.ARENA_BYTES], header[p.PLAN_BYTES])
    _between(1, p.SIZE_LIMIT, sizes)
    _need(sizes[_PLAN] == len(plan) and len(plan) % 4 == 0)
    _need(1 <= header[p.INPUT_COUNT] <= _MOST_INPUTS)
    header = _words(plan, 0, p.HEADER_WORDS + 2 * header[p.INPUT_COUNT])
    for at in [p.RESULT] + list(range(p.HEADER_WORDS, len(header), 2)):
        _inside(sizes[_ARENA], header[at], header[at + 1])

    starts = []
    at = len(header)
    while at < header[p.CODE_END]:
        opcode, length = _words(plan, at, 2)
        _need(0 <= opcode < len(p.LENGTHS) and length == p.LENGTHS[opcode])
        starts.append(at)
        at += length
    _need(at == header[p.CODE_END])

    # Backwards, so that a REPEAT is met before the instructions that it repeats.
    body, turns = at, 1
    for at in reversed(starts):
        op = _words(plan, at, _words(plan, at, 2)[p.LENGTH])
        _between(1, p.SIZE_LIMIT, (op[p.ROWS], op[p.COST]))
        _need(0 <= op[p.SKIP_FROM] <= op[p.SKIP_TO] <= op[p.ROWS])
        if op[p.OPCODE] == p.REPEAT:
            _need(at < body and op[p.BODY] < at and op[p.BODY] in starts)
            body, turns = op[p.BODY], op[p.ROWS]
        elif op[p.OPCODE] <= p.MUL:
            _check_elementwise(op, sizes, turns if at >= body else 1)
        elif op[p.OPCODE] <= p.MEAN:
            _check_window(op, sizes)
        else:
            _check_vector(op, sizes)
    return header


def _check_elementwise(op: "Words", sizes: "Sizes", turns: int) -> None:
    opcode, middle, inner = op[p.OPCODE], op[p.MIDDLE], op[p.INNER]
    _need(middle > 0 and inner > 0 and op[p.ROWS] % (middle * inner) == 0 and op[p.TARGET] >= 0)
    counts = (op[p.ROWS] // (middle * inner), middle, inner, turns)
    for at in (p.TARGET, p.FIRST, p.SECOND)[: 3 if opcode >= p.ADD else 2]:
        strides = op[at + 1 : at + 5]
        _between(-p.SIZE_LIMIT, p.SIZE_LIMIT, strides)
        moves = [(count - 1) * stride for count, stride in zip(counts, strides)]
        lowest = max(op[at], -1 - op[at]) + sum(min(move, 0) for move in moves)
        _inside(sizes[op[at] < 0], lowest, sum(abs(move) for move in moves) + 1)
    if opcode == p.LOOKUP:
        _inside(sizes[_PLAN], op[p.VALUE_TABLE], 256)
    elif opcode != p.COPY:
        _between(-128, 127, op[p.FIRST_ZERO : p.TARGET_SCALE])
        _need(opcode == p.MUL or abs(op[p.SECOND_SIGN]) == 1)


def _check_window(op: "Words", sizes: "Sizes") -> None:
    opcode, channels, depth, pixel = op[p.OPCODE], op[p.CHANNELS], op[p.DEPTH], op[p.PIXEL]
    _between(1, p.SIZE_LIMIT, op[p.CHANNELS : p.PAD_TOP])
    _between(0, p.SIZE_LIMIT, op[p.PAD_TOP : p.INPUT_ZERO])
    _between(-128, 127, op[p.INPUT_ZERO : p.SCALES])
    _need(op[p.ROWS] % op[p.OUTPUT_WIDTH] == 0)
    last_top = (op[p.ROWS] // op[p.OUTPUT_WIDTH] - 1) * op[p.STRIDE_DOWN]
    last_left = (op[p.OUTPUT_WIDTH] - 1) * op[p.STRIDE_ACROSS]
    _need(last_top + op[p.TAPS_DOWN] * op[p.DILATION_DOWN] <= p.SIZE_LIMIT)
    _need(last_left + op[p.TAPS_ACROSS] * op[p.DILATION_ACROSS] <= p.SIZE_LIMIT)
    written = (op[p.ROWS] - 1) * op[p.OUTPUT_STRIDE] + channels * (2 if opcode == p.GATE else 1)
    _inside(sizes[_ARENA], op[p.OUTPUT], written)
    _need(opcode != p.GATE or (op[p.OUTPUT] | op[p.OUTPUT_STRIDE]) % 2 == 0)

    taps = op[p.TAPS_DOWN] * op[p.TAPS_ACROSS]
    read = channels
    if opcode <= p.GATE:
        read = depth
        taps = (taps * depth + 3) & -4
        _inside(sizes[_PLAN], op[p.WEIGHTS], (channels + 1 & -2) * (4 + taps), 4)
        if op[p.LANES] != -1:
            _need(opcode == p.CONV)
            _inside(sizes[_ARENA], op[p.LANES], 8 * taps, 4)
        if op[p.PATCH] != -1:
            _inside(sizes[_ARENA], op[p.PATCH], taps)
        else:  # every patch is read where it lies
            _need(op[p.PAD_TOP] == op[p.PAD_LEFT] == 0)
            _inside(sizes[_ARENA], op[p.INPUT], (last_top * op[p.WIDTH] + last_left) * pixel + taps)
    elif opcode == p.DEPTHWISE:
        read = (channels - 1) // depth + 1
        _inside(sizes[_PLAN], op[p.WEIGHTS], (channels + 3 & -4) * (4 + taps), 4)
    read += (op[p.HEIGHT] * op[p.WIDTH] - 1) * pixel + p.OVERREAD
    _inside(sizes[_ARENA], op[p.INPUT], read)
    # A cost that is too low would make one slice of the whole instruction.
    _need(2 * op[p.COST] >= taps * channels)
    if len(op) > p.SCALES:
        shared = opcode in (p.GATE, p.MEAN) or (opcode == p.CONV and not op[p.SCALE_STEP])
        _need(op[p.SCALE_STEP] == (0 if shared else 2))
        _inside(sizes[_PLAN], op[p.SCALES], 4 * op[p.SCALE_STEP] * (channels - 1) + 8, 4)


def _check_vector(op: "Words", sizes: "Sizes") -> None:
    arena, rows = sizes[_ARENA], op[p.ROWS]
    if op[p.OPCODE] == p.SOFTMAX:
        _need(op[p.CHANNELS] <= min(op[p.COST], 4095))  # the sum has 12 whole bits
        _inside(arena, op[p.OUTPUT], rows * op[p.CHANNELS])
        _inside(arena, op[p.INPUT], rows * op[p.CHANNELS])
        _inside(sizes[_PLAN], op[p.TABLE], 1024, 4)
        return
    _inside(arena, op[p.OUTPUT], rows)
    _inside(arena, op[p.INPUT], 8 * rows, 2)
    _inside(arena, op[p.RECURRENT], 8 * rows, 2)
    _inside(arena, op[p.STATE], 2 * rows, 2)
    _inside(sizes[_PLAN], op[p.TABLE], 512, 2)
    _need(0 <= op[p.CLIP] <= 32768 and -128 <= op[p.HIDDEN_ZERO] <= 127)
    _need(0 < op[p.TANH_GAIN] < 65536 and 0 <= op[p.TANH_SHIFT] <= 15)


def _words(plan: bytearray, at: int, count: int) -> "Words":
    _inside(len(plan), 4 * at, 4 * count)
    return struct.unpack_from("<%di" % count, plan, 4 * at)


def _inside(size: int, start: int, count: int, alignment: int = 1) -> None:
    _need(start >= 0 and count > 0 and start + count <= size and start % alignment == 0)


def _between(low: int, high: int, values: "Words") -> None:
    _need(low <= min(values) and max(values) <= high)


def _need(condition: bool) -> None:
    if not condition:
        raise ValueError("damaged plan")
