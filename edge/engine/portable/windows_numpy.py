"""Convolutions, pools and MEAN under CPython, where viper loops would be plain, slow Python."""

import numpy as np  # type: ignore[import-not-found]

from edge.compat import TYPE_CHECKING
from edge.engine import plan as p
from edge.engine.portable.machine import Machine

if TYPE_CHECKING:
    from array import array
    from typing import Any as Array


def run_window(machine: Machine, row: int, stop: int) -> None:
    op = machine.op
    opcode, channels = op[p.OPCODE], op[p.CHANNELS]
    plan, arena = np.frombuffer(machine.plan, np.int8), np.frombuffer(machine.arena, np.int8)
    positions = np.arange(row, stop)
    pixels, inside = _taps(op, positions)
    depth = op[p.DEPTH] if opcode == p.DEPTHWISE else 1
    read = np.arange(op[p.DEPTH]) if opcode <= p.GATE else np.arange(channels) // depth
    values = arena[pixels[:, :, None] + read]  # position, tap, channel
    values[~inside] = -128 if opcode == p.MAX_POOL else op[p.INPUT_ZERO]

    if opcode <= p.GATE:
        sums = _products(op, plan, values.reshape(len(positions), -1))
    elif opcode == p.MAX_POOL:
        sums = values.max(axis=1).astype(np.int64)
    elif opcode == p.DEPTHWISE:
        sums = _weighted(op, plan, values.astype(np.int64) - op[p.INPUT_ZERO])
    else:
        sums = (values.astype(np.int64) - op[p.INPUT_ZERO]).sum(axis=1)
    if opcode == p.AVERAGE_POOL:
        seen = np.maximum(inside.sum(axis=1, keepdims=True), 1)
        sums = np.sign(sums) * ((np.abs(sums) + seen // 2) // seen)
    elif opcode != p.MAX_POOL:
        sums = _rescale(op, plan, sums)

    if opcode == p.GATE:
        results = sums.clip(-32768, 32767).astype("<i2", order="C").view(np.int8)
    else:
        results = (sums + op[p.OUTPUT_ZERO]).clip(op[p.LOW], op[p.HIGH])
    starts = op[p.OUTPUT] + positions * op[p.OUTPUT_STRIDE]
    arena[starts[:, None] + np.arange(results.shape[1])] = results


def _taps(op: "array[int]", positions: "Array") -> "tuple[Array, Array]":
    """For each position and tap: its pixel's address, and whether that is on the image."""
    lines, columns = np.divmod(positions[:, None, None], op[p.OUTPUT_WIDTH])
    down = np.arange(op[p.TAPS_DOWN])[:, None] * op[p.DILATION_DOWN] - op[p.PAD_TOP]
    across = np.arange(op[p.TAPS_ACROSS]) * op[p.DILATION_ACROSS] - op[p.PAD_LEFT]
    y, x = lines * op[p.STRIDE_DOWN] + down, columns * op[p.STRIDE_ACROSS] + across
    inside = (y >= 0) & (y < op[p.HEIGHT]) & (x >= 0) & (x < op[p.WIDTH])
    pixels = op[p.INPUT] + (y * op[p.WIDTH] + x) * inside * op[p.PIXEL]
    return pixels.reshape(len(positions), -1), inside.reshape(len(positions), -1)


def _blocks(op: "array[int]", plan: "Array", group: int, taps: int) -> "tuple[Array, Array]":
    """The biases, and the weights of each group of channels."""
    count = -(-op[p.CHANNELS] // group)
    blocks = plan[op[p.WEIGHTS] :][: count * group * (4 + taps)].reshape(count, -1)
    biases = blocks[:, : 4 * group].copy().view("<i4").ravel()
    return biases[: op[p.CHANNELS]], blocks[:, 4 * group :]


def _products(op: "array[int]", plan: "Array", patches: "Array") -> "Array":
    size = patches.shape[1]
    biases, packed = _blocks(op, plan, 2, size + 3 & -4)
    weights = packed.reshape(len(packed), -1, 2, 2, 2).transpose(1, 3, 2, 0, 4)
    weights = weights.reshape(size + 3 & -4, -1)[:size, : len(biases)]
    # Sums of int8 products are exact in float64, which has the fast matrix product.
    return (patches.astype(np.float64) @ weights.astype(np.float64)).astype(np.int64) + biases


def _weighted(op: "array[int]", plan: "Array", values: "Array") -> "Array":
    taps = values.shape[1]
    biases, packed = _blocks(op, plan, 4, taps)
    weights = packed.reshape(-1, taps, 4).transpose(1, 0, 2).reshape(taps, -1)
    return (values * weights[:, : len(biases)]).sum(axis=1) + biases


def _rescale(op: "array[int]", plan: "Array", sums: "Array") -> "Array":
    count = op[p.CHANNELS] if op[p.SCALE_STEP] else 1
    scales = plan[op[p.SCALES] :][: 8 * count].view("<i4").astype(np.int64)
    multipliers, shifts = scales[0::2], scales[1::2]
    sums = (sums << (-shifts).clip(0, 31)).astype(np.int32)
    sums = (sums * multipliers + (1 << 30)) >> 31
    right = shifts.clip(0, 31)
    return (sums + (1 << right >> 1) - ((sums < 0) & (right > 0))) >> right
