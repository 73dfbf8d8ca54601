"""Xsens MT Manager and Xsens DOT exports, and files cut down from them, such as Voisard's."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np

from host_sdk.files.cells import is_number
from host_sdk.files.header import header_with, named_columns, stated_rate, text_above
from host_sdk.files.limits import rows_per_chunk
from host_sdk.files.names import Column, split_unit, squashed
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream, in_blocks_of
from host_sdk.files.tabular import Layout, first_rows, read_table
from host_sdk.files.text_table import Row
from host_sdk.files.timing import TimeColumn
from host_sdk.files.units import GRAVITY
from host_sdk.recording import Channel

_DOT_SIGNS = re.compile(r"device.?tag|output.?rate|quat.?w|euler.?x|dq.?w", re.I)
_MT_SIGNS = re.compile(r"^//|acquisition frequency|quat.?q0|velinc", re.I | re.M)
_FREE_ACCELERATIONS = (("freeaccx", "freeaccy", "freeaccz"), ("freeacce", "freeaccn", "freeaccu"))
_ORIENTATIONS = (
    ("quatw", "quatx", "quaty", "quatz"),
    ("quatq0", "quatq1", "quatq2", "quatq3"),
    ("eulerx", "eulery", "eulerz"),
    ("roll", "pitch", "yaw"),
)
_DOT_START = re.compile(
    r"starttime\W+(\d{4})-(\d\d)-(\d\d)_(\d\d):(\d\d):(\d\d)_(\d{3})"
    r"(?: *GMT([-+]\d\d?)(?::(\d\d))?)?",
    re.I,
)


def read(source: Source) -> Stream | None:
    header = header_with(source, "packetcounter") or header_with(source, "sampletimefine")
    if header is None:
        return None
    above = text_above(source, header.line)
    is_dot = bool(_DOT_SIGNS.search(above + header.text))
    # With no sign of either product, the gyroscope's unit is left for its values to show.
    gyr_unit = "deg/s" if is_dot else "rad/s" if _MT_SIGNS.search(above + header.text) else None
    units = {"acc": "m/s^2", "gyr": gyr_unit, "mag": "au"}
    columns = {
        place: replace(column, unit=column.unit or units.get(column.kind))
        for place, column in named_columns(source, header.cells).items()
    }
    places = {squashed(split_unit(title)[0]): place for place, title in enumerate(header.cells)}
    rebuilt = [] if any(c.kind == "acc" for c in columns.values()) else _free_motion(places)
    columns |= {places[title]: Column("other", title) for title in rebuilt}
    if not any(column.is_signal for column in columns.values()):
        return None
    rows = first_rows(source, header.line)
    rate_hz = stated_rate(above)
    time = _time_column(places, rows, is_dot, rate_hz)
    if rate_hz is None and (time is None or time.is_counter):
        rate_hz = _rate_from_increments(source, places, rows)
    name = "xsens-dot" if is_dot else "xsens-mt"
    stream = read_table(
        source, Layout(name, header.line, len(header.cells), columns, time, rate_hz)
    )
    stream.start_time = _start_time(above)
    return _with_acceleration(source, stream, rebuilt) if rebuilt else stream


def _time_column(
    places: dict[str, int], rows: list[Row], is_dot: bool, rate_hz: float | None
) -> TimeColumn | None:
    def is_filled(title: str) -> bool:
        place = places.get(title)
        return place is not None and any(is_number("".join(r.cells[place:][:1])) for r in rows)

    # A DOT counts the rows that it writes, so only its clock shows a loss.
    if is_filled("sampletimefine") and (is_dot or not rate_hz or not is_filled("packetcounter")):
        return TimeColumn(places["sampletimefine"], 1e-6 if is_dot else 1e-4, wrap=2**32)
    if is_filled("packetcounter"):
        return TimeColumn(places["packetcounter"], is_counter=True, wrap=2**16, drops_repeats=True)
    return None


def _rate_from_increments(source: Source, places: dict[str, int], rows: list[Row]) -> float | None:
    """A sample's velocity increment is its acceleration times the sample period."""
    titles = [sensor + axis for sensor in ("acc", "velinc") for axis in "xyz"]
    if source.options.rate_hz or not rows or not places.keys() >= set(titles):
        return None
    wanted = [places[title] for title in titles]
    values = np.array([source.table.numbers(row, len(row.cells), wanted) for row in rows])
    pull, increment = np.linalg.norm(values[:, :3], axis=1), np.linalg.norm(values[:, 3:], axis=1)
    usable = (pull > 0) & (increment > 0)
    if not usable.any():
        return None
    rate_hz = float(np.round(np.median(pull[usable] / increment[usable])))
    source.warn(f"states no rate; its Acc and VelInc columns show {rate_hz:g} Hz.")
    return rate_hz


def _free_motion(places: dict[str, int]) -> list[str]:
    found = [
        next((titles for titles in choices if places.keys() >= set(titles)), ())
        for choices in (_FREE_ACCELERATIONS, _ORIENTATIONS)
    ]
    return [*found[0], *found[1]] if all(found) else []


def _with_acceleration(source: Source, stream: Stream, titles: list[str]) -> Stream:
    """What the accelerometer read: free acceleration plus gravity, in the sensor's own axes."""
    from scipy.spatial.transform import Rotation

    used = [stream.names.index(title) for title in titles]
    kept = [place for place in range(len(stream.channels)) if place not in used]

    def convert(block: Samples) -> Samples:
        free, pose = block[:, used[:3]], block[:, used[3:]]
        valid = (np.abs(pose) < 1000).all(axis=1) & (pose.any(axis=1) | (pose.shape[1] == 3))
        sensed = np.full((len(block), 3), np.nan)
        if valid.any():
            if pose.shape[1] == 4:
                turn = Rotation.from_quat(pose[valid][:, [1, 2, 3, 0]])
            else:
                turn = Rotation.from_euler("xyz", pose[valid], degrees=True)
            sensed[valid] = turn.apply(free[valid] + [0, 0, GRAVITY], inverse=True)
        return np.hstack([sensed, block[:, kept]])

    source.warn("has no Acc columns; they were rebuilt from FreeAcc and the orientation.")
    site = source.options.site or "waist"
    channels = [Channel(f"{site}_acc_{axis}", "m/s^2") for axis in "xyz"]
    channels += [stream.channels[place] for place in kept]
    blocks = in_blocks_of(rows_per_chunk(len(stream.channels)), stream.blocks)
    return replace(stream, channels=tuple(channels), blocks=map(convert, blocks))


def _start_time(above: str) -> datetime | None:
    match = _DOT_START.search(above)
    if match is None:
        return None
    year, month, day, hour, minute, second, millisecond = map(int, match.groups()[:7])
    try:
        zone = None
        if match[8]:
            minutes = int(match[8][0] + (match[9] or "0"))
            zone = timezone(timedelta(hours=int(match[8]), minutes=minutes))
        return datetime(year, month, day, hour, minute, second, millisecond * 1000, zone)
    except ValueError:
        return None
