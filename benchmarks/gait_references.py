"""Public recordings with reference steps, and how detections are scored against them."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from edge.channels import SIDES, imu_channels
from host_sdk.files import read_recording
from host_sdk.paths import data_folder
from host_sdk.recording import Recording

Floats = NDArray[np.float64]

RATE_HZ = 100
TOLERANCE_S = 0.25
WAIST = [spec[0] for spec in imu_channels("waist")]
TUNED_ON = {1, 2, 3, 5, 6, 7, 10}  # voisard's people; the other eight were held out


@dataclass(frozen=True)
class Trial:
    group: str
    recording: Recording  # the waist IMU alone
    contacts: tuple[Floats, Floats]  # left and right, in seconds
    height_m: float = 1.70
    sensor_height_m: float = 0.96
    impaired: bool = False
    facts: dict[str, Any] = field(default_factory=dict)
    bouts: Sequence[dict[str, Any]] = ()  # where given, contacts are known only within these

    def facing_forward(self) -> Floats:
        """The samples with z forward. Only in Mobilise-D's does it not point backwards."""
        return self.recording.samples * np.tile([1, 1, 1] if self.bouts else [1, -1, -1], 2)

    def scored(self, times: Floats) -> NDArray[np.bool_]:
        inside = np.full(len(times), not self.bouts)
        for bout in self.bouts:
            inside |= (times > bout["Start"] - TOLERANCE_S) & (times < bout["End"] + TOLERANCE_S)
        return inside


def voisard_trials() -> Iterator[Trial]:
    for path in sorted((data_folder() / "voisard").glob("*.json")):
        facts = json.loads(path.read_text(encoding="utf-8"))
        recording = read_recording(path.with_name(f"{path.stem}_lb.txt")).select(WAIST)
        left, right = (np.array(facts[f"{side.title()}FootEvents"])[:, 1] for side in SIDES)
        group = "voisard, tuned on" if facts["Subject"] in TUNED_ON else "voisard, held out"
        yield Trial(group, recording, (left / RATE_HZ, right / RATE_HZ), facts=facts)


def mobilised_trials() -> Iterator[Trial]:
    """Against the INDIP system, in the bouts that it found."""
    for path in sorted((data_folder() / "mobilised").glob("data/lab/*/*/data.mat")):
        tests = loadmat(path, simplify_cells=True)["data"]["TimeMeasure1"]
        about = loadmat(path.with_name("infoForAlgo.mat"), simplify_cells=True)
        person = about["infoForAlgo"]["TimeMeasure1"]
        impaired = path.parent.parent.name == "MS"
        for test, trial in [(name, trial) for name in tests for trial in tests[name]]:
            bouts = tests[test][trial]["Standards"]["INDIP"]["ContinuousWalkingPeriod"]
            bouts = [bouts] if isinstance(bouts, dict) else list(bouts)
            if not bouts:
                continue
            times = np.concatenate([bout["InitialContact_Event"] for bout in bouts])
            times -= 1 / RATE_HZ  # MATLAB counts samples from 1
            sides = np.concatenate([bout["InitialContact_LeftRight"] for bout in bouts])
            left, right = (np.unique(times[(sides == s.title()) & (times >= 0)]) for s in SIDES)
            task = "straight" if test == "Test5" else "daily tasks"
            yield Trial(
                f"mobilised, {'MS' if impaired else 'healthy'}, {task}",
                read_recording(path, part=f"{test}/{trial}").select(WAIST),
                (left, right),
                person["Height"] / 100,
                person["SensorHeight"] / 100,
                impaired,
                bouts=bouts,
            )


def stroke_trials() -> Iterator[Trial]:
    """The set has no reference contacts, so they are derived from its foot IMUs."""
    for number, folder in enumerate(sorted((data_folder() / "stroke").glob("*/Xsens/*")), 1):
        recording = read_recording(folder)
        left, right = (_foot_contacts(recording, side) / RATE_HZ for side in SIDES)
        group = f"stroke, person {number}"
        yield Trial(group, recording.select(WAIST), (left, right), impaired=True)


def _foot_contacts(recording: Recording, side: str) -> Floats:
    """The first hard jolt after each swing, which is a peak of pitch rate after a push-off."""
    pitch = gaussian_filter1d(recording[f"{side}_foot_gyr_y"], 2)
    acceleration = recording.select(f"{side}_foot_acc_{axis}" for axis in "xyz").samples
    jolt = np.linalg.norm(np.diff(acceleration, axis=0, prepend=acceleration[:1]), axis=1)
    swings: list[int] = []
    for peak in find_peaks(pitch, height=40, prominence=40)[0]:
        start = peak - np.argmax(pitch[:peak][::-1] < 0)
        pushed_off = pitch[max(0, start - 25) : start].min() < -25
        if pushed_off and (not swings or (peak - swings[-1] > 60 and start > swings[-1])):
            swings.append(peak)
    contacts = []
    for peak, following in zip(swings, [*swings[1:], len(pitch)], strict=True):
        end = peak + np.argmax(pitch[peak:] < 0) - 3
        after = jolt[end : min(end + 100, max(end + 10, peak + int(0.55 * (following - peak))))]
        if end > peak:
            contacts.append(end + np.argmax(after > after.max() / 2))
    return np.array(contacts, np.float64)


def all_trials() -> list[Trial]:
    return [*voisard_trials(), *stroke_trials(), *mobilised_trials()]


def match(found: Floats, true: Floats, tolerance_s: float = TOLERANCE_S) -> NDArray[np.intp]:
    """Rows of (index in found, index in true): one to one, the closest pairs first."""
    distances = np.abs(found[:, None] - true)
    near = np.argwhere(distances <= tolerance_s)
    pairs: dict[int, int] = {}
    taken = set()
    for first, second in near[np.argsort(distances[*near.T], kind="stable")].tolist():
        if first not in pairs and second not in taken:
            pairs[first] = second
            taken.add(second)
    return np.array(list(pairs.items()), np.intp).reshape(-1, 2)


@dataclass
class Score:
    """Pooled over the trials that are added."""

    found: int = 0
    true: int = 0
    errors_s: list[float] = field(default_factory=list)
    right_sides: int = 0

    def add(self, trial: Trial, times: Floats, sides: NDArray[Any] | None = None) -> None:
        scored = trial.scored(times)
        true = np.concatenate(trial.contacts)
        mine, theirs = match(times[scored], true).T
        self.found += int(scored.sum())
        self.true += len(true)
        self.errors_s += (times[scored][mine] - true[theirs]).tolist()
        if sides is not None:
            is_right = theirs >= len(trial.contacts[0])
            self.right_sides += int(((sides[scored][mine] == "right") == is_right).sum())

    def __str__(self) -> str:
        f1 = 2 * len(self.errors_s) / (self.found + self.true)
        return f"{f1:.3f}, {1000 * np.mean(np.abs(self.errors_s or [np.nan])):.0f} ms"


def groups_of(trial: Trial) -> list[str]:
    return ["voisard, all", trial.group] if trial.group.startswith("voisard") else [trial.group]


def print_rows(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
