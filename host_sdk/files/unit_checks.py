"""Settling the unit of each column: as the user says, as the file says, or as physics shows."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from host_sdk.files.names import Column
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples
from host_sdk.files.units import GRAVITY, UNITS, conversion, usual_unit
from host_sdk.recording import Channel, list_some

_WINDOW_S = 1.0
_MOVING = 0.04  # the spread of acceleration in a window, in g
# A walker turns at 5 to 30 deg/s for each m/s^2 of shaking, wherever the sensor is worn. The same
# motion in rad/s gives 0.1 to 0.5.
_MOST_IN_RADIANS, _LEAST_IN_DEGREES = 1.0, 2.5
_GYROSCOPE_RANGE_RAD_S = 70
_ENOUGH_WINDOWS = 3
_FLIP = {"deg/s": "rad/s", "rad/s": "deg/s"}

Scan = Callable[[], Iterable[Samples]]
"""Reads the columns from their start, as often as it is called."""


def settle_units(
    source: Source,
    columns: Sequence[Column],
    scan: Scan,
    rate_hz: float,
    line: int | None = None,
    trusted: bool = False,
) -> tuple[tuple[Channel, ...], Samples]:
    """The channels, and the factor for each column. `line` is the header's, for messages."""
    units = [source.options.unit_of(column.kind) or column.unit for column in columns]
    for column, unit in zip(columns, units, strict=True):
        if unit is not None and column.kind != "other" and unit not in UNITS[column.kind]:
            problem = f"{unit!r}, the unit of {column.name}, can't be converted."
            raise source.error(f"{problem} {_advice(column.kind)}", line)
    sensors = _Sensors(source, columns, units, scan, rate_hz, line, trusted)
    for kind in ("acc", "gyr"):  # in this order: the gyroscope is judged against the accelerometer
        for site in dict.fromkeys(c.name.split(f"_{kind}_")[0] for c in columns if c.kind == kind):
            sensors.settle(site, kind)
    _assume_usual_units(source, columns, units)
    settled = [
        (unit or "", 1.0) if column.kind == "other" else conversion(column.kind, str(unit))
        for column, unit in zip(columns, units, strict=True)
    ]
    channels = tuple(Channel(c.name, unit) for c, (unit, _) in zip(columns, settled, strict=True))
    return channels, np.array([factor for _, factor in settled], np.float64)


def _advice(kind: str) -> str:
    return f"Give the true unit with --units {kind}=UNIT, one of {', '.join(UNITS[kind])}."


def _assume_usual_units(source: Source, columns: Sequence[Column], units: list[str | None]) -> None:
    for kind in UNITS:
        places = [i for i, column in enumerate(columns) if column.kind == kind and not units[i]]
        for place in places:
            units[place] = usual_unit(kind)
        if places:
            names = list_some([columns[place].name for place in places], 2)
            source.warn(f"no unit is stated for {names}; took {usual_unit(kind)}. {_advice(kind)}")


class _Sensors:
    def __init__(
        self,
        source: Source,
        columns: Sequence[Column],
        units: list[str | None],
        scan: Scan,
        rate_hz: float,
        line: int | None,
        trusted: bool,
    ) -> None:
        self._source, self._columns, self._units, self._scan = source, columns, units, scan
        self._window = max(round(_WINDOW_S * rate_hz), 1)
        self._line, self._trusted = line, trusted

    def settle(self, site: str, kind: str) -> None:
        places = self._places(site, kind)
        stated = next(filter(None, (self._units[place] for place in places)), None)
        judge = self._acc_unit if kind == "acc" else self._gyr_unit
        shown, evidence = judge(site, stated)
        name = f"{site}_{kind}"
        if stated is None and shown is not None:
            self._source.warn(f"no unit is stated for {name}; {evidence}, so it is in {shown}.")
        elif stated is None and not all(self._columns[place].exact for place in places):
            problem = f"no unit is stated for {name}, and its values don't show one ({evidence})."
            raise self._source.error(f"{problem} {_advice(kind)}", self._line)
        elif stated is not None and shown not in (None, stated.lstrip("-")):
            problem = f"{name} is said to be in {stated}, but {evidence}, which means {shown}."
            is_doubtful = shown == "rad/s"  # a sensor may really turn that little
            if not (self._trusted or is_doubtful or self._source.options.unit_of(kind)):
                raise self._source.error(f"{problem} {_advice(kind)}", self._line)
            self._source.warn(f"{problem} It was read as {stated}; --units {kind}= changes that.")
        for place in places:
            self._units[place] = self._units[place] or stated or shown

    def _places(self, site: str, kind: str) -> list[int]:
        names = [f"{site}_{kind}_{axis}" for axis in "xyz"]
        return [place for place, column in enumerate(self._columns) if column.name in names]

    def _windows(self, block: Samples, places: list[int]) -> Samples:
        values = block[:, places]
        values = values[(np.abs(values) < 1e9).all(axis=1)]
        length = max(min(self._window, len(values)), 1)
        return values[: len(values) // length * length].reshape(-1, length, len(places))

    def _acc_unit(self, site: str, stated: str | None) -> tuple[str | None, str]:
        places = self._places(site, "acc")
        if len(places) < 3 or len({self._units[place] for place in places} - {None}) > 1:
            return None, "an axis is absent"
        low, high = (0.8, 1.3) if stated else (0.6, 1.7)
        for block in self._scan():
            pulls = np.linalg.norm(self._windows(block, places).mean(axis=1), axis=1)
            if pulls.any():
                gravity = float(np.median(pulls[pulls > 0]))
                fits = (u for u, f in UNITS["acc"].items() if low < gravity * f / GRAVITY < high)
                return next(fits, None), f"gravity reads {gravity:.3g}"
            if stated:
                break
        return None, "it is empty"

    def _gyr_unit(self, site: str, stated: str | None) -> tuple[str | None, str]:
        places, acc_places = self._places(site, "gyr"), self._places(site, "acc")
        if stated is not None and stated not in _FLIP:
            return None, ""
        factors = [UNITS["acc"][self._units[place] or "m/s^2"] for place in acc_places]
        ratios: list[float] = []
        fastest = 0.0
        for block in self._scan():
            windows = self._windows(block, places + acc_places)
            turning = np.linalg.norm(windows[:, :, : len(places)], axis=2)
            fastest = max(fastest, float(np.percentile(turning, 99)) if turning.size else 0)
            if fastest > _GYROSCOPE_RANGE_RAD_S:
                return "deg/s", f"it reaches {fastest:.0f}"
            shaking = np.linalg.norm((windows[:, :, len(places) :] * factors).std(axis=1), axis=1)
            moving = shaking > _MOVING * GRAVITY
            ratios += list(turning.mean(axis=1)[moving] / shaking[moving])
            if stated or len(ratios) >= _ENOUGH_WINDOWS:
                break
        if not ratios or not fastest:
            return None, "there is no movement to judge it by"
        evidence = f"it reaches {fastest:.3g} in movement"
        if np.median(ratios) < _MOST_IN_RADIANS:
            return "rad/s", evidence
        is_sure = np.median(ratios) > _LEAST_IN_DEGREES * (2 if stated else 1)
        return ("deg/s" if is_sure else None), evidence
