"""Gives metadata to an ordinary int8 .tflite, from the channels it reads and its classes."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from itertools import chain

from edge import channels as unit_channels
from host_sdk.errors import ModelError, UsageError
from host_sdk.model.front_end.columns import Column, Input
from host_sdk.model.front_end.spec import FrontEndSpec
from host_sdk.model.info import MAX_NAME_LENGTH, ModelInfo
from host_sdk.model.model import Model, load_model, with_info
from host_sdk.recording import Channel

_UNIT_BY_NAME = {
    r"_force(_\d+)?$": "N",
    r"_pressure_": "kPa",
    r"_acc_[xyz]$": "m/s^2",
    r"_gyr_[xyz]$": "deg/s",
    r"_mag_[xyz]$": "uT",
    r"_angle_[xyz]$": "deg",
    r"^joint_": "m",
}
# Units that a network may have been trained in: ours, and how many of ours make one.
_OTHER_UNITS = {
    "g": ("m/s^2", 9.80665),
    "m/s2": ("m/s^2", 1.0),
    "rad/s": ("deg/s", math.degrees(1)),
    "rad": ("deg", math.degrees(1)),
    "kN": ("N", 1000.0),
    "mm": ("m", 0.001),
}
_GROUPS = {
    "insoles": unit_channels.insole_channels(),
    **{site: unit_channels.imu_channels(site) for site in unit_channels.IMU_SITES},
}
_RANGE = re.compile(r"(.*?)(\d{1,4})\.\.(\d{1,4})")
_HOPS_PER_WINDOW = 5


def describe(
    model: Model | str | os.PathLike[str],
    channels: Sequence[str | Channel],
    classes: Sequence[str],
    rate_hz: float | None = None,
    hop: int | None = None,
    name: str = "model",
) -> Model:
    """The model with metadata. Physical values reach it through its own input quantization.

    `channels` are in the order of the input's last axis, input after input. The window is as
    long as the input; `hop` is in samples, and a fifth of the window unless given.
    """
    model = load_model(model)
    tensors = model.graph.inputs
    shapes = [tensor.shape for tensor in tensors]
    quantizations = [(tensor.scale, tensor.zero_point) for tensor in tensors]
    spec = plain_front_end(shapes, quantizations, channels, rate_hz, hop)
    return with_info(model, ModelInfo(model_name(name), tuple(classes), spec))


def model_name(text: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in text)[:MAX_NAME_LENGTH] or "model"


def plain_front_end(
    shapes: Sequence[tuple[int, ...]],
    quantizations: Sequence[tuple[float, int]],
    channels: Sequence[str | Channel],
    rate_hz: float | None,
    hop: int | None,
) -> FrontEndSpec:
    """One that only quantizes and cuts, for inputs of these shapes with their batch axis."""
    parsed = list(chain.from_iterable(map(_parse, channels)))
    widths = _widths(shapes, len(parsed))
    columns = iter(Column.of(channel.name, scale=scale) for channel, scale in parsed)
    inputs = tuple(
        Input(tuple(next(columns) for _ in range(width)), math.prod(shape) // width, "fixed", *pair)
        for shape, width, pair in zip(shapes, widths, quantizations, strict=True)
    )
    if hop is None:
        hop = max(max(part.rows for part in inputs) // _HOPS_PER_WINDOW, 1)
    distinct = tuple(dict.fromkeys(channel for channel, _ in parsed))
    return FrontEndSpec(distinct, rate_hz, inputs, hop)


def _parse(text: str | Channel) -> list[tuple[Channel, float]]:
    """A name, NAME:UNIT, a range such as left_force_1..8, "insoles", or an IMU's site."""
    if isinstance(text, Channel):
        return [(text, 1.0)]
    name, _, stated = (part.strip() for part in text.partition(":"))
    if name in _GROUPS:
        names = [spec[0] for spec in _GROUPS[name]]
    elif numbered := _RANGE.fullmatch(name):
        names = [f"{numbered[1]}{k}" for k in range(int(numbered[2]), int(numbered[3]) + 1)]
    else:
        names = [name]
    unit, scale = _OTHER_UNITS.get(stated, (stated, 1.0))
    return [(Channel(each, unit or _usual_unit(each)), scale) for each in names]


def _usual_unit(name: str) -> str:
    for pattern, unit in _UNIT_BY_NAME.items():
        if re.search(pattern, name):
            return unit
    raise UsageError(
        f"{name!r} is not a channel that gaitbelt knows. Use the names that `gaitbelt inspect`"
        " lists, such as left_force_1 or waist_acc_x, or state its unit as NAME:UNIT."
    )


def _widths(shapes: Sequence[tuple[int, ...]], count: int) -> list[int]:
    """How many of the `count` channels each input takes."""
    long_axes = [[size for size in shape if size > 1] for shape in shapes]
    if len(shapes) == 1:
        [axes] = long_axes
        flat = len(axes) <= 1 and count and math.prod(axes) % count == 0
        if flat or count in (math.prod(axes[start:]) for start in range(1, len(axes))):
            return [count]
    else:
        widths = [math.prod(shape[2:] or shape) for shape in shapes]
        if sum(widths) == count:
            return widths
    raise ModelError(
        f"The model takes {' and '.join(map(str, shapes))}, which doesn't fit {count}"
        f" channel{'s' * (count != 1)}. Name one for each position of the last axis; time must"
        " come before it."
    )
