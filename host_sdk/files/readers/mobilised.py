"""Mobilise-D's standard data.mat: trials, each with the IMUs of its `SU` structure."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from host_sdk.files.header import stated_date
from host_sdk.files.limits import MAX_UNPACKED_BYTES
from host_sdk.files.names import Column, site_named, squashed
from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.files.timing import choose_rate
from host_sdk.files.unit_checks import settle_units

_SENSORS = {"Acc": "g", "Gyr": "deg/s", "Mag": "uT"}
_HEADER_BYTES = 128
_COMPRESSED = 15


def read(source: Source) -> Stream | None:
    if not source.start.startswith(b"MATLAB"):
        return None
    trials = dict(_trials(_load(source), ()))
    if not trials:
        raise source.error("is a MATLAB file without Mobilise-D's trials. Export it as a table.")
    chosen = [name for name in trials if squashed(source.options.part or "") in _endings(name)]
    if len(chosen) != 1:
        raise source.error(f"holds several trials. Give --part one of {', '.join(trials)}.")
    trial = trials[chosen[0]]
    try:
        columns, samples, stated_hz = _imus(trial["SU"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise source.error(
            f"{chosen[0]} lacks IMUs of one rate and length. Export it as a table."
        ) from None
    rate_hz = choose_rate(source, stated_hz)
    channels, factors = settle_units(source, columns, lambda: [samples], rate_hz)
    started = trial.get("StartDateTime")
    return Stream(
        *("mobilised", rate_hz, channels, iter([samples * factors]), source.warnings),
        start_time=stated_date(source, started) if isinstance(started, str) else None,
    )


def _load(source: Source) -> Any:
    from scipy.io import loadmat

    try:
        if _unpacked_bytes(source) <= MAX_UNPACKED_BYTES:
            with source.path.open("rb") as file:
                return loadmat(file, simplify_cells=True, variable_names=["data"]).get("data")
    except Exception as error:  # scipy passes on whatever a damaged file causes
        raise source.error(
            f"can't be read as a MATLAB file ({error}). Save it again with `save -v7`."
        ) from None
    raise source.error(
        f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:.0f} GB. Split it by trial."
    )


def _unpacked_bytes(source: Source) -> int:
    """Each variable states its size in its first bytes, compressed or not."""
    order: Any = "little" if source.start[126:128] == b"IM" else "big"
    total, position = 0, _HEADER_BYTES
    with source.path.open("rb") as file:
        while source.start.startswith(b"MATLAB 5") and position < source.size:
            file.seek(position)
            tag = file.read(8)
            size = int.from_bytes(tag[4:], order)
            if not size:
                break
            if int.from_bytes(tag[:4], order) == _COMPRESSED:
                tag = zlib.decompressobj().decompress(file.read(1024), 8)
            total += int.from_bytes(tag[4:], order)
            position += 8 + size
    return total


def _trials(node: Any, path: tuple[str, ...]) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(node, dict):
        if "SU" in node:
            yield "/".join(path), node
        else:
            for key, child in node.items():
                yield from _trials(child, (*path, key))


def _endings(name: str) -> list[str]:
    """`Test5/Trial1` is enough to name `TimeMeasure1/Test5/Trial1`; a lone trial needs no name."""
    parts = name.split("/")
    return [squashed("".join(parts[start:])) for start in range(len(parts) + 1)]


def _imus(units: dict[str, Any]) -> tuple[list[Column], Any, float]:
    columns, arrays, rates = [], [], set()
    for place, imu in units.items():
        site = site_named(squashed(place))
        for sensor, unit in _SENSORS.items() if site[0] and not site[1] else ():
            if np.size(imu.get(sensor, ())):
                kind = sensor.lower()
                columns += [Column(kind, f"{site[0]}_{kind}_{axis}", unit) for axis in "xyz"]
                arrays.append(np.asarray(imu[sensor], np.float64).reshape(-1, 3))
                rates.add(float(imu["Fs"][sensor]))
    (rate_hz,) = rates
    return columns, np.hstack(arrays), rate_hz
