"""What a unit says about itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from host_sdk.recording import Channel


@dataclass(frozen=True)
class UnitInfo:
    """What stays the same while a unit is on."""

    unit_id: str
    board: str
    firmware: str
    rate_hz: float
    channels: tuple[Channel, ...]
    ram_bytes: int  # for a model
    flash_bytes: int  # for a model
    engine: str  # "plan", or "litert" where the unit runs the .tflite itself
    kernel: str
    operators: tuple[str, ...]
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Status:
    recording: bool
    session: str | None  # the open session's id
    samples: int  # taken in the open session
    subject: str | None
    labels: tuple[str, ...]  # those begun and not yet ended
    sessions_waiting: int  # closed, and not yet synced
    model: str | None
    model_sha256: str | None
    kernel: str | None
    walking: bool
    faults: tuple[str, ...]  # `host_sdk.advice` puts each into words
    battery_percent: int | None
    locked: bool  # False: the unit is open, and takes unsigned models
    crash: str | None  # why the firmware last restarted by itself
    clock: datetime | None
    boot: int
    uptime_s: float
    diagnostics: Mapping[str, int]


@dataclass(frozen=True)
class Settings:
    auto_record: bool  # start recording at power-on
    subject: str  # for recordings that name none
    rollover_s: int  # start a new session after this long


def status_from(body: Mapping[str, Any]) -> Status:
    model, unix_ms = body["model"], body["unix_ms"]
    return Status(
        recording=body["recording"],
        session=body["session"],
        samples=body["samples"],
        subject=body["subject"],
        labels=tuple(body["labels"]),
        sessions_waiting=body["waiting"],
        model=model and model["name"],
        model_sha256=model and model["sha256"].hex(),
        kernel=model and model["kernel"],
        walking=body["walking"],
        faults=tuple(body["faults"]),
        battery_percent=body["battery"],
        locked=body["locked"],
        crash=body["crash"],
        clock=None if unix_ms is None else datetime.fromtimestamp(unix_ms / 1000, UTC),
        boot=body["boot"],
        uptime_s=body["uptime_ms"] / 1000,
        diagnostics=body["diagnostics"],
    )
