"""What a reproduction found, as plain values."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Row:
    """None stands for a figure that the paper doesn't give, or that was not run."""

    label: str
    paper: float | None = None
    paper_split: float | None = None
    by_person: float | None = None
    by_person_int8: float | None = None


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[Row]
    unit: str = "share"  # from 0 to 1; or "ms"


@dataclass
class Reproduction:
    """`data` says who was measured, and `notes` holds findings that fit no table."""

    name: str
    paper: str
    size: str
    seed: int
    data: list[str] = field(default_factory=list)
    paper_split: str = ""
    person_split: str = ""
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
