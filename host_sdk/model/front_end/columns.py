"""What a model's inputs are made of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from host_sdk.errors import ModelError

# In the order of edge.frontend.strides, and of gaitndd's tables. Shares are in % of the stride.
STRIDE_TIMINGS = (
    *("left_stride", "right_stride"),
    *("left_swing", "right_swing", "left_swing_share", "right_swing_share"),
    *("left_stance", "right_stance", "left_stance_share", "right_stance_share"),
    *("double_support", "double_support_share"),
)
SCALINGS = ("fixed", "root", "window", "column")  # in the order of edge.frontend.window
_MAX_TOTAL_WEIGHT = 1 << 14
_MAX_WINDOW_VALUES = 1 << 24


def require(condition: object, rule: str) -> None:
    if not condition:
        raise ModelError(f"The model's description is impossible: {rule}.")


def is_whole(value: Any, low: int, high: int) -> bool:
    return hasattr(value, "__index__") and low <= value <= high


def is_positive(value: float) -> bool:
    return 1e-30 < value < 1e30


@dataclass(frozen=True)
class Column:
    """A weighted sum of channels, or a distance. The network sees `(value - offset) / scale`."""

    terms: tuple[tuple[str, int], ...] = ()
    pairs: tuple[tuple[str, str | float], ...] = ()
    offset: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        require(bool(self.terms) != bool(self.pairs), "a column is either a sum or a distance")
        require(len(self.pairs) <= 3, "a distance has at most three axes")
        require(
            all(is_whole(weight, -_MAX_TOTAL_WEIGHT, _MAX_TOTAL_WEIGHT) for _, weight in self.terms)
            and sum(abs(weight) for _, weight in self.terms) <= _MAX_TOTAL_WEIGHT,
            f"a column's weights are whole numbers that add up to at most {_MAX_TOTAL_WEIGHT}",
        )
        constants = [self.offset, *(b for _, b in self.pairs if not isinstance(b, str))]
        require(all(map(math.isfinite, constants)), "a column's offset must be a number")
        require(is_positive(self.scale), "a column's scale must be positive")

    @classmethod
    def of(
        cls, *names: str, minus: Sequence[str] = (), offset: float = 0.0, scale: float = 1.0
    ) -> Column:
        terms = (*((name, 1) for name in names), *((name, -1) for name in minus))
        return cls(terms, offset=offset, scale=scale)

    @classmethod
    def distance(
        cls, *pairs: tuple[str, str | float], offset: float = 0.0, scale: float = 1.0
    ) -> Column:
        """For each axis a channel, and the channel or the constant that it is measured from."""
        return cls(pairs=pairs, offset=offset, scale=scale)

    @property
    def channels(self) -> list[str]:
        return [
            name for pair in (*self.terms, *self.pairs) for name in pair if isinstance(name, str)
        ]


@dataclass(frozen=True)
class Input:
    """The last `rows` rows of some columns: of the signal, or with `strides` of STRIDE_TIMINGS.

    Scaling "fixed" stores what the network sees in int8 steps of `step` about `zero_point`. The
    others give 0..1: "root" is the square root of a column, "window" runs from the window's
    lowest value to its highest, and "column" does so for each column.
    """

    columns: tuple[Column, ...]
    rows: int
    scaling: str = "fixed"
    step: float = 1 / 32
    zero_point: int = 0
    strides: bool = False

    def __post_init__(self) -> None:
        require(self.scaling in SCALINGS, f"the scaling is one of {', '.join(SCALINGS)}")
        require(
            self.columns and is_whole(self.rows, 1, _MAX_WINDOW_VALUES // len(self.columns)),
            f"a window holds from 1 to {_MAX_WINDOW_VALUES:,} values",
        )
        require(is_positive(self.step), "an input's step must be positive")
        require(is_whole(self.zero_point, -128, 127), "an input's zero point must fit int8")

    @property
    def shape(self) -> tuple[int, int]:
        return (self.rows, len(self.columns))

    @property
    def quantization(self) -> tuple[float, int]:
        """The scale and zero point that the network's input must have."""
        return (self.step, self.zero_point) if self.scaling == "fixed" else (1 / 255, -128)

    @property
    def per_sample(self) -> bool:
        """Whether a row's int8 values are the same in every window that holds it."""
        return self.scaling in ("fixed", "root")
