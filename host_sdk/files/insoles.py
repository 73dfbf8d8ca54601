"""Where an insole's cells lie under the foot, and how they map onto the unit's eight sensors."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.channels import SENSORS_PER_INSOLE, SIDES
from host_sdk.errors import RecordingError
from host_sdk.recording import Channel, Recording, list_some

Floats = NDArray[np.float64]

NEWTONS_PER_KPA_CM2 = 0.1

_OWN = [(0.1, 0.5), *((y, x) for y in (0.3, 0.5, 0.7) for x in (0.7, 0.3)), (0.9, 0.5)]
# Fitted to the total force and the centre of pressure that a size 7 insole's exports state.
_MOTICON = [
    *((0.11, 0.39, 12.4), (0.06, 0.67, 11.0), (0.22, 0.41, 13.4), (0.23, 0.72, 13.1)),
    *((0.37, 0.44, 13.1), (0.35, 0.77, 13.0), (0.59, 0.25, 17.9), (0.49, 0.89, 18.2)),
    *((0.75, 0.23, 15.7), (0.74, 0.43, 12.4), (0.73, 0.62, 12.5), (0.71, 0.80, 12.7)),
    *((0.66, 0.96, 10.2), (0.91, 0.32, 10.1), (0.89, 0.58, 12.5), (0.88, 0.81, 6.5)),
]
_PEDAR_ROWS = (5, *[7] * 12, 6, 4)  # from the heel; each row is numbered from the inner edge
_PEDAR_CELL_CM2 = 1.74  # size X, for when the size is not known
_GRID_CELL = re.compile(r"(left|right)_pressure_r(\d+)_c(\d+)")
_BANDS = 5


def cell_places(names: Sequence[str]) -> Floats | None:
    """For one foot's force or pressure channels, a row each; None if the layout is unknown.

    A row is: how far along the insole (0 at the heel, 1 at the toes), how far across (0 at the
    inner edge, 1 at the outer), and the area in cm^2 (1 where only its share is known).
    """
    cells = [_GRID_CELL.fullmatch(name) for name in names]
    if names and all(cells):
        grid = np.array([(int(cell[2]), int(cell[3])) for cell in cells if cell])
        down, across = ((grid + 0.5) / (grid.max(axis=0) + 1)).T
        # Seen from above, a left foot has its inner edge on the right.
        across = 1 - across if names[0].startswith("left") else across
        return np.column_stack([1 - down, across, np.ones(len(names))])
    numbers = [int(n) if (n := name.rpartition("_")[2]).isdecimal() else 0 for name in names]
    if not names or sorted(numbers) != list(range(1, len(names) + 1)):
        return None
    places = _numbered_places("_force_" in names[0], len(names))
    return None if places is None else np.array(places)[np.array(numbers) - 1]


def _numbered_places(is_force: bool, count: int) -> list[tuple[float, float, float]] | None:
    if is_force:
        return [(*place, 1) for place in _OWN] if count == SENSORS_PER_INSOLE else None
    if count == sum(_PEDAR_ROWS):
        return [
            ((row + 0.5) / len(_PEDAR_ROWS), (cell + 0.5) / cells, _PEDAR_CELL_CM2)
            for row, cells in enumerate(_PEDAR_ROWS)
            for cell in range(cells)
        ]
    return _MOTICON if count == len(_MOTICON) else None


def fit_channels(recording: Recording, names: Iterable[str]) -> Recording:
    """Exactly these channels. Forces that the recording lacks are made from its insoles' cells."""
    wanted = list(names)
    have = set(recording.names)
    made: dict[str, tuple[Channel, Floats]] = {}
    warnings = []
    for side in SIDES:
        total, sensors = f"{side}_force", _sensor_names(side)
        is_other_insole = f"{side}_force_{SENSORS_PER_INSOLE + 1}" in have
        if is_other_insole and set(wanted) & {*sensors, f"{side}_force_9"} == set(sensors):
            raise RecordingError(
                f"The {side} insole has more than {SENSORS_PER_INSOLE} force sensors, in places"
                " that are not known. Pick the eight with --column; docs/files.md shows them."
            )
        absent = {total, *sensors} & set(wanted) - have
        own = [name for name in recording.names if name.startswith(f"{total}_")]
        cells = [name for name in recording.names if name.startswith(f"{side}_pressure_")]
        if absent == {total} and own:
            chosen = recording.select(own)
            made[total] = Channel(total, chosen.channels[0].unit), chosen.samples.sum(axis=1)
        elif absent and cells:
            forces, kind = _region_forces(recording, side, cells)
            made |= {name: (Channel(name, "N"), forces[:, k]) for k, name in enumerate(sensors)}
            made[total] = Channel(total, "N"), forces.sum(axis=1)
            warnings.append(
                f"{kind} was mapped onto the unit's eight sensor regions. A model trained on other"
                " hardware may be wrong about it more often than its stated accuracy."
            )
    made = {name: made[name] for name in made if name not in have}
    if lacking := [name for name in wanted if name not in have and name not in made]:
        raise RecordingError(
            f"The recording has no {list_some(lacking)}; it has {list_some(recording.names)}."
            " If another file holds the rest, add it with --with; if its IMU was worn elsewhere,"
            " say where with --site. `gaitbelt inspect` lists a file's channels."
        )
    if made:
        recording = replace(
            recording,
            channels=recording.channels + tuple(channel for channel, _ in made.values()),
            samples=np.column_stack([recording.samples, *(values for _, values in made.values())]),
            warnings=tuple(dict.fromkeys([*recording.warnings, *warnings])),
        )
    return recording if recording.names == wanted else recording.select(wanted)


