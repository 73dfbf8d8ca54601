"""Convolutions, pools and MEAN in viper. kernel/products.h shows how the weights are packed.

Only MicroPython runs this: `<< 24 >> 24` extends a byte's sign in a 32-bit word.
"""

from edge.compat import micropython, ptr8, ptr32
from edge.engine import plan as p
from edge.engine.portable.machine import BATCH, A, Machine, rescale, store, store_int16


def run_window(machine: Machine, row: int, stop: int) -> None:
    # Looking a field up costs as much as several products, so each is looked up once.
    op, work = machine.op, machine.work  # four at once would allocate a tuple
    arena, plan = machine.arena, machine.plan
    opcode, channels, columns = op[p.OPCODE], op[p.CHANNELS], op[p.OUTPUT_WIDTH]
    zero, low, high = op[p.OUTPUT_ZERO], op[p.LOW], op[p.HIGH]
    convolves, is_gate, rescales = opcode <= p.GATE, opcode == p.GATE, op[p.LENGTH] > p.SCALES
    size = op[p.TAPS_DOWN] * op[p.TAPS_ACROSS] * op[p.DEPTH] + 3 & -4 if convolves else 0
    weights = op[p.WEIGHTS] if convolves else 0
    scales, step = op[p.SCALES] >> 2 if rescales else 0, op[p.SCALE_STEP] if rescales else 0
    for position in range(row, stop):
        top = position // columns * op[p.STRIDE_DOWN] - op[p.PAD_TOP]
        left = position % columns * op[p.STRIDE_ACROSS] - op[p.PAD_LEFT]
        patch = _patch(op, arena, top, left) if convolves else 0
        out = op[p.OUTPUT] + position * op[p.OUTPUT_STRIDE]
        channel = 0
        while channel < channels:
            count = min(channels - channel, BATCH)
            if convolves:
                _products(arena, plan, weights + channel * (4 + size), patch, size, work, count)
            else:
                _channelwise(op, arena, plan, work, top, left, channel, count)
            if rescales:
                rescale(work, A, count, plan, scales + channel * step, step)
            if is_gate:
                store_int16(work, count, arena, out + 2 * channel)
            else:
                store(work, count, arena, out + channel, 1, zero, low, high)
            channel += count


@micropython.viper
def _patch(instruction: object, arena: object, top: int, left: int) -> int:
    """The address of a window's inputs as one run of bytes."""
    op, data = ptr32(instruction), ptr8(arena)
    patch, image = op[int(p.PATCH)], op[int(p.INPUT)]
    width, pixel = op[int(p.WIDTH)], op[int(p.PIXEL)]
    if patch < 0:
        return image + (top * width + left) * pixel
    height, depth, zero = op[int(p.HEIGHT)], op[int(p.DEPTH)], op[int(p.INPUT_ZERO)]
    down, line_gap = op[int(p.TAPS_DOWN)], op[int(p.DILATION_DOWN)]
    across, gap = op[int(p.TAPS_ACROSS)], op[int(p.DILATION_ACROSS)]
    one_run = down == 1 and gap == 1 and pixel == depth
    if one_run and top >= 0 and top < height and left >= 0 and left + across <= width:
        return image + (top * width + left) * pixel
    to = patch
    for line in range(down):
        y = top + line * line_gap
        for tap in range(across):
            x = left + tap * gap
            if y >= 0 and y < height and x >= 0 and x < width:
                at = image + (y * width + x) * pixel - to
                for i in range(to, to + depth):
                    data[i] = data[i + at]
            else:
                for i in range(to, to + depth):
                    data[i] = zero
            to += depth
    return patch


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


@micropython.viper
def _channelwise(
    instruction: object,
    arena: object,
    plan: object,
    work: object,
    top: int,
    left: int,
    first_channel: int,
    count: int,
) -> int:
    op, data, sums = ptr32(instruction), ptr8(arena), ptr32(work)
    constants, words = ptr8(plan), ptr32(plan)
    opcode, image, zero = op[int(p.OPCODE)], op[int(p.INPUT)], op[int(p.INPUT_ZERO)]
    height, width, pixel = op[int(p.HEIGHT)], op[int(p.WIDTH)], op[int(p.PIXEL)]
    down, line_gap = op[int(p.TAPS_DOWN)], op[int(p.DILATION_DOWN)]
    across, gap = op[int(p.TAPS_ACROSS)], op[int(p.DILATION_ACROSS)]
    weighs, takes_largest = opcode == int(p.DEPTHWISE), opcode == int(p.MAX_POOL)
    block, depth, weights = 16 + 4 * down * across, 1, 0
    if weighs:
        depth, weights = op[int(p.DEPTH)], op[int(p.WEIGHTS)] + (first_channel >> 2) * block
    for i in range(count):
        sums[i] = -128 if takes_largest else 0
        if weighs:
            sums[i] = words[((weights + (i >> 2) * block) >> 2) + (i & 3)]

    seen = 0
    for line in range(down):
        y = top + line * line_gap
        for tap in range(across):
            x = left + tap * gap
            if y < 0 or y >= height or x < 0 or x >= width:
                continue
            seen += 1
            at = image + (y * width + x) * pixel + first_channel // depth
            if weighs:
                w = weights + 16 + 4 * (line * across + tap)
                repeats = depth - first_channel % depth
                for i in range(count):
                    weight = constants[w + (i >> 2) * block + (i & 3)] << 24 >> 24
                    sums[i] = sums[i] + ((data[at] << 24 >> 24) - zero) * weight
                    repeats -= 1
                    if not repeats:
                        repeats = depth
                        at += 1
            elif takes_largest:
                for i in range(count):
                    if data[at + i] << 24 >> 24 > sums[i]:
                        sums[i] = data[at + i] << 24 >> 24
            else:
                for i in range(count):
                    sums[i] = sums[i] + (data[at + i] << 24 >> 24) - zero

    if seen and opcode == int(p.AVERAGE_POOL):
        for i in range(count):
            if sums[i] < 0:
                sums[i] = 0 - ((seen >> 1) - sums[i]) // seen
            else:
                sums[i] = (sums[i] + (seen >> 1)) // seen
    return 0
