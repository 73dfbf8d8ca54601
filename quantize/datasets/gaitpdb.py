"""PhysioNet's Gait in Parkinson's Disease: eight force sensors a foot, from three studies."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from host_sdk.errors import DataError
from host_sdk.files import read_label_table, read_recording
from host_sdk.progress import Progress, no_progress
from quantize.datasets._public import find_files, height_m, number, read_walks
from quantize.datasets.dataset import Dataset, Walk

CLASSES = ("control", "parkinson")
STAGES = ("control", "stage_2", "stage_2.5", "stage_3")
CREDIT = (
    "PhysioNet, Gait in Parkinson's Disease 1.0.0 (Yogev 2005, Frenkel-Toledo 2005,"
    " Hausdorff 2007), under ODC-By 1.0"
)
FILES = r"(Ga|Ju|Si)(Co|Pt)\d+_\d+\.txt"
_ADVICE = "Run `gaitbelt data get gaitpdb`."
_SEXES = {"1": "male", "2": "female"}
_GROUPS = {"1": "Pt", "2": "Co"}


def load(folder: Path | str | None = None, progress: Progress = no_progress) -> Dataset:
    paths = find_files("gaitpdb", folder, FILES, _ADVICE)
    table = paths[0].with_name("demographics.txt")
    people = read_demographics(table) if table.exists() else {}

    def read(path: Path) -> Walk:
        person, walk = path.stem.split("_")
        label = "parkinson" if person[2:4] == "Pt" else "control"
        details = {**people.get(person, {}), "walk": int(walk)}
        return Walk(path.stem, person, label, read_recording(path), person[:2], details)

    return Dataset("gaitpdb", read_walks("gaitpdb", paths, read, progress), CLASSES, CREDIT)


def load_stages(folder: Path | str | None = None, progress: Progress = no_progress) -> Dataset:
    return by_stage(load(folder, progress))


def by_stage(data: Dataset) -> Dataset:
    """Controls, and patients by Hoehn and Yahr stage."""
    staged = data.relabel(_stage, STAGES)
    if all(walk.label == "control" for walk in staged.walks):
        raise DataError(f"No patient's stage is known: demographics.txt is missing. {_ADVICE}")
    return replace(staged, name="gaitpdb-stages")


def _stage(walk: Walk) -> str | None:
    if walk.label == "control":
        return "control"
    stage = walk.details.get("stage")
    return None if stage is None else f"stage_{stage:g}"


def read_demographics(path: Path) -> dict[str, dict[str, Any]]:
    people = {}
    for row in read_label_table(path):
        cell = {re.sub("_", "", key): text for key, text in row.items()}.get
        subject, group = number(cell("subjnum")), _GROUPS.get(cell("group", ""))
        if subject is None or group is None:
            continue
        # The ID column has a misspelling (Juc010), so the name is put together from its parts.
        people[f"{cell('study')}{group}{subject:02.0f}"] = {
            "age": number(cell("age")),
            "sex": _SEXES.get(cell("gender", "")),
            "height_m": height_m(cell("height")),
            "weight_kg": number(cell("weight")),
            "stage": number(cell("hoehnyahr")),
        }
    return people
