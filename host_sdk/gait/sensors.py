"""Finds the insoles and the waist IMU among a recording's channels."""

from dataclasses import dataclass

from edge.channels import AXES, SENSORS_PER_INSOLE, SIDES
from edge.wear.signals import foot_columns
from host_sdk.errors import RecordingError, UsageError
from host_sdk.recording import Recording, list_some

SOURCES = ("auto", "insoles", "waist")
_LEAST_RATE_HZ = 15


@dataclass(frozen=True)
class Insole:
    side: int
    load: list[int]  # the columns that add up to the foot's load
    load_unit: str
    cells: list[int]  # the columns of its single sensors; none for a whole-foot force
    cell_names: list[str]
    cell_unit: str

    @property
    def is_sparse(self) -> bool:
        """Its load is that of a few sensors named for their places, such as heel and toe."""
        places = (name.split("_", 2)[-1].rstrip("12345") for name in self.cell_names)
        return self.load == self.cells and any(map(str.isalpha, places))

    @property
    def heel(self) -> list[bool]:
        return [name.endswith(("_heel", "_rearfoot", "_hindfoot")) for name in self.cell_names]


@dataclass(frozen=True)
class Sensors:
    """`columns` are the recording's. All other columns count among those."""

    columns: list[int]
    insoles: list[Insole]
    acceleration: list[int]
    rotation: list[int]


def find_sensors(recording: Recording, source: str) -> Sensors:
    if source not in SOURCES:
        raise UsageError(f"There is no source {source!r}. Choose from {', '.join(SOURCES)}.")
    names = recording.names
    columns: dict[int, int] = {}

    def keep(wanted: list[int]) -> list[int]:
        return [columns.setdefault(column, len(columns)) for column in wanted]

    def triple(quantity: str) -> list[int]:
        wanted = [f"waist_{quantity}_{axis}" for axis in AXES]
        found = source != "insoles" and all(name in names for name in wanted)
        return keep([names.index(name) for name in wanted]) if found else []

    insoles = []
    for side, prefix in enumerate(SIDES):
        load = foot_columns(names, prefix) if source != "waist" else []
        if load:
            pressures = [
                at for at, name in enumerate(names) if name.startswith(f"{prefix}_pressure_")
            ]
            cells = pressures if names[load[0]] == f"{prefix}_force" else load
            if len(load) < SENSORS_PER_INSOLE and f"{prefix}_force" in names:
                load = [names.index(f"{prefix}_force")]  # a few sensors feel only part of it
            load_unit, cell_unit = (recording.channels[(c or load)[0]].unit for c in (load, cells))
            cell_names = [names[cell] for cell in cells]
            insoles.append(Insole(side, keep(load), load_unit, keep(cells), cell_names, cell_unit))
    acceleration = triple("acc")
    rotation = triple("gyr") if acceleration else []
    if not columns:
        needs = {"insoles": "insoles", "waist": "a waist accelerometer"}
        raise RecordingError(
            f"Gait measures need {needs.get(source, ' or '.join(needs.values()))}, and the"
            f" recording has only {list_some(names)}. `gaitbelt inspect` shows how a file is read."
        )
    if recording.rate_hz < _LEAST_RATE_HZ:
        raise RecordingError(
            f"At {recording.rate_hz:g} Hz steps can't be timed. Record at {_LEAST_RATE_HZ} Hz or"
            " more, or correct the rate with --rate."
        )
    return Sensors(list(columns), insoles, acceleration, rotation)
