"""Turns a front end's physical description into the integers that a unit and the host both run."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from edge import frontend
from edge.frontend import cleaner
from edge.frontend.lowpass import FRACTION_BITS
from edge.frontend.weight import LARGEST_LOAD, WEIGHT_BITS
from host_sdk.model.front_end.columns import SCALINGS, STRIDE_TIMINGS, Column, Input

if TYPE_CHECKING:
    from host_sdk.model.front_end.spec import FrontEndSpec

MISSING = {"restart": cleaner.RESTART, "hold": cleaner.HOLD, "zero": cleaner.ZERO}
GAIN_BITS = 22
ROOT_GAIN_BITS = 14
_LONGEST_HOLD_S = 0.5  # through frames that are missing altogether
_ROOTS = bytes(math.isqrt(256 * index) for index in range(256))  # first guesses
_LARGEST = 1 << 29  # of an offset or a gain: leaves room for sums in 32 bits

# Objects and their attribute tables on a 32-bit MicroPython; a test checks the total.
_BASE_BYTES = 480
_STAGE_BYTES = 160
_STEP_DETECTION_BYTES = 2304


def steps(spec: FrontEndSpec, part: Input) -> dict[str, float]:
    """What one count stands for, in each value that this input's columns can name."""
    if part.strides:
        return {name: 0.01 if name.endswith("_share") else 0.001 for name in STRIDE_TIMINGS}
    found = {channel.name: float(channel.step) for channel in spec.channels}
    weighed = spec.body_weight.channels if spec.body_weight else ()
    return found | dict.fromkeys(weighed, 2.0 ** (-WEIGHT_BITS))


def pack(spec: FrontEndSpec) -> dict[str, Any]:
    groups = groupby(spec.channels, lambda channel: channel.spec[1:])
    return {
        "version": frontend.VERSION,
        "channels": [[*unit, "\n".join(c.name for c in channels)] for unit, channels in groups],
        "rate_mhz": round((spec.rate_hz or 0) * 1000),
        "missing": MISSING[spec.missing],
        "bridge": int((spec.rate_hz or 0) * _LONGEST_HOLD_S) if spec.missing == "hold" else 0,
        "lowpass": _lowpass(spec),
        "decimate": int(spec.decimate),
        "pick": int(bool(spec.pick)),
        "weight": _weight(spec),
        "peak": spec.names.index(spec.peak_channel) if spec.peak_channel else -1,
        "inputs": [_input(part, steps(spec, part)) for part in spec.inputs],
        "hop": int(spec.hop),
        "gated": int(bool(spec.gated)),
    }


def ram_bytes(spec: FrontEndSpec) -> int:
    count = len(spec.channels)
    batch = frontend.batch_rows(count)
    total = _BASE_BYTES + (8 + 4 * batch) * count
    for part in spec.inputs:
        _, rows, sums, distances, _, _, gains, roots = _input(part, steps(spec, part))
        columns = len(part.columns)
        total += rows * columns * (1 if part.per_sample else 2) + len(gains + sums + roots)
        total += _STAGE_BYTES * (1 + bool(sums) + bool(distances) + (not part.per_sample))
        parts = sum(len(column.pairs) or 1 for column in part.columns)
        total += 4 * batch * (parts * bool(sums) + len(distances)) + len(distances)
    if spec.lowpass_hz or spec.missing != "restart":
        total += _STAGE_BYTES + (4 + 2 * batch) * count
    if spec.lowpass_hz:
        total += _STAGE_BYTES + 28 * count
    if spec.body_weight:
        total += _STAGE_BYTES + 4 * spec.body_weight.rows + 2 * count
    if spec.peak_channel:
        total += _STAGE_BYTES + 2 * spec.window_rows
    if any(part.strides for part in spec.inputs):
        total += _STEP_DETECTION_BYTES + 32 * count
    return int(total)


def _int32(values: Iterable[int]) -> bytes:
    return np.array(list(values), "<i4").tobytes()


def _bounded(value: float, low: int = -_LARGEST, high: int = _LARGEST) -> int:
    return round(min(max(value, low), high))


def _lowpass(spec: FrontEndSpec) -> bytes:
    """Butterworth's, by the bilinear transform."""
    if not spec.lowpass_hz or not spec.rate_hz:
        return b""
    coefficients = []
    for name in spec.names:
        k = math.tan(math.pi * spec.lowpass_hz.get(name, 0) / spec.rate_hz)
        one = (1 << FRACTION_BITS) / (1 + math.sqrt(2) * k + k * k)
        coefficients += [round(k * k * one), round((1 - math.sqrt(2) * k + k * k) * one)]
    return _int32(coefficients)


def _weight(spec: FrontEndSpec) -> list[Any]:
    if not spec.body_weight:
        return []
    position = {name: index for index, name in enumerate(spec.names)}
    channels = [position[name] for name in spec.body_weight.channels]
    least = _bounded(spec.body_weight.least / spec.channels[channels[0]].step, 1, LARGEST_LOAD)
    return [np.array(channels, "<u2").tobytes(), int(spec.body_weight.rows), least]


def _input(part: Input, step_of: dict[str, float]) -> list[Any]:
    position = {name: index for index, name in enumerate(step_of)}
    sums: list[int] = []
    if [column.terms for column in part.columns] != [((name, 1),) for name in step_of]:
        for column in part.columns:
            for constant, terms in _sums(column, step_of):
                sums += [len(terms), constant]
                sums += [number for name, weight in terms for number in (position[name], weight)]
    sizes = bytes(len(column.pairs) for column in part.columns)
    gains = [_gain(part, c, step_of[c.channels[0]]) for c in part.columns if part.per_sample]
    return [
        int(bool(part.strides)),
        int(part.rows),
        _int32(sums),
        sizes if any(sizes) else b"",
        SCALINGS.index(part.scaling),
        int(part.quantization[1]),
        b"".join(gains[:1] if len(set(gains)) == 1 else gains),
        _ROOTS if part.scaling == "root" else b"",
    ]


def _sums(column: Column, step_of: dict[str, float]) -> list[tuple[int, list[tuple[str, int]]]]:
    """A constant and terms for the column, or for each axis of a distance."""
    if column.terms:
        return [(0, list(column.terms))]
    return [
        (0, [(name, 1), (origin, -1)])
        if isinstance(origin, str)
        else (_bounded(-origin / step_of[name]), [(name, 1)])
        for name, origin in column.pairs
    ]


def _gain(part: Input, column: Column, step: float) -> bytes:
    per_count = step / column.scale
    if part.scaling == "root":
        gain = _bounded(per_count * 255**2 * 2**ROOT_GAIN_BITS, 1)
    else:
        gain = _bounded(per_count / part.step * 2**GAIN_BITS, 1)
    return _int32([_bounded(column.offset / step), gain, (1 << 30) // gain + 1])
