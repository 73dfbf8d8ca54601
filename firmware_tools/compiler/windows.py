"""Operators that slide a window over an image. Dense layers and MEAN are special cases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.engine import plan as p
from firmware_tools.compiler.elementwise import View, in_arena, walk, whole
from firmware_tools.compiler.packing import pack_depthwise, pack_products
from firmware_tools.compiler.program import (
    Address,
    Buffer,
    Instruction,
    Program,
    Reach,
    Step,
    batch_items,
    scale_words,
)
from host_sdk.model import Operator, arithmetic
from host_sdk.model.graph import window_geometry

# A slice can't end inside a row, so dearer rows are split by channel among instructions.
_DEAREST_ROW = 80_000
_POSITION_COST = 110
# For each tap, and besides, of one channel.
_CHANNELWISE_COSTS: dict[int, tuple[float, float]] = {
    p.DEPTHWISE: (3.25, 15),
    p.MAX_POOL: (1.7, 2),
    p.AVERAGE_POOL: (3.3, 24),
    p.MEAN: (3.3, 36),
}
_OPCODES = {
    "CONV_2D": p.CONV,
    "DEPTHWISE_CONV_2D": p.DEPTHWISE,
    "MAX_POOL_2D": p.MAX_POOL,
    "AVERAGE_POOL_2D": p.AVERAGE_POOL,
}


@dataclass(frozen=True)
class Axis:
    size: int = 1
    outputs: int = 1
    taps: int = 1
    stride: int = 1
    dilation: int = 1
    padding: int = 0

    @property
    def reach(self) -> int:
        return (self.taps - 1) * self.dilation + 1

    @property
    def is_trivial(self) -> bool:
        return self.size == self.taps == 1

    @property
    def is_padded(self) -> bool:
        return self.padding > 0 or (self.outputs - 1) * self.stride + self.reach > self.size


@dataclass(frozen=True)
class Window:
    """All that one CONV to MEAN computes, but for where."""

    opcode: int
    down: Axis
    across: Axis
    pixel: int
    channels: int
    input_zero: int = 0
    output_zero: int = 0
    limits: tuple[int, int] = (-128, 127)
    factors: Sequence[tuple[int, int]] = ()  # one, or one for each channel
    weights: NDArray[np.int8] | None = None  # a row for each channel
    biases: NDArray[Any] | None = None

    @property
    def positions(self) -> int:
        return self.down.outputs * self.across.outputs

    @property
    def taps(self) -> int:
        return self.down.taps * self.across.taps

    @property
    def depth(self) -> int:
        return self.pixel if self.opcode <= p.GATE else self.channels // self.pixel

    @property
    def is_contiguous(self) -> bool:
        down, across = self.down, self.across
        whole_lines = down.reach == down.taps and across.taps == across.size
        return across.reach == across.taps and (down.taps == 1 or whole_lines)


def lower_sliding(program: Program, operator: Operator) -> None:
    x, [y], options = operator.inputs[0], operator.outputs, operator.options
    kernel = options.get("kernel") or operator.inputs[1].shape[1:3]
    dilations = options.get("dilation", (1, 1))
    down, across = (
        Axis(x.shape[1 + n], outputs, kernel[n], options["stride"][n], dilations[n], before)
        for n, (outputs, before, _) in enumerate(window_geometry(operator))
    )
    if across.is_trivial:  # the kernel's inner loops run across
        down, across = Axis(), down
    images = x.shape[0]
    if down.is_trivial:
        down, images = Axis(images, images), 1
    window = Window(_OPCODES[operator.name], down, across, x.shape[3], y.shape[3])
    _add_step(program, operator, in_arena(program, x), _with_numbers(window, operator), images)


def lower_dense(program: Program, operator: Operator) -> None:
    x, (units, depth) = operator.inputs[0], operator.inputs[1].shape
    rows = x.size // depth
    window = Window(p.CONV, Axis(), Axis(rows, rows), depth, units)
    _add_step(program, operator, in_arena(program, x), _with_numbers(window, operator))


def lower_mean(program: Program, operator: Operator) -> None:
    [x], [y] = operator.inputs, operator.outputs
    source, shape, count = in_arena(program, x), x.shape, x.size // y.size
    reduced = [axis for axis in sorted(set(operator.options["axes"])) if shape[axis] > 1]
    inner = math.prod(shape[reduced[-1] + 1 :]) if reduced else 1
    if reduced and math.prod(shape[reduced[0] :]) != count * inner:
        order = reduced + [axis for axis in range(len(shape)) if axis not in reduced]
        moved, strides = [shape[axis] for axis in order], whole(source, shape).strides
        view = View(source, tuple(strides[axis] for axis in order))
        source, inner = Address(Buffer(x.size)), y.size
        instructions = walk(p.COPY, moved, [whole(source, moved), view])
        program.steps.append(Step("TRANSPOSE", tuple(moved), instructions, source.buffer))
    outer = y.size // inner
    window = Window(p.MEAN, Axis(outer, outer), Axis(count, 1, count), inner, inner)
    factors = [arithmetic.mean_factor(operator)]
    window = replace(window, input_zero=x.zero_point, output_zero=y.zero_point, factors=factors)
    _add_step(program, operator, source, window)


def _with_numbers(window: Window, operator: Operator) -> Window:
    (x, *constants), [y] = operator.inputs, operator.outputs
    window = replace(window, limits=arithmetic.activation_range(operator.options["activation"], y))
    if not constants:
        return window
    weights = constants[0].values
    if window.opcode == p.DEPTHWISE:
        weights = np.moveaxis(weights, 3, 0)
    return replace(
        window,
        input_zero=x.zero_point,
        output_zero=y.zero_point,
        factors=list(zip(*arithmetic.weight_factors(operator), strict=True)),
        weights=weights.reshape(window.channels, -1),
        biases=constants[1].values.ravel() if len(constants) > 1 else None,
    )


def _add_step(
    program: Program, operator: Operator, source: Address, window: Window, images: int = 1
) -> None:
    [y] = operator.outputs
    target = program.allocate(y)
    step = Step(operator.name, y.shape, [], target.buffer)
    program.steps.append(step)
    if window.weights is not None:
        step.macs = images * window.positions * window.weights.size
    image_bytes = window.down.size * window.across.size * window.pixel
    for n in batch_items(operator.name, images):
        places = (source + n * image_bytes, target + n * y.size // images)
        step.instructions += window_instructions(program, window, *places)
    if images == 1:
        time, unit = window.down, window.across.size * window.pixel
        if time.is_trivial:
            time, unit = window.across, window.pixel
        start = source.offset - time.padding * unit
        step.lines = time.outputs
        step.reaches = [Reach(source.buffer, start, time.stride * unit, time.reach * unit)]
        for instruction in step.instructions:
            instruction.rows_per_line = window.positions // time.outputs


def window_instructions(
    program: Program, window: Window, source: Address, target: Address
) -> list[Instruction]:
    width = 2 if window.opcode == p.GATE else 1
    scratch = _scratch(program, window)
    position_cost, channel_cost = _costs(window, wide=scratch.get(p.LANES, -1) != -1)
    group = 4 * (window.depth if window.opcode == p.DEPTHWISE else 1)
    most = max(int(_DEAREST_ROW / channel_cost) // group, 1) * group
    instructions = []
    for first in range(0, window.channels, most):
        count = min(most, window.channels - first)
        fields = {
            **_geometry(window),
            **scratch,
            **_constants(program, window, slice(first, first + count)),
            p.INPUT: source + (0 if window.opcode <= p.GATE else first // window.depth),
            p.OUTPUT: target + width * first,
            p.CHANNELS: count,
            p.OUTPUT_STRIDE: width * window.channels,
        }
        cost = math.ceil(position_cost + count * channel_cost)
        instructions.append(Instruction(window.opcode, window.positions, cost, {**fields}))
    return instructions


def _geometry(window: Window) -> dict[int, int]:
    down, across = window.down, window.across
    return {
        p.OUTPUT_WIDTH: across.outputs,
        p.PIXEL: window.pixel,
        p.DEPTH: window.depth,
        p.HEIGHT: down.size,
        p.WIDTH: across.size,
        p.TAPS_DOWN: down.taps,
        p.TAPS_ACROSS: across.taps,
        p.STRIDE_DOWN: down.stride,
        p.STRIDE_ACROSS: across.stride,
        p.DILATION_DOWN: down.dilation,
        p.DILATION_ACROSS: across.dilation,
        p.PAD_TOP: down.padding,
        p.PAD_LEFT: across.padding,
        p.INPUT_ZERO: window.input_zero,
        p.OUTPUT_ZERO: window.output_zero,
        p.LOW: window.limits[0],
        p.HIGH: window.limits[1],
    }


def _scratch(program: Program, window: Window) -> dict[int, int | Address]:
    """PATCH gathers a window that is padded or scattered. LANES holds four, widened to int16."""
    if window.opcode > p.GATE:
        return {}
    size = window.taps * window.pixel + 3 & -4
    gathers = window.down.is_padded or window.across.is_padded or not window.is_contiguous
    wide = window.positions >= 4 and 8 * size <= program.lane_limit
    return {
        p.PATCH: Address(Buffer(size)) if gathers else -1,
        p.LANES: Address(Buffer(8 * size)) if wide else -1,
    }


def _constants(program: Program, window: Window, channels: slice) -> dict[int, int | Address]:
    fields: dict[int, int | Address] = {}
    if window.factors:
        shared = len(window.factors) == 1
        factors = window.factors if shared else window.factors[channels]
        if shared and window.opcode == p.DEPTHWISE:  # whose kernel has no register for the step
            shared, factors = False, [factors[0]] * (channels.stop - channels.start)
        words = np.array([scale_words(factor) for factor in factors], "<i4")
        fields = {p.SCALES: program.constant(words.tobytes()), p.SCALE_STEP: 0 if shared else 2}
    if window.weights is not None:
        weights = window.weights[channels]
        biases = np.zeros(len(weights), int) if window.biases is None else window.biases[channels]
        if window.opcode == p.DEPTHWISE:
            fields[p.WEIGHTS] = program.constant(pack_depthwise(weights.T, biases))
        else:
            fields[p.WEIGHTS] = program.constant(pack_products(weights, biases, window.input_zero))
    return fields


def _costs(window: Window, wide: bool) -> tuple[float, float]:
    """Cortex-M4 instructions for each position, and for each channel there; from profiles."""
    taps, lines = window.taps, window.down.taps
    clamping = 0 if window.limits == (-128, 127) else 10
    if window.opcode <= p.GATE:
        size = taps * window.pixel + 3 & -4
        runs = lines if window.across.reach == window.across.taps else taps
        gathering = 0 if window.is_contiguous else 55 * runs + size
        if wide:
            return 60 + gathering + 1.75 * size, 0.85 * size + 16 + clamping
        return _POSITION_COST + gathering, 1.35 * size + 20 + clamping
    if window.opcode == p.DEPTHWISE and window.depth > 1:
        return _POSITION_COST, 7 * taps + 15 * lines + 70 + clamping
    per_tap, per_channel = _CHANNELWISE_COSTS[window.opcode]
    spare = -window.channels % 4  # channels are done in fours
    per_channel += per_tap * taps + 3 * lines
    return (60 if lines == 1 else _POSITION_COST) + spare * per_channel, per_channel + clamping
