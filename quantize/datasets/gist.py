"""GIST's pathological gaits: healthy people acting six gaits before six Kinect v2 cameras."""

import re
from pathlib import Path

from host_sdk.files import read_recording
from host_sdk.progress import Progress, no_progress
from quantize.datasets._public import find_files, read_walks
from quantize.datasets.dataset import Dataset, Walk

CLASSES = ("normal", "antalgic", "stiff_legged", "lurching", "steppage", "trendelenburg")
CREDIT = "Jun et al., IEEE Access 2020; no licence is stated, so for evaluation only"
FILES = (
    r"(human\d+)_(normal|antalgic|stiff_legged|lurch|steppage|trendelenburg)(\d+)"
    r"_SkeletonData(\d+)\.csv"
)
_ADVICE = "Unpack the Pathological Gait Datasets of Jun et al. there."


def load(folder: Path | str | None = None, progress: Progress = no_progress) -> Dataset:
    paths = find_files("gist", folder, FILES, _ADVICE)
    return Dataset("gist", read_walks("gist", paths, _read, progress), CLASSES, CREDIT)


def _read(path: Path) -> Walk:
    [(person, gait, trial, camera)] = re.findall(FILES, path.name)
    label = "lurching" if gait == "lurch" else gait
    details = {"trial": int(trial), "camera": int(camera)}
    return Walk(path.stem, person, label, read_recording(path), details=details)
