"""The last seconds of live data, for any number of pages to fetch and play back."""

import math
from collections import deque
from typing import Any

import numpy as np

from edge.channels import AXES
from gaitbelt.app.exchange import listed
from gaitbelt.app.signals import feet_of, joints_of, traces_of
from host_sdk import Prediction, Samples, UnitInfo

_KEPT_ITEMS = 40
_TRACE_HZ = 100
_POSES_HZ = 50
_MOST_POSE_VALUES_A_SECOND = 25_000


class Feed:
    """Times are seconds that run on through a rollover. `take` changes when they start again."""

    def __init__(self) -> None:
        self.take = self._count = 0
        self.layout: dict[str, Any] | None = None
        self._items: deque[dict[str, Any]] = deque(maxlen=_KEPT_ITEMS)

    def begin(self, info: UnitInfo) -> None:
        self.clear()
        self._rate_hz = info.rate_hz
        self._traces, self._feet = traces_of(info.channels), feet_of(info.channels)
        self._joints = joints_of(info.channels)
        self._session, self._offset_s, self._end_s = "", 0.0, 0.0
        self._trace_step = max(1, round(info.rate_hz / _TRACE_HZ))
        poses_hz = min(_POSES_HZ, _MOST_POSE_VALUES_A_SECOND / len(info.channels))
        self._pose_step = math.ceil(info.rate_hz / poses_hz)
        self.layout = {
            "traces": [trace.about() for trace in self._traces],
            "feet": [foot.about() for foot in self._feet],
            "joints": self._joints,
            "trace_step_s": self._trace_step / info.rate_hz,
            "pose_step_s": self._pose_step / info.rate_hz,
        }

    def clear(self) -> None:
        self.take += 1
        self.layout = None
        self._items.clear()

    def add(self, item: Samples | Prediction) -> None:
        if item.session != self._session:
            self._session, self._offset_s = item.session, self._end_s
        if isinstance(item, Samples):
            fields = self._piece(item)
        else:
            fields = {
                "time_s": self._offset_s + item.stop / self._rate_hz,
                "probabilities": list(item.probabilities.items()),
            }
        self._count += 1
        self._items.append({"number": self._count, **fields})

    def since(self, take: int, number: int) -> dict[str, Any]:
        if take != self.take:
            return {"take": self.take, "layout": self.layout, "items": list(self._items)}
        return {"take": take, "items": [item for item in self._items if item["number"] > number]}

    def _piece(self, piece: Samples) -> dict[str, Any]:
        recording, start_s = piece.recording, self._offset_s + piece.start / self._rate_hz
        self._end_s = start_s + recording.duration_s
        columns = dict(zip(recording.names, recording.samples.T, strict=True))

        def poses(names: list[str] | tuple[str, ...]) -> np.ndarray:
            return np.array([columns[name][:: self._pose_step] for name in names]).T

        feet = [
            poses(foot.channels) if foot.places else poses(foot.channels).sum(1, keepdims=True)
            for foot in self._feet
        ]
        joints = [f"joint_{joint}_{axis}" for joint in self._joints for axis in AXES]
        return {
            "time_s": start_s,
            "end_s": self._end_s,
            "traces": [
                listed(trace.values(columns.__getitem__)[:: self._trace_step])
                for trace in self._traces
            ],
            "feet": [listed(cells) for cells in feet],
            "joints": listed(poses(joints)),
        }
