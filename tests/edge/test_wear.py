from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from edge.channels import SIDES, imu_channels
from edge.wear import CONTACT, TOE_OFF, UNKNOWN_SIDE, WALK_START, WALK_STOP, Wear
from firmware_tools.virtual.interpreter import run_script
from host_sdk.files import read_recording
from host_sdk.gait import advice
from tests.support.needs import need_data
from tests.support.walks import (
    FAULTS,
    NOT_WALKING,
    at_rest,
    changed,
    distances,
    joined,
    only,
    true_events,
    turned,
    walk,
)

WINDOW_S = 3


class Run:
    """What a Wear says of a recording, looked at twice a second."""

    def __init__(self, recording, needs=None):
        rate = round(recording.rate_hz)
        self.wear = wear = Wear([channel.spec for channel in recording.channels], 1000 * rate)
        wear.rely_on(needs)
        frames = array("h", recording.counts().tobytes())
        self.allowed, self.walking, self.faults = {}, {}, set()
        for start in range(0, len(recording) - rate // 2 + 1, rate // 2):
            wear.feed(frames, start, rate // 2)
            now = (start + rate // 2) / rate
            self.allowed[now], self.walking[now] = wear.allows(WINDOW_S * rate), wear.walking
            self.faults.update(wear.faults)
        self.events = [(index / rate, *rest) for index, *rest in wear.take_events()]

    def times(self, kind, side=UNKNOWN_SIDE):
        return np.array([time for time, *what in self.events if what == [kind, side]])

    def share_allowed(self, from_s, to_s=np.inf):
        return np.mean([ok for now, ok in self.allowed.items() if from_s <= now <= to_s])


@pytest.mark.parametrize("gait", ["normal", "left_limp", "parkinsonian"])
def test_insoles_time_every_step(gait):
    recording = walk(gait)
    run = Run(recording)
    for side, name in enumerate(SIDES):
        for kind, key, within_s in ((CONTACT, "contacts_s", 0.05), (TOE_OFF, "toe_offs_s", 0.09)):
            true = true_events(recording, name, key)
            assert distances(run.times(kind, side), true[(true > 2) & (true < 29)]).max() < within_s
            assert abs(len(run.times(kind, side)) - len(true)) <= 1
    assert run.share_allowed(4) == 1
    assert not run.faults


@pytest.mark.parametrize("rate_hz", [50, 104, 300])
def test_other_rates(rate_hz):
    recording = walk(duration_s=15, rate_hz=rate_hz)
    run = Run(recording)
    assert distances(run.times(CONTACT, 0), true_events(recording, "left")[2:-1]).max() < 0.06
    assert run.share_allowed(4) == 1


def test_walking_starts_by_the_third_step_and_stops():
    run = Run(joined(at_rest(5, 350, 350), walk(duration_s=10), at_rest(10, 350, 350)))
    contacts = np.sort(np.concatenate([run.times(CONTACT, side) for side in (0, 1)]))
    assert min(now for now, walking in run.walking.items() if walking) < contacts[2] + 0.7
    assert run.times(WALK_START).tolist() == [contacts[0]]
    assert run.times(WALK_STOP).tolist() == [contacts[-1]]
    assert run.share_allowed(0, 6.5) == run.share_allowed(17.5) == 0


@pytest.mark.parametrize("name", NOT_WALKING)
def test_rest_is_not_walking(name):
    run = Run(NOT_WALKING[name]())
    assert not any(run.walking.values())
    assert run.share_allowed(0) == 0
    assert not run.faults


@pytest.mark.parametrize("rotation", [np.eye(3), [[0, 0, 1], [0, -1, 0], [1, 0, 0]]])
def test_the_waist_alone_finds_steps_however_it_is_turned(rotation):
    recording = walk()
    run = Run(only(turned(recording, rotation), "waist"))
    true = np.sort(np.concatenate([true_events(recording, side) for side in SIDES]))
    assert distances(run.times(CONTACT), true[3:-1]).max() < 0.15
    assert len(run.times(CONTACT)) <= len(true)
    assert run.walking[5]


def test_the_waist_takes_over_from_unplugged_insoles():
    run = Run(changed(walk(), ("left_force", "right_force"), np.nan, 10))
    assert run.wear.faults == ("left_insole_silent", "right_insole_silent")
    assert (run.times(CONTACT) > 20).sum() >= 14
    assert run.wear.walking


@pytest.mark.parametrize(("fault", "spoil"), FAULTS)
def test_a_fault_is_named_and_closes_the_gate(fault, spoil):
    run = Run(spoil(walk()))
    assert fault in run.wear.faults
    assert run.share_allowed(22) == 0
    assert advice(fault) != advice("unheard of")


def test_the_gate_opens_again_once_a_window_is_clean():
    run = Run(changed(walk(), "left_force", np.nan, 8, 14))
    assert run.faults == {"left_insole_silent"}
    assert run.share_allowed(11, 16) == 0
    assert run.share_allowed(20) == 1


def test_only_the_sensors_that_a_model_reads_matter():
    upside_down = turned(walk(), np.diag([-1, -1, 1]))
    assert Run(upside_down, ["left_force_1", "right_force_1"]).share_allowed(4) == 1
    assert Run(upside_down, ["waist_acc_x"]).share_allowed(10) == 0


def test_quirks_of_sound_sensors_are_let_through():
    recording = changed(changed(walk(), "left_force_4", 0), "right_force", lambda force: force + 12)
    run = Run(changed(recording, "left_force", np.nan, 10, 10.1))
    assert run.share_allowed(4) == 1
    assert not run.faults


def test_lost_packets_are_not_silence():
    samples = walk().samples.copy()
    samples[np.repeat(np.random.default_rng(0).random(1000) < 0.5, 3), 16:] = np.nan
    assert not Run(replace(walk(), samples=samples)).faults


def test_nothing_worn():
    assert Run(at_rest(70)).wear.faults == ("not_worn",)
    assert Run(joined(at_rest(70), walk(duration_s=10))).wear.faults == ()
    assert not Run(at_rest(70, 70, 80)).faults


def test_without_sensors_to_judge_by_every_window_passes():
    assert Wear(imu_channels("left_shank"), 100_000).allows(300)


def test_a_gap_ends_the_walk_and_events_count_from_the_new_index():
    recording = walk(duration_s=10)
    run = Run(recording)
    run.wear.reset(5000)
    assert [kind for _, kind, _ in run.wear.take_events()] == [WALK_STOP]
    assert not run.wear.allows(100)
    run.wear.feed(array("h", recording.counts().tobytes()), 0, len(recording))
    assert [((at - 5000) / 100, *rest) for at, *rest in run.wear.take_events()] == run.events


@settings(max_examples=6)
@given(st.lists(st.integers(1, 90), min_size=1, max_size=5), st.sampled_from([100, 300]))
def test_batching_changes_nothing(sizes, rate_hz):
    recording = walk(duration_s=6, rate_hz=rate_hz)
    wear = Wear([channel.spec for channel in recording.channels], 1000 * rate_hz)
    frames, start = array("h", recording.counts().tobytes()), 0
    while start < len(recording):
        for size in sizes:
            count = min(size, len(recording) - start)
            wear.feed(frames, start, count)
            start += count
    assert [(at / rate_hz, *rest) for at, *rest in wear.take_events()] == Run(recording).events


SCRIPT = """
from array import array
from edge.wear import Wear
specs = {specs}
wear = Wear(specs, 100000)
frames = array("h", bytearray(2 * 50 * len(specs)))
with open("frames", "rb") as file:
    while file.readinto(frames):
        wear.feed(frames, 0, 50)
        print(list(wear.take_events()), wear.faults, wear.allows(300))
"""


def test_every_kind_of_unit_agrees(kind, tmp_path, capsys, monkeypatch):
    noise = np.random.default_rng(0).normal(0, 3000, (200, 22))
    recording = changed(walk(duration_s=20), ("left_force", "right_force"), np.nan, 10)
    recording = joined(recording, replace(recording, samples=noise))
    (tmp_path / "frames").write_bytes(recording.counts().tobytes())
    script = SCRIPT.format(specs=[channel.spec for channel in recording.channels])
    monkeypatch.chdir(tmp_path)
    exec(script, {})
    expected = capsys.readouterr().out
    assert "True" in expected
    assert "left_insole_silent" in expected
    sources = ("edge/__init__.py", "edge/channels.py", "edge/compat.py", "edge/wear")
    assert run_script(kind, script, tmp_path, sources=sources) == expected


@pytest.mark.parametrize(
    ("folder", "name"),
    [("gaitpdb", "GaPt23_10.txt"), ("gaitpdb", "JuPt11_01.txt"), ("gaitndd", "park14.hea")],
)
def test_real_patients_pass(folder, name):
    run = Run(read_recording(need_data(folder) / name))
    assert run.share_allowed(30) > 0.97
    assert not run.faults
