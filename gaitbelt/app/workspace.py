"""What all the pages share."""

from dataclasses import dataclass, field

from starlette.requests import Request

from gaitbelt.app.station import Station
from gaitbelt.app.trainer import Trainer
from host_sdk import FoundUnit, Store


@dataclass(frozen=True)
class Workspace:
    store: Store
    station: Station
    trainer: Trainer = field(default_factory=Trainer)
    found: dict[str, FoundUnit] = field(default_factory=dict)  # by the last scan


def workspace_of(request: Request) -> Workspace:
    return request.app.state.workspace
