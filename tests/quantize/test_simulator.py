import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from edge.channels import IMU_SITES, SIDES, imu_channels, insole_channels
from host_sdk.errors import UsageError
from quantize.datasets import simulated
from quantize.simulator import (
    GAITS,
    PADS,
    SENSORS,
    make_person,
    simulate_crossing,
    simulate_day,
    simulate_walk,
)
from quantize.simulator.skeleton import JOINTS

PERSON = make_person(1)


def foot_force(walk, side):
    return sum(walk[f"{side}_force_{sensor}"] for sensor in range(1, 9))


def triple(walk, stem):
    return np.column_stack([walk[f"{stem}_{axis}"] for axis in "xyz"])


def stances(walk, side):
    contacts, offs = walk.details["contacts_s"][side], walk.details["toe_offs_s"][side]
    contacts = contacts[contacts < offs[-1]]
    return contacts, offs[np.searchsorted(offs, contacts)]


def at(times_s):
    return np.rint(np.multiply(times_s, 100)).astype(int)


def test_a_walk_has_a_units_channels_on_its_grid_of_counts():
    walk = simulate_walk(PERSON, duration_s=3)
    specs = insole_channels() + imu_channels("waist")
    assert [channel.spec for channel in walk.channels] == specs
    assert (len(walk), walk.rate_hz) == (300, 100)
    assert np.array_equal(walk.from_counts(100, specs, walk.counts()).samples, walk.samples)


def test_the_seed_fixes_a_walk_whatever_else_is_worn():
    walk = simulate_walk(PERSON, "left_limp", 3, 5)
    more = simulate_walk(make_person(1), "left_limp", 3, 5, ["legs", "waist", "insoles"])
    assert np.array_equal(more.select(walk.names).samples, walk.samples)
    assert not np.array_equal(simulate_walk(PERSON, "left_limp", 3, 6).samples, walk.samples)


@pytest.mark.parametrize("gait", GAITS)
def test_every_gait_at_its_worst_loads_the_feet_between_its_true_events(gait):
    person = make_person(GAITS.index(gait))
    sensors = [name for name in SENSORS if name != "grids"]
    walk = simulate_walk(person, gait, 6, sensors=sensors, severity=1)
    weight = 9.81 * person.mass_kg
    assert np.abs(walk.counts().astype(int)).max() < 32767
    for side in SIDES:
        force, (contacts, offs) = foot_force(walk, side), stances(walk, side)
        for contact, off in zip(at(contacts), at(offs), strict=True):
            assert force[contact + 5 : off - 5].min() > 0.07 * weight
            assert force[max(contact - 15, 0) : contact].max(initial=0) < 35
            assert force[off + 1 : off + 15].max(initial=0) < 35


def test_the_waist_feels_what_the_feet_carry():
    walk = simulate_walk(PERSON, duration_s=20)
    left, right = (foot_force(walk, side) for side in SIDES)
    acceleration = triple(walk, "waist_acc")
    assert np.linalg.norm(acceleration.mean(axis=0)) == pytest.approx(9.81, abs=0.3)
    assert np.corrcoef(left + right, acceleration[:, 0])[0, 1] > 0.5
    # Standing on the left foot, one falls to the right.
    assert acceleration[right < 35, 1].mean() > acceleration[left < 35, 1].mean() + 0.5


def test_limps_shorten_their_own_stance_and_mild_ones_overlap_normal_walking():
    def asymmetries(gait, severity):
        for seed in range(10):
            walk = simulate_walk(make_person(seed), gait, 10, 0, ["insoles"], severity=severity)
            left, right = (np.diff(stances(walk, side), axis=0).mean() for side in SIDES)
            yield left - right

    assert np.mean(list(asymmetries("left_limp", 0.8))) < -0.05
    assert np.mean(list(asymmetries("right_limp", 0.8))) > 0.05
    assert max(asymmetries("left_limp", 0.25)) > min(asymmetries("normal", 0))


@pytest.mark.parametrize("site", IMU_SITES)
def test_each_gyroscope_agrees_with_its_magnetometer_and_gravity(site):
    walk = simulate_walk(PERSON, "normal", 4, 0, ["waist", "legs", "magnetometers"], standing_s=2)
    resting = triple(walk, f"{site}_acc")[:50].mean(axis=0)
    assert np.linalg.norm(resting) == pytest.approx(9.81, abs=0.3)
    assert resting[0] > 7.5
    spin, field = triple(walk, f"{site}_gyr"), triple(walk, f"{site}_mag")
    turned, errors = Rotation.identity(), []
    for sample in range(150, 400):
        step = (spin[sample - 1] + spin[sample]) / 200
        turned = turned * Rotation.from_rotvec(step, degrees=True)
        errors.append(np.linalg.norm(turned.apply(field[sample]) - field[140:150].mean(axis=0)))
    assert max(errors) < 6  # of a field of 47 uT


