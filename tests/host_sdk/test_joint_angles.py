from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from edge.channels import IMU_SITES
from host_sdk.joint_angles import JOINTS, with_joint_angles
from quantize.simulator import make_person, simulate_walk

WALKING = slice(500, -100)


@pytest.fixture(scope="module")
def truth():
    sensors = ("waist", "legs", "angles")
    return simulate_walk(make_person(2), "left_limp", 20, 1, sensors, standing_s=3)


@pytest.fixture(scope="module")
def raw(truth):
    return truth.select(name for name in truth.names if "angle" not in name)


@pytest.mark.parametrize("seed", range(3))
def test_flexion_is_right_however_the_leg_sensors_are_strapped_on(truth, raw, seed):
    samples, rng = raw.samples.copy(), np.random.default_rng(seed)
    for site in IMU_SITES[1:]:
        turn = Rotation.from_rotvec(rng.normal(0, 2, 3))
        for quantity in ("acc", "gyr"):
            columns = [raw.names.index(f"{site}_{quantity}_{axis}") for axis in "xyz"]
            samples[:, columns] = turn.apply(samples[:, columns])
    found = with_joint_angles(replace(raw, samples=samples))
    for name in (f"{joint}_angle_x" for joint in JOINTS):
        from_standing = truth[name] - truth[name][:100].mean()
        assert np.sqrt(np.mean((found[name] - from_standing)[WALKING] ** 2)) < 4, name


def test_abduction_and_rotation_have_the_right_sign_on_both_sides(truth, raw):
    found = with_joint_angles(raw)
    for name in (f"{side}_hip_angle_{axis}" for side in ("left", "right") for axis in "yz"):
        assert np.corrcoef(found[name][WALKING], truth[name][WALKING])[0, 1] > 0.5, name


def test_a_gap_stays_a_gap_and_spoils_nothing_else(raw):
    samples = raw.samples.copy()
    samples[800:805, raw.names.index("left_foot_gyr_y")] = np.nan
    found, whole = with_joint_angles(replace(raw, samples=samples)), with_joint_angles(raw)
    assert np.flatnonzero(np.isnan(found["left_ankle_angle_x"])).tolist() == [*range(800, 805)]
    assert np.nanmax(np.abs(found.samples - whole.samples)) < 5
    assert np.isfinite(found["left_knee_angle_x"]).all()


def test_only_joints_with_both_imus_and_no_angles_are_added(truth, raw):
    assert with_joint_angles(truth) is truth
    no_thighs = raw.select(name for name in raw.names if "thigh" not in name)
    added = with_joint_angles(no_thighs).names[len(no_thighs.names) :]
    assert added == [f"{side}_ankle_angle_{axis}" for side in ("left", "right") for axis in "xyz"]


@pytest.mark.parametrize("length", [2, 30, 200])
def test_a_moment_of_standing_gives_angles_near_zero(raw, length):
    found = with_joint_angles(replace(raw, samples=raw.samples[:length]))
    assert np.abs(found["right_knee_angle_x"]).max() < 3
