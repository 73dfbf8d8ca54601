"""Contacts, toe-offs, lengths and turns, against the simulator's truth and real files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from edge.channels import SIDES
from host_sdk.files import read_recording
from host_sdk.gait import measure_gait
from host_sdk.recording import Channel, Recording
from tests.support.needs import need_data
from tests.support.walks import (
    NOT_WALKING,
    at_rest,
    changed,
    distances,
    only,
    true_events,
    turned,
    walk,
)


def assert_finds_every_contact(measures, recording, within_s):
    for side in SIDES:
        found = measures.contacts[measures.contacts.side == side].time_s
        true = true_events(recording, side)
        assert distances(found, true[1:-1]).max() < within_s
        assert abs(len(found) - len(true)) <= 1


@pytest.mark.parametrize("gait", ["right_limp", "parkinsonian", "hemiplegic"])
@pytest.mark.parametrize(("source", "within_s"), [("insoles", 0.03), ("waist", 0.09)])
def test_contacts_and_their_sides(gait, source, within_s):
    measures = measure_gait(walk(gait), source=source)
    assert_finds_every_contact(measures, walk(gait), within_s)
    assert measures.summary["sources"] == [source]
    assert measures.summary["faults"] == []


@pytest.mark.parametrize("rate_hz", [30, 250])
@pytest.mark.parametrize("source", ["insoles", "waist"])
def test_other_rates(rate_hz, source):
    recording = walk(duration_s=15, rate_hz=rate_hz)
    assert_finds_every_contact(measure_gait(recording, source=source), recording, 0.09)


def test_toe_offs():
    strides = measure_gait(walk()).strides
    true = true_events(walk(), "left", "toe_offs_s")
    assert distances(true, strides[strides.side == "left"].toe_off_s.to_numpy()).max() < 0.04


@pytest.mark.parametrize("seed", range(2))
def test_the_waist_may_be_turned_any_way(seed):
    upright = measure_gait(walk(), source="waist").strides
    rotation = Rotation.random(random_state=seed).as_matrix()
    strides = measure_gait(turned(walk(), rotation), source="waist").strides
    assert strides.side.tolist() == upright.side.tolist()
    columns = ["start_s", "stride_length_m"]
    np.testing.assert_allclose(strides[columns], upright[columns], atol=1e-6)


def test_an_accelerometer_alone_will_do():
    assert_finds_every_contact(measure_gait(only(walk(), "waist_acc")), walk(), 0.09)


def test_dropped_packets_are_bridged():
    samples = walk().samples.copy()
    samples[np.repeat(np.random.default_rng(0).random(1000) < 0.15, 3)] = np.nan
    measures = measure_gait(replace(walk(), samples=samples), source="waist")
    assert_finds_every_contact(measures, walk(), 0.12)


@pytest.mark.parametrize("name", NOT_WALKING)
def test_rest_has_no_steps(name):
    measures = measure_gait(NOT_WALKING[name]())
    assert measures.initial_contacts_s == []
    assert measures.summary["steps"] == measures.summary["walking_s"] == 0
    assert np.isnan(measures.summary["stride_time_s"])


def test_shaking_is_not_walking():
    noise = np.random.default_rng(0).normal(0, 0.5, (6000, 3))
    shaken = changed(only(at_rest(60), "waist"), "waist_acc", lambda still: still + noise)
    assert measure_gait(shaken).summary["steps"] == 0


def test_squats_are_not_walking():
    heave = np.sin(2 * np.pi * np.arange(3000) / 150)[:, None] * [3, 0, 2]
    squats = changed(only(at_rest(30), "waist"), "waist_acc", lambda still: still + heave)
    assert measure_gait(squats).summary["steps"] == 0


def test_stride_length_follows_from_the_rise_of_an_inverted_pendulum():
    leg_m, rise_m, step_hz = 0.53 * 1.8, 0.04, 2
    phase = 2 * np.pi * step_hz * np.arange(3000) / 100
    push = rise_m / 2 * (2 * np.pi * step_hz) ** 2 * np.cos(phase - 0.2 * np.pi)
    left, right = (700.0 * ((phase / (4 * np.pi) + late) % 1 < 0.6) for late in (0, 0.5))
    recording = changed(at_rest(30, left, right), "waist_acc_x", lambda g: g + push[:, None])
    summary = measure_gait(recording, height_m=1.8).summary
    expected = 2 * 1.25 * 2 * np.sqrt(2 * leg_m * rise_m - rise_m**2)
    assert summary["stride_length_m"] == pytest.approx(expected, rel=0.02)
    assert summary["speed_m_per_s"] == pytest.approx(expected, rel=0.02)


def test_an_assumed_height_is_said():
    assert "1.70 m" in measure_gait(walk()).warnings[0]
    assert not measure_gait(walk(), height_m=1.6).warnings
    assert not measure_gait(walk(), source="insoles").warnings


def test_a_turn_is_measured_and_its_strides_are_not_steady():
    recording = changed(walk(), "waist_gyr_x", lambda rate: rate - 60, 12, 15)
    measures = measure_gait(recording)
    [turn] = measures.turns.itertuples()
    assert turn.direction == "right"
    assert turn.angle_deg == pytest.approx(180, abs=15)
    assert (turn.start_s, turn.end_s) == pytest.approx((12, 15), abs=0.4)
    during = measures.strides.query("end_s > 12.4 and start_s < 14.6")
    assert set(during.kind) == {"turn"}


def test_whole_foot_voltages_with_an_offset():
    loads = np.column_stack([only(walk(), side).samples.sum(axis=1) for side in SIDES])
    channels = tuple(Channel(f"{side}_force", "mV") for side in SIDES)
    measures = measure_gait(Recording(100, channels, loads / 1000 - 2))
    assert_finds_every_contact(measures, walk(), 0.03)
    assert np.isnan(measures.summary["peak_force_n"])
    assert set(measures.stance_curves.unit) == {"mV"}


def test_a_real_walk_with_dropped_packets():
    folder = need_data("voisard")
    facts = json.loads((folder / "3-3.json").read_text(encoding="utf-8"))
    contacts = measure_gait(read_recording(folder / "3-3_lb.txt")).contacts
    for side in SIDES:
        true = np.array(facts[f"{side.title()}FootEvents"])[:, 1] / 100
        assert np.median(distances(contacts[contacts.side == side].time_s, true)) < 0.04


@pytest.mark.parametrize(
    "name", ["moticon/230927_102114.txt", "pressure/pedar_example.asc", "pressure/fscan_testL.asf"]
)
def test_other_makers_insoles(name):
    measures = measure_gait(read_recording(need_data("vendor") / name))
    assert 0.9 < measures.summary["stride_time_s"] < 1.5
    assert 55 < measures.summary["stance_pct"] < 70
    path = measures.stance_curves.query("side == 'left'").cop_forward_pct
    assert path.iloc[0] < 35 < 65 < path.iloc[-1]
    assert measures.summary["peak_pressure_kpa"] > 100
