"""What a user can say about a file that the file does not say itself."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.channels import IMU_SITES, SIDES
from host_sdk.errors import UsageError
from host_sdk.files.limits import MAX_RATE_HZ, MIN_RATE_HZ
from host_sdk.files.units import UNITS, spelled_unit
from host_sdk.progress import Progress, no_progress

DECIMAL_MARKS = ("point", "comma")
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class ReadOptions:
    """docs/files.md explains each, beside its name on the command line."""

    rate_hz: float | None = None
    site: str | None = None
    side: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    part: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    skip_bad_rows: bool = False
    ignore_time: bool = False
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise UsageError(
                f"A rate of {self.rate_hz:g} Hz can't be right."
                f" Give one from {MIN_RATE_HZ} to {MAX_RATE_HZ}."
            )
        _check_choice("site", self.site, IMU_SITES)
        _check_choice("side", self.side, SIDES)
        _check_choice("decimal mark", self.decimal, DECIMAL_MARKS)
        _check_choice("date order", self.dates, DATE_ORDERS)
        for quantity, unit in self.units.items():
            _check_choice("quantity", quantity, tuple(UNITS))
            _check_choice(f"unit of {quantity}", spelled_unit(unit, quantity), (*UNITS[quantity],))
        if self.encoding is not None:
            try:
                b"a".decode(codecs.lookup(self.encoding).name, "ignore")
            except (LookupError, ValueError):
                raise UsageError(
                    f"There is no encoding {self.encoding!r}. Give one such as cp1252 or gbk."
                ) from None

    def unit_of(self, quantity: str) -> str | None:
        given = self.units.get(quantity)
        return None if given is None else spelled_unit(given, quantity)


def _check_choice(what: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise UsageError(f"{value!r} is not a {what}. Choose from {', '.join(choices)}.")
