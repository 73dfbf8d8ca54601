"""The stages of `edge.frontend`, for many rows at a time. Those with a memory are classes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge.channels import FULL_SCALE, MISSING
from edge.frontend import weight, window
from edge.frontend.distances import LONGEST_SIDE
from edge.frontend.lowpass import FRACTION_BITS
from host_sdk.model.front_end.packing import GAIN_BITS, ROOT_GAIN_BITS

Rows = NDArray[Any]
Stage = Callable[[Rows], Rows]


def _int32(packed: bytes) -> Rows:
    return np.frombuffer(packed, "<i4").astype(np.int64)


def zero_missing(frames: Rows) -> Rows:
    return np.where(frames == MISSING, 0, frames)


class HoldMissing:
    def __init__(self, count: int) -> None:
        self._last = np.zeros((1, count), np.int16)

    def __call__(self, frames: Rows) -> Rows:
        frames = np.concatenate([self._last, frames])
        known_at = np.where(frames == MISSING, 0, np.arange(len(frames))[:, None])
        held = np.take_along_axis(frames, np.maximum.accumulate(known_at), 0)
        self._last = held[-1:]
        return held[1:]


class LowPass:
    def __init__(self, packed: bytes) -> None:
        coefficients = _int32(packed).reshape(-1, 2)
        self._filtered = np.flatnonzero(coefficients[:, 0])
        self._b0, self._a2 = coefficients[self._filtered].T.copy()
        self._a1 = 4 * self._b0 - (1 << FRACTION_BITS) - self._a2
        self._memory: tuple[Rows, ...] = ()

    def __call__(self, frames: Rows) -> Rows:
        x = frames[:, self._filtered].astype(np.int64)
        earlier, before, last, remainder = self._memory or (x[[0, 0]], x[0], x[0], 0 * x[0])
        x = np.concatenate([earlier, x])
        y = self._b0 * (x[2:] + 2 * x[1:-1] + x[:-2])
        for total in y:
            total += remainder - self._a1 * last - self._a2 * before
            remainder = total & ((1 << FRACTION_BITS) - 1)
            np.minimum(np.maximum(total >> FRACTION_BITS, -FULL_SCALE), FULL_SCALE, out=total)
            before, last = last, total
        self._memory = (x[-2:], before, last, remainder)
        result = frames.copy()
        result[:, self._filtered] = y
        return result


class Decimate:
    def __init__(self, factor: int, pick: bool, count: int) -> None:
        self._factor, self._pick = factor, pick
        self._left_over = np.zeros((0, count), np.int16)

    def __call__(self, frames: Rows) -> Rows:
        frames = np.concatenate([self._left_over, frames])
        whole = len(frames) // self._factor * self._factor
        self._left_over = frames[whole:]
        blocks = frames[:whole].reshape(-1, self._factor, frames.shape[1])
        if self._pick:
            return blocks[:, -1].astype(np.int64)
        return (blocks.sum(axis=1, dtype=np.int64) + self._factor // 2) // self._factor


class BodyWeight:
    def __init__(self, channels: bytes, rows: int, least: int) -> None:
        self._channels, self._rows, self._least = np.frombuffer(channels, "<u2"), rows, least
        self._loads = np.zeros(0, np.int64)

    def __call__(self, rows: Rows) -> Rows:
        forces = rows[:, self._channels]
        load = forces.sum(axis=1)
        loaded = load >= self._least
        stop = len(self._loads) + np.cumsum(loaded)
        count = np.minimum(stop, self._rows)
        loads = np.concatenate([self._loads, np.minimum(load[loaded], weight.LARGEST_LOAD)])
        self._loads = loads[-self._rows :]
        running = np.concatenate([[0], np.cumsum(loads)])
        mean = (running[stop] - running[stop - count]) // np.maximum(count, 1)
        mean = np.where(count, mean, self._least)[:, None]
        gain = (1 << weight.WEIGHT_BITS + weight.GAIN_BITS) // mean
        shares = np.clip(forces, 1 - 2 * mean, 2 * mean - 1) * gain
        rows[:, self._channels] = (shares + (1 << weight.GAIN_BITS - 1)) >> weight.GAIN_BITS
        return rows


class Peaks:
    def __init__(self, channel: int, rows: int) -> None:
        self._channel, self._rows = channel, rows
        self._recent = np.zeros(rows, np.int64)

    def __call__(self, rows: Rows) -> Rows:
        """The positions of the rows that come just after a peak."""
        values = np.concatenate([self._recent, rows[:, self._channel]])
        self._recent = values[-self._rows :]
        recent = sliding_window_view(values, self._rows)[1:]
        top = recent[:, -2]
        found = np.flatnonzero((recent[:, -3] <= top) & (top > recent[:, -1]))
        return found[3 * top[found] >= 2 * recent[found].max(axis=1) + recent[found].min(axis=1)]


class Columns:
    """One input's columns and scaling."""

    def __init__(self, packed: list[Any]) -> None:
        self.of_strides, self.rows, sums, sizes, self._scaling, self._zero, gains, _ = packed
        self._sizes = np.frombuffer(sizes, np.uint8)
        self._gains = _int32(gains).reshape(-1, 3).T
        program = _int32(sums).tolist()
        self._constants: list[int] = []
        self._starts: list[int] = []
        terms: list[int] = []
        at = 0
        while at < len(program):
            stop = at + 2 + 2 * program[at]
            self._constants.append(program[at + 1])
            self._starts.append(len(terms) // 2)
            terms += program[at + 2 : stop]
            at = stop
        self._channels, self._weights = np.array(terms, np.int64).reshape(-1, 2).T

    def values(self, rows: Rows) -> Rows:
        """In counts."""
        if self._starts:
            terms = rows[:, self._channels] * self._weights
            rows = np.add.reduceat(terms, self._starts, axis=1) + self._constants
        if len(self._sizes):
            taken = np.maximum(self._sizes, 1).astype(np.int64)
            starts = np.cumsum(taken) - taken
            squares = np.add.reduceat(np.minimum(abs(rows), LONGEST_SIDE) ** 2, starts, axis=1)
            rows = np.where(self._sizes, np.sqrt(squares).astype(np.int64), rows[:, starts])
        return rows

    def stored(self, rows: Rows) -> Rows:
        """As the unit's ring holds them."""
        values = self.values(rows)
        if self._scaling > window.ROOT:
            return np.clip(values, -32768, 32767).astype(np.int16)
        offset, gain, limit = self._gains
        values = np.clip(values - offset, -limit, limit) * gain
        if self._scaling == window.ROOT:
            squares = (values + (1 << ROOT_GAIN_BITS - 1)) >> ROOT_GAIN_BITS
            values = np.rint(np.sqrt(np.maximum(squares, 0)))
        else:
            values = (values + (1 << GAIN_BITS - 1)) >> GAIN_BITS
        return np.clip(values + self._zero, -128, 127).astype(np.int8)

    def windows(self, stored: Rows, stops: Rows) -> NDArray[np.int8]:
        windows = stored[stops[:, None] + np.arange(-self.rows, 0)]
        if self._scaling <= window.ROOT:
            return windows
        axes = (1,) if self._scaling == window.EACH_COLUMN else (1, 2)
        raised = windows.astype(np.int32) - windows.min(axes, keepdims=True)
        span = np.maximum(raised.max(axes, keepdims=True), 1)
        return ((raised * 255 + span // 2) // span - 128).astype(np.int8)