def _sensor_names(side: str) -> list[str]:
    return [f"{side}_force_{sensor + 1}" for sensor in range(SENSORS_PER_INSOLE)]


def _region_forces(recording: Recording, side: str, cells: list[str]) -> tuple[Floats, str]:
    """The load on each region, and what the insole was taken for."""
    places = cell_places(cells)
    is_grid = bool(_GRID_CELL.fullmatch(cells[0]))
    has_total = Channel(f"{side}_force", "N") in recording.channels
    area_cm2 = recording.details.get("cell_area_cm2")
    is_pedar = not is_grid and len(cells) == sum(_PEDAR_ROWS)
    # Sixteen cells alone could be any maker's; Moticon's come with a total.
    if places is None or not (has_total or is_pedar or (is_grid and area_cm2)):
        raise RecordingError(
            f"The places and areas of the {side} insole's {len(cells)} cells are not known, so"
            " they can't be mapped onto the unit's sensors. Use a model trained on this insole."
        )
    if area_cm2 and (is_grid or is_pedar):
        places[:, 2] = area_cm2
    outline = np.ravel(recording.details.get(f"{side}_outline", ()))
    inside = outline if len(outline) == len(cells) and outline.any() else np.ones(len(cells), bool)
    weights = _region_shares(places, inside) * places[:, 2:] * NEWTONS_PER_KPA_CM2
    forces = recording.select(cells).samples @ weights
    if has_total:
        summed = forces.sum(axis=1, keepdims=True)
        forces *= recording[f"{side}_force"][:, None] / np.where(summed == 0, 1, summed)
    kind = "A pressure grid" if is_grid else f"A {'Pedar' if is_pedar else 'Moticon'} insole"
    return forces, kind


def _region_shares(places: Floats, inside: NDArray[np.bool_]) -> Floats:
    """Five bands from heel to toes, the middle three split along the insole's own midline."""
    along, across = places[:, 0], places[:, 1]
    if not inside.all():  # a grid, trimmed to the shoe
        heel, toes = along[inside].min(), along[inside].max()
        along = (along - heel) / max(toes - heel, 1e-9)
    bands = np.clip((along * _BANDS).astype(int), 0, _BANDS - 1)
    shares = np.zeros((len(places), SENSORS_PER_INSOLE))
    shares[bands == 0, 0] = shares[bands == _BANDS - 1, -1] = 1
    for band in range(1, _BANDS - 1):
        here = bands == band
        if (here & inside).any():
            midline = np.median(across[here & inside])
            outer = (1 + np.sign(np.round(across[here] - midline, 6))) / 2
            shares[here, 2 * band - 1], shares[here, 2 * band] = outer, 1 - outer
    return shares
