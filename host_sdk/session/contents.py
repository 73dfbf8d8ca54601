"""Gathers what a log's blocks say, apart from the samples themselves."""

from __future__ import annotations

import struct
from array import array
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from functools import cached_property
from typing import TYPE_CHECKING, Any

import cbor2

from edge import log as kinds
from host_sdk.decoder import frame_count
from host_sdk.errors import GaitbeltError, RecordingError
from host_sdk.recording import Label
from host_sdk.session.blocks import Block

if TYPE_CHECKING:
    from edge.channels import ChannelSpec
    from host_sdk.model import Scoring

_PREDICTION_HEAD = struct.Struct(kinds.PREDICTION_HEAD)
_RATE_NEEDS_MS = 60_000  # over less, the delay in reading the sensors would swamp the estimate


class NewerLogError(RecordingError):
    pass


@dataclass
class LoggedModel:
    name: str
    sha256: str
    packed_scoring: bytes

    @cached_property
    def scoring(self) -> Scoring:
        from host_sdk.model import Scoring

        return Scoring.from_dict(cbor2.loads(self.packed_scoring))


@dataclass
class PredictionSeries:
    ends: array[int] = field(default_factory=lambda: array("q"))
    spans: array[int] = field(default_factory=lambda: array("H"))
    outputs: bytearray = field(default_factory=bytearray)


class Contents:
    def __init__(self) -> None:
        self.header: dict[str, Any] = {}
        self.samples = 0
        self.sample_blocks = array("q")  # of each: first sample, samples, payload offset and size
        self.models: dict[bytes, LoggedModel] = {}
        self.predictions: dict[bytes, PredictionSeries] = {}
        self.steps = array("q")  # of each: sample, and its kind times 4 plus its side
        self.faults: list[tuple[int, tuple[str, ...]]] = []
        self.end_reason: str | None = None
        self.sound_bytes = 0
        self._channels: dict[int, ChannelSpec] = {}
        self._labels: dict[tuple[int, str], list[int | None]] = {}
        self._clock_marks: list[tuple[int, dict[str, Any]]] = []

    def add(self, block: Block, keep_series: bool = True) -> None:
        try:
            self._add(block, keep_series)
            self.sound_bytes += block.end - block.start
        except (GaitbeltError, cbor2.CBORError, struct.error, LookupError, TypeError, ValueError):
            pass  # its CRC is right but its content is not: damaged all the same
        if self.header.get("format", 0) > kinds.LOG_FORMAT:
            raise NewerLogError(
                f"The session log has format {self.header['format']}, newer than this software's"
                f" {kinds.LOG_FORMAT}. Upgrade gaitbelt to read it."
            )

    def _add(self, block: Block, keep_series: bool) -> None:
        kind, index, payload, _ = block
        if kind == kinds.SAMPLES:
            count = frame_count(payload)
            self.samples = max(self.samples, index + count)
            if keep_series:
                offset = block.start + kinds.HEAD_BYTES
                self.sample_blocks.extend((index, count, offset, len(payload)))
        elif kind == kinds.PREDICTION and keep_series:
            key, span, outputs = split_prediction(payload)
            series = self.predictions.pop(key, None) or PredictionSeries()
            self.predictions[key] = series  # the model that ran last comes last
            series.ends.append(index)
            series.spans.append(span)
            series.outputs += outputs
        elif kind == kinds.STEPS and keep_series:
            for offset, code in struct.iter_unpack(kinds.STEP, payload):
                self.steps.extend((max(0, index + offset), code))
        elif kind == kinds.HEADER:
            header = block.map()
            if (
                int(header["format"]) > kinds.LOG_FORMAT
                or header["rate_mhz"] > 0 < header["channels"]
            ):
                self.header = header
        elif kind == kinds.CHANNELS:
            page = block.map()
            for column, (name, unit, above, below) in enumerate(page["channels"], page["first"]):
                self._channels[column] = (str(name), str(unit), int(above), max(1, int(below)))
        elif kind == kinds.LABEL:
            label = block.map()
            stop = None if label["stop"] is None else int(label["stop"])
            self._labels.setdefault((index, str(label["text"])), []).append(stop)
        elif kind == kinds.MODEL:
            self.add_model(block.map())
        elif kind == kinds.GAP:
            self.samples = max(self.samples, index + int(block.map()["samples"]))
        elif kind == kinds.CLOCK:
            self._clock_marks.append((index, block.map()))
        elif kind == kinds.FAULTS:
            self.faults.append((index, tuple(block.map()["faults"])))
        elif kind == kinds.END:
            self.end_reason = block.map()["reason"]
            self.samples = max(self.samples, index)

    def add_model(self, about: dict[str, Any]) -> None:
        model = LoggedModel(about["name"], about["sha256"].hex(), about["scoring"])
        self.models.setdefault(about["sha256"][:4], model)

    @property
    def is_described(self) -> bool:
        return bool(self.header) and len(self._channels) == self.header["channels"]

    @property
    def rate_hz(self) -> float:
        return self.header["rate_mhz"] / 1000

    @property
    def channel_specs(self) -> list[ChannelSpec]:
        return [spec for _, spec in sorted(self._channels.items())]

    @property
    def labels(self) -> tuple[Label, ...]:
        """One that was begun and never ended, as after a power cut, lasts to the last sample."""
        labels = []
        for (start, text), stops in sorted(self._labels.items()):
            ended = [stop for stop in stops if stop is not None]
            for stop in ended + [self.samples] * (stops[-1] is None):
                labels.append(Label(text, min(start, self.samples), min(stop, self.samples)))
        return tuple(labels)

    @property
    def start_time(self) -> datetime | None:
        """From the last time that a host set the clock, which overrules what it said before."""
        dated = [mark for _, mark in self._clock_marks if mark["unix_ms"] is not None]
        if not dated:
            return None
        mark = ([mark for mark in dated if mark["set"]] or dated[:1])[-1]
        unix_ms = mark["unix_ms"] - (mark["uptime_ms"] - self.header["uptime_ms"])
        return datetime.fromtimestamp(unix_ms / 1000, timezone(timedelta(minutes=mark["zone_min"])))

    @property
    def measured_rate_hz(self) -> float | None:
        """Samples per second of the unit's own clock."""
        marks = [(index, mark) for index, mark in self._clock_marks if index < self.samples]
        if not marks:
            return None
        index, mark = marks[-1]
        passed_ms = mark["uptime_ms"] - self.header["uptime_ms"]
        return 1000 * index / passed_ms if passed_ms >= _RATE_NEEDS_MS else None


def split_prediction(payload: bytes) -> tuple[bytes, int, bytes]:
    key, span = _PREDICTION_HEAD.unpack_from(payload)
    return key, span, payload[_PREDICTION_HEAD.size :]
