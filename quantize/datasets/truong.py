"""Truong et al.'s walking trials with an IMU on each foot. The groups differ widely in age."""

import json
from pathlib import Path

from host_sdk.errors import DataError
from host_sdk.files import read_recording
from host_sdk.progress import Progress, no_progress
from quantize.datasets._public import find_files, height_m, number, read_walks
from quantize.datasets.dataset import Dataset, Walk

CREDIT = "Truong et al., IPOL 2019, under CC BY-NC-SA; for evaluation only"
FILES = r"\d+-\d+\.csv"
_ADVICE = "Unpack the data set of Truong et al. (IPOL 2019) there."
_GROUPS = {"heal": "healthy", "orth": "orthopaedic", "neur": "neurological"}
_SEXES = {"M": "male", "F": "female"}


def load(folder: Path | str | None = None, progress: Progress = no_progress) -> Dataset:
    walks = read_walks("truong", find_files("truong", folder, FILES, _ADVICE), _read, progress)
    present = {walk.label for walk in walks}
    return Dataset("truong", walks, tuple(c for c in _GROUPS.values() if c in present), CREDIT)


def _read(path: Path) -> Walk:
    notes = path.with_suffix(".json")
    try:
        trial = json.loads(notes.read_bytes())
        label = _GROUPS[trial["PathologyGroup"][:4].lower()]
    except (OSError, ValueError, KeyError, TypeError):
        raise DataError(f"{notes} is missing or names no known group. {_ADVICE}") from None
    details = {
        "age": number(trial.get("Age")),
        "sex": _SEXES.get(trial.get("Gender")),
        "height_m": height_m(trial.get("Height")),
        "weight_kg": number(trial.get("Weight")),
    }
    person = path.stem.split("-")[0]
    return Walk(path.stem, person, label, read_recording(path), trial.get("Sensor", ""), details)
