"""Each stage does in integers what its name says in physical units."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from host_sdk.errors import ModelError
from host_sdk.model import (
    STRIDE_TIMINGS,
    BodyWeight,
    Column,
    FrontEndSpec,
    Input,
    column_values,
    cut_windows,
    fit_recording,
    standardize,
)
from host_sdk.model.front_end.resampling import resample
from host_sdk.recording import Channel, Label, Recording
from tests.support.front_ends import FORCES, random_case, stride_spec, timed_walk, window_bytes

NAMES = ("left_force", "right_force")
BOTH = tuple(Column.of(name, scale=300.0) for name in NAMES)


def spec_of(columns=BOTH, rows=10, scaling="fixed", hop=10, **stages):
    return FrontEndSpec(FORCES, 100.0, (Input(columns, rows, scaling),), hop, gated=False, **stages)


def forces(samples, rate_hz=100.0):
    return Recording(rate_hz, FORCES, np.array(samples, float))


def noise(count=200):
    return forces(np.random.default_rng(0).integers(0, 6000, (count, 2)) * 0.11)


def real_windows(spec, recording):
    return spec.dequantize(cut_windows(spec, recording).inputs)[0]


def in_chunks(recording, rng):
    cuts = [0, *sorted(rng.integers(0, len(recording), 12)), len(recording)]
    return [replace(recording, samples=recording.samples[a:b]) for a, b in pairwise(cuts)]


def test_sums_and_differences_of_block_means():
    columns = (
        Column.of(*NAMES, offset=600, scale=200),
        Column.of(NAMES[0], minus=NAMES[1:], scale=200),
    )
    left, right = noise().samples.reshape(-1, 4, 2).mean(axis=1).T
    wanted = np.column_stack([left + right - 600, left - right]) / 200
    assert (
        abs(real_windows(spec_of(columns, decimate=4), noise()).reshape(-1, 2) - wanted).max()
        < 0.017
    )


def test_roots_and_min_max():
    raw = noise().samples.reshape(-1, 10, 2)
    for scaling, wanted in {
        "root": np.sqrt(raw / 300).clip(0, 1),
        "window": (raw - raw.min((1, 2), keepdims=True)) / np.ptp(raw, (1, 2), keepdims=True),
        "column": (raw - raw.min(1, keepdims=True)) / np.ptp(raw, 1, keepdims=True),
    }.items():
        assert abs(real_windows(spec_of(scaling=scaling), noise()) - wanted).max() < 0.51 / 255


@pytest.mark.parametrize("cutoff_hz", [2.0, 10.0, 40.0])
def test_the_filter_is_butterworths(cutoff_hz):
    [found] = column_values(spec_of(lowpass_hz={NAMES[0]: cutoff_hz}), noise())
    x = noise().samples
    wanted = signal.lfilter(*signal.butter(2, cutoff_hz, fs=100), x[:, 0] - x[0, 0]) + x[0, 0]
    assert abs(found[:, 0] - wanted).max() < 2
    assert found[:, 1] == pytest.approx(x[:, 1])


def test_body_weight_makes_light_and_heavy_people_alike_and_outlasts_sitting():
    walk = timed_walk([1.0] * 6).samples
    day = np.vstack([walk, np.full((900, 2), 40.0), walk])
    spec = spec_of(body_weight=BodyWeight(NAMES, rows=200))
    light, heavy = (column_values(spec, forces(day * gain))[0] for gain in (0.7, 1.5))
    assert abs(light - heavy).max() < 0.001
    assert light[-600:-500].sum(axis=1).mean() == pytest.approx(1, abs=0.01)


def test_distances_between_joints():
    joints = tuple(Channel(f"joint_{name}_{axis}", "m") for name in "ab" for axis in "xy")
    a_x, a_y, b_x, b_y = (channel.name for channel in joints)
    columns = (Column.distance((a_x, b_x), (a_y, b_y)), Column.distance((a_x, 1.0), (a_y, 0.0)))
    spec = FrontEndSpec(joints, 30.0, (Input(columns, 1),), 1)
    [found] = column_values(spec, Recording(30.0, joints, np.array([[1.6, 0.8, 1.3, 1.2]])))
    assert found[0] == pytest.approx([0.5, 1.0])


def test_windows_end_at_tall_peaks_that_are_far_enough_apart():
    time_s = np.arange(800) / 100
    knee = 300 * np.cos(np.pi * time_s / 1.2) ** 40 + 100 * np.sin(np.pi * time_s / 1.2) ** 40
    spec = spec_of(rows=200, hop=30, peak_channel=NAMES[0])
    walk = forces(np.column_stack([knee, knee]))
    assert cut_windows(spec, walk).ends.tolist() == [242, 362, 482, 602, 722]
    assert cut_windows(replace(spec, hop=130), walk).ends.tolist() == [242, 482, 722]


def test_stride_timings_are_true_and_turns_are_left_out():
    strides = [1.0] * 8 + [1.8] + [1.0] * 4 + [4.0] + [1.0] * 4
    [timings] = column_values(stride_spec(with_forces=False), timed_walk(strides))
    true = (1, 1, 0.4, 0.35, 40, 35, 0.6, 0.65, 60, 65, 0.25, 25)
    assert 10 <= len(timings) <= 14
    for name, found, wanted in zip(STRIDE_TIMINGS, timings.T, true, strict=True):
        assert found == pytest.approx(wanted, abs=2.1 if name.endswith("share") else 0.021), name


def test_what_missing_values_do():
    walk = noise(300)
    walk.samples[25, 0] = walk.samples[100:150] = walk.samples[200:251] = np.nan
    ends = {
        m: cut_windows(spec_of(rows=20, hop=20, missing=m), walk).ends for m in ("restart", "hold")
    }
    assert ends["restart"].tolist() == [20, 46, 66, 86, 170, 190, 271, 291]
    assert ends["hold"].tolist() == [*range(20, 241, 20), 271, 291]
    held, zeroed = (column_values(spec_of(missing=m), walk)[0][25, 0] for m in ("hold", "zero"))
    assert (held, zeroed) == (pytest.approx(walk.samples[24, 0]), 0)


def test_chunks_give_the_windows_of_the_whole():
    rng = np.random.default_rng(0)
    cases = [random_case(seed) for seed in range(60)] + [(stride_spec(), timed_walk([1.0] * 14))]
    for spec, recording in cases:
        whole, pieces = cut_windows(spec, recording), cut_windows(spec, in_chunks(recording, rng))
        assert pieces.ends.tolist() == whole.ends.tolist()
        assert window_bytes(pieces) == window_bytes(whole)


@pytest.mark.parametrize("rate_hz", [30.0, 104.0, 300.0, 1000.0])
def test_resampling_keeps_gait_and_drops_what_would_alias(rate_hz):
    time_s = np.arange(int(4 * rate_hz)) / rate_hz
    hum = np.sin(2 * np.pi * 95 * time_s) * (rate_hz > 200)
    recording = forces(np.column_stack([np.sin(2 * np.pi * time_s) + hum, 0 * time_s]), rate_hz)
    recording.samples[int(rate_hz), 1] = np.nan
    [whole] = resample([recording], 100.0)
    assert len(whole) == int(time_s[-1] * 100) + 1
    assert (
        abs(whole.samples[:, 0] - np.sin(2 * np.pi * np.arange(len(whole)) / 100))[5:-5].max()
        < 0.02
    )
    assert 0 < np.isnan(whole.samples).sum() < 12
    pieces = resample(in_chunks(recording, np.random.default_rng(0)), 100.0)
    np.testing.assert_allclose(np.vstack([piece.samples for piece in pieces]), whole.samples)


@pytest.mark.parametrize(("rate_hz", "warnings"), [(5.0, 0), (50.0, 1)])
def test_a_fitted_recording_gives_a_unit_the_same_windows(rate_hz, warnings):
    spec = spec_of(rows=3, hop=1, decimate=20, pick=True)
    recording = replace(noise(), rate_hz=rate_hz, labels=(Label("x", 10, 20),))
    fitted = fit_recording(spec, recording)
    assert (fitted.rate_hz, len(fitted.warnings)) == (100, warnings)
    assert fitted.labels == (Label("x", 1000 // rate_hz, 2000 // rate_hz),)
    assert window_bytes(cut_windows(spec, fitted)) == window_bytes(cut_windows(spec, recording))
    assert fit_recording(spec, fitted) is fitted


def test_standardizing():
    values = real_windows(standardize(spec_of(), [noise()]), noise())
    assert values.mean(axis=(0, 1)) == pytest.approx([0, 0], abs=0.01)
    assert values.std(axis=(0, 1)) == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"columns": (Column.of("heel"),)}, "heel must be among"),
        ({"columns": (Column.of(*NAMES),), "body_weight": BodyWeight(NAMES[:1])}, "one unit"),
        ({"lowpass_hz": {NAMES[0]: 50.0}}, "cut-off must be from 1 to 49 Hz"),
        ({"rows": 0}, "a window holds"),
        ({"decimate": 1.5}, "decimate by"),
    ],
)
def test_impossible_front_ends_are_refused(changes, message):
    with pytest.raises(ModelError, match=message):
        spec_of(**changes)
