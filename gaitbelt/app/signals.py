"""What there is to draw of a set of channels: traces, feet and a skeleton."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.channels import AXES, IMU_SITES, SIDES
from edge.wear.signals import foot_columns
from gaitbelt.app.exchange import listed
from host_sdk import Channel
from host_sdk.files.insoles import cell_places

_OTHER_TRACES = 3
_MIDDLE_OF_THE_FOOT = [[0.5, 0.5]]


@dataclass(frozen=True)
class Trace:
    """The sum of some channels. Traces with the same `lane` share an axis."""

    lane: str
    unit: str
    name: str
    channels: tuple[str, ...]

    def values(self, column: Callable[[str], NDArray[np.float64]]) -> NDArray[np.float64]:
        return sum(map(column, self.channels[1:]), column(self.channels[0]))

    def about(self) -> dict[str, str]:
        return {"lane": self.lane, "unit": self.unit, "name": self.name}


def traces_of(channels: Sequence[Channel]) -> list[Trace]:
    units = {channel.name: channel.unit for channel in channels}
    names, traces = list(units), []

    def add(lane: str, name: str, *summed: str) -> None:
        if summed and summed[0] in units:
            traces.append(Trace(lane, units[summed[0]], name, summed))

    for side in SIDES:
        load = [names[column] for column in foot_columns(names, side)]
        add("Summed pressure" if "_pressure_" in "".join(load[:1]) else "Force", side, *load)
    site = next((site for site in ("waist", *IMU_SITES) if f"{site}_acc_x" in units), "waist")
    for quantity, word in (("acc", "acceleration"), ("gyr", "rotation")):
        for axis in AXES:
            add(f"{site.replace('_', ' ').capitalize()} {word}", axis, f"{site}_{quantity}_{axis}")
    for joint in ("ankle", "knee"):
        for side in SIDES:
            add(f"{joint.capitalize()} height", side, f"joint_{joint}_{side}_z")
    if not traces:
        for name in names[:_OTHER_TRACES]:
            add(name, "value", name)
    return traces


@dataclass(frozen=True)
class Foot:
    side: str
    unit: str
    channels: tuple[str, ...]
    places: list[list[float]] | None  # None where the load is the whole foot's

    def about(self) -> dict[str, Any]:
        places = self.places or _MIDDLE_OF_THE_FOOT
        return {"side": self.side, "unit": self.unit, "places": places}


def feet_of(channels: Sequence[Channel]) -> list[Foot]:
    units = {channel.name: channel.unit for channel in channels}
    names, feet = list(units), []
    for side in SIDES:
        load = [names[column] for column in foot_columns(names, side)]
        cells = [name for name in names if name.startswith(f"{side}_pressure_")] or load
        if (places := cell_places(cells)) is not None:
            feet.append(Foot(side, units[cells[0]], tuple(cells), listed(places[:, :2])))
        elif load:
            feet.append(Foot(side, units[load[0]], tuple(load), None))
    return feet


def joints_of(channels: Sequence[Channel]) -> list[str]:
    names = {channel.name for channel in channels}
    joints = [name[6:-2] for name in sorted(names) if name.startswith("joint_") and name[-1] == "x"]
    return [joint for joint in joints if all(f"joint_{joint}_{axis}" in names for axis in AXES)]