def test_a_planted_foot_is_still_and_the_knee_bends_as_the_gyroscopes_say():
    walk = simulate_walk(PERSON, duration_s=8, sensors=["legs", "angles"])
    contacts, offs = stances(walk, "right")
    flat = at(contacts + 0.4 * (offs - contacts))
    assert np.abs(triple(walk, "right_foot_gyr")[flat]).max() < 15
    knee = walk["right_knee_angle_x"]
    assert 45 < knee.max() < 75
    bending = walk["right_thigh_gyr_y"] - walk["right_shank_gyr_y"]
    assert np.corrcoef(np.gradient(knee), bending)[0, 1] > 0.97


def test_grids_carry_body_weight_and_pads_draw_it_to_themselves():
    def footprints(gait):
        walk = simulate_walk(PERSON, gait, 10, sensors=["grids"], rate_hz=10)
        assert walk.names[21] == "left_pressure_r01_c00"
        return walk.samples.mean(axis=0).reshape(2, 60, 21)

    assert len({frozenset(sections) for sections in PADS.values()}) == 8
    plain, inner, outer, heel = (footprints(f"pads_{number}") for number in (1, 3, 5, 6))
    assert plain.sum() * 1000 * 0.00508**2 == pytest.approx(9.81 * PERSON.mass_kg, rel=0.15)
    assert heel[:, 42:].sum() > plain[:, 42:].sum()
    assert outer[0, :35, :10].sum() > inner[0, :35, :10].sum()
    assert outer[1, :35, 11:].sum() > inner[1, :35, 11:].sum()


@pytest.mark.parametrize("gait", ["normal", "parkinsonian", "hemiplegic", "diplegic"])
def test_a_skeleton_crosses_the_room_in_one_piece(gait):
    walk = simulate_crossing(PERSON, gait, severity=0.8)
    joint = {name: triple(walk, f"joint_{name}") for name in JOINTS}
    assert (len(joint), walk.rate_hz) == (25, 30)
    assert joint["spine_base"][[0, -1], 1] == pytest.approx([-2, 2], abs=0.6)
    assert (joint["hip_right"] - joint["hip_left"])[:, 0].mean() > 0.1
    assert 0.8 < joint["head"][:, 2].mean() / PERSON.height_m < 1
    shank = np.linalg.norm(joint["knee_right"] - joint["ankle_right"], axis=1)
    assert shank.std() < 0.08 * shank.mean()


def test_a_day_is_seamless_and_its_labels_match_its_events():
    pieces = list(simulate_day(PERSON, duration_s=240, seed=2, sitting_s=10))
    assert sum(map(len, pieces)) == 24000
    doing = np.concatenate([[x.text] * (x.stop - x.start) for p in pieces for x in p.labels])
    assert len(doing) == 24000
    contacts = np.concatenate([piece.details["contacts_s"]["left"] for piece in pieces])
    assert len(contacts) > 20
    assert set(doing[(100 * contacts).astype(int)]) == {"walking"}
    samples = np.vstack([piece.samples for piece in pieces])
    load = samples[:, :16].sum(axis=1)
    assert np.median(load[doing == "sitting"]) < 0.3 * np.median(load[doing == "standing"])
    assert np.abs(np.diff(load)).max() < 0.25 * load.mean()
    assert np.abs(samples[doing != "walking", 16:19]).max() < 20


def test_a_days_memory_does_not_grow_with_its_length():
    tracemalloc.start()
    try:
        day = simulate_day(PERSON, duration_s=7 * 24 * 3600, sensors=["insoles"])
        samples = sum(len(next(day)) for _ in range(20))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8_000_000 < samples * 16 * 8


@pytest.mark.parametrize(
    "wrong",
    [
        {"gait": "skipping"},
        {"severity": 1.5},
        {"severity": float("nan")},
        {"duration_s": 0},
        {"duration_s": float("inf")},
        {"duration_s": 3600, "sensors": ["grids"]},
        {"rate_hz": 0},
        {"seed": -1},
        {"sensors": []},
        {"sensors": ["waist", "waist"]},
        {"sensors": "waist"},
        {"standing_s": 31},
    ],
    ids=str,
)
def test_impossible_walks_are_refused(wrong):
    with pytest.raises(UsageError):
        simulate_walk(PERSON, **wrong)


def test_the_data_set_has_every_gait_of_people_whom_demos_do_not_use():
    data = simulated.load(people=2, duration_s=2)
    assert data.simulated
    assert data.people == ["simulated-1000", "simulated-1001"]
    assert [walk.label for walk in data.walks] == list(data.classes) * 2
