"""A front end in physical units, as a model's metadata holds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.frontend.weight import MOST_ROWS
from host_sdk.model.front_end import packing
from host_sdk.model.front_end.columns import (
    STRIDE_TIMINGS,
    Column,
    Input,
    is_positive,
    is_whole,
    require,
)
from host_sdk.recording import Channel, list_some

_MAX_CHANNELS = 8192
_MAX_DECIMATE = 1000
_MAX_HOP = 1 << 20
_MAX_RATE_HZ = 100_000
_CUTOFF_SHARES = (0.01, 0.49)  # of the rate; beyond them 13-bit coefficients are too coarse


@dataclass(frozen=True)
class BodyWeight:
    """Divides `channels` by the mean of their sum, over the last `rows` rows that had `least`."""

    channels: tuple[str, ...]
    rows: int = 250
    least: float = 200.0


@dataclass(frozen=True)
class FrontEndSpec:
    """How frames become a model's int8 inputs. docs/models.md gives each stage's arithmetic."""

    channels: tuple[Channel, ...]
    rate_hz: float | None  # None: any
    inputs: tuple[Input, ...]
    hop: int  # rows from one window to the next
    decimate: int = 1  # frames in a row
    pick: bool = False  # a row is the last of its frames instead of their mean
    lowpass_hz: Mapping[str, float] = field(default_factory=dict)
    body_weight: BodyWeight | None = None
    peak_channel: str | None = None  # windows end at its peaks, `hop` rows or more apart
    missing: str = "restart"  # or "hold", or "zero"
    gated: bool = True  # only windows of walking are classified

    def __post_init__(self) -> None:
        names = self.names
        require(0 < len(set(names)) == len(names) <= _MAX_CHANNELS, "name each channel once")
        require(
            all(c.name and (c.name + c.unit).isprintable() for c in self.channels),
            "a channel's name must be printable",
        )
        require(
            self.rate_hz is None or 0.01 <= self.rate_hz <= _MAX_RATE_HZ,
            f"the rate must be from 0.01 to {_MAX_RATE_HZ} Hz",
        )
        require(is_whole(self.hop, 1, _MAX_HOP), f"the hop must be from 1 to {_MAX_HOP:,}")
        require(is_whole(self.decimate, 1, _MAX_DECIMATE), f"decimate by 1 to {_MAX_DECIMATE}")
        require(self.missing in packing.MISSING, f"missing is one of {', '.join(packing.MISSING)}")
        require(self.inputs, "there must be an input")
        self._check_stages()
        for part in self.inputs:
            steps = packing.steps(self, part)
            for column in part.columns:
                _known(column.channels, steps)
                require(
                    len({steps[name] for name in column.channels}) == 1,
                    f"{list_some(column.channels)} are in one column but not in one unit",
                )

    def _check_stages(self) -> None:
        units = {channel.name: channel.unit for channel in self.channels}
        timed = self.lowpass_hz or any(part.strides for part in self.inputs)
        require(self.rate_hz or not timed, "filters and stride timings need a rate")
        _known(list(self.lowpass_hz), units)
        low, high = (share * (self.rate_hz or 0) for share in _CUTOFF_SHARES)
        require(
            all(low <= cutoff <= high for cutoff in self.lowpass_hz.values()),
            f"a cut-off must be from {low:g} to {high:g} Hz",
        )
        if weight := self.body_weight:
            _known(weight.channels, units)
            require(len(set(weight.channels)) == len(weight.channels), "name each force once")
            require(len({units[n] for n in weight.channels}) == 1, "forces must share a unit")
            require(is_whole(weight.rows, 1, MOST_ROWS), f"weigh over 1 to {MOST_ROWS} rows")
            require(is_positive(weight.least), "the least weight must be positive")
        if self.peak_channel is not None:
            _known([self.peak_channel], units)
            require(self.window_rows >= 3, "finding peaks needs a window of three rows")

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def window_rows(self) -> int:
        return max((part.rows for part in self.inputs if not part.strides), default=self.hop)

    @property
    def window_frames(self) -> int:
        return self.window_rows * self.decimate

    @property
    def hop_frames(self) -> int:
        return self.hop * self.decimate

    @property
    def input_hops(self) -> tuple[int | None, ...]:
        """The rows by which each input slides from window to window; None if it changes wholly."""
        return tuple(
            self.hop if part.per_sample and not part.strides and not self.peak_channel else None
            for part in self.inputs
        )

    def dequantize(self, inputs: Sequence[NDArray[np.int8]]) -> list[NDArray[np.float32]]:
        """The real values that int8 windows stand for, which is what a network trains on."""
        quantizations = (part.quantization for part in self.inputs)
        return [
            (values.astype(np.float32) - zero_point) * np.float32(scale)
            for values, (scale, zero_point) in zip(inputs, quantizations, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        """In integers, for `edge.frontend.FrontEnd` and its twin."""
        return packing.pack(self)

    def ram_bytes(self) -> int:
        """What a unit's FrontEnd holds, code aside."""
        return packing.ram_bytes(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> FrontEndSpec:
        fields = dict(stored)
        fields["channels"] = tuple(Channel(**each) for each in stored["channels"])
        fields["inputs"] = tuple(
            Input(**{**part, "columns": tuple(map(_column, part["columns"]))})
            for part in stored["inputs"]
        )
        if weight := stored.get("body_weight"):
            fields["body_weight"] = BodyWeight(**{**weight, "channels": tuple(weight["channels"])})
        return cls(**fields)


def _column(stored: Mapping[str, Any]) -> Column:
    terms = tuple((name, weight) for name, weight in stored["terms"])
    pairs = tuple((name, origin) for name, origin in stored["pairs"])
    return Column(terms, pairs, stored["offset"], stored["scale"])


def _known(names: Sequence[str], known: Mapping[str, Any]) -> None:
    unknown = [name for name in names if name not in known]
    among = "stride timings" if STRIDE_TIMINGS[0] in known else "front end's channels"
    require(not unknown, f"{list_some(unknown)} must be among the {among}")
