"""PhysioNet's Gait in Neurodegenerative Disease: one force signal a foot, four groups."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import DataError
from host_sdk.files import read_recording
from host_sdk.progress import Progress, no_progress
from quantize.datasets._public import find_files, height_m, number, read_walks
from quantize.datasets.dataset import Dataset, Walk

_GROUPS = {"control": "control", "park": "parkinson", "hunt": "huntington", "als": "als"}
CLASSES = tuple(_GROUPS.values())
CREDIT = "PhysioNet, Gait in Neurodegenerative Disease 1.0.0 (Hausdorff 2000), under ODC-By 1.0"
_RECORD = rf"({'|'.join(_GROUPS)})\d+"
FILES = _RECORD + r"\.hea"
_ADVICE = "Run `gaitbelt data get gaitndd`."
_SEXES = {"m": "male", "f": "female"}
_DESCRIPTION_COLUMNS = 8


def load(folder: Path | str | None = None, progress: Progress = no_progress) -> Dataset:
    paths = find_files("gaitndd", folder, FILES, _ADVICE)
    table = paths[0].with_name("subject-description.txt")
    people = read_description(table) if table.exists() else {}

    def read(path: Path) -> Walk:
        name = path.stem
        label = _GROUPS[name.rstrip("0123456789")]
        return Walk(name, name, label, read_recording(path), details=people.get(name, {}))

    return Dataset("gaitndd", read_walks("gaitndd", paths, read, progress), CLASSES, CREDIT)


def read_description(path: Path) -> dict[str, dict[str, Any]]:
    """Reads by words rather than by lines, because one row is broken in two."""
    words = path.read_text(encoding="utf-8", errors="replace").split()
    people = {}
    for start, name in enumerate(words):
        row = words[start : start + _DESCRIPTION_COLUMNS]
        if re.fullmatch(_RECORD, name) and len(row) == _DESCRIPTION_COLUMNS:
            _, _, age, height, weight, sex, speed, severity = row
            people[name] = {
                "age": number(age),
                "sex": _SEXES.get(sex),
                "height_m": height_m(height),
                "weight_kg": number(weight),
                "speed_m_s": number(speed),
                "severity": number(severity),
            }
    return people


def stride_table(name: str, folder: Path | str | None = None) -> NDArray[np.float64]:
    """The publishers' own timings of a record: a row a stride, its time and twelve measures."""
    [path] = find_files("gaitndd", folder, re.escape(f"{name}.ts"), _ADVICE)
    try:
        return np.loadtxt(path, ndmin=2)
    except ValueError:
        raise DataError(f"{path} is not a table of numbers. {_ADVICE}") from None
