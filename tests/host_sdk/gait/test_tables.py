"""The measures of walks whose every value is known, and of long or broken recordings."""

import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from host_sdk.errors import RecordingError, UsageError
from host_sdk.gait import advice, describe, measure_days, measure_gait
from tests.support.walks import FAULTS, at_rest, changed, joined, only, pieces, walk


def marching(stride_times, left=(0.7, 800), right=(0.7, 800), right_after=0.6):
    """Insoles that roll from heel to toes, each foot with its stance time and force."""
    starts = 1 + np.cumsum([0, *stride_times])
    recording = only(at_rest(int(starts[-1]) + 3), ("left", "right"))
    time_s = np.arange(len(recording)) / 100
    for heel, late, (stance_s, force) in ((0, 0, left), (8, right_after, right)):
        for start in starts + late:
            load = force * np.clip(
                np.minimum(time_s - start, start + stance_s - time_s) / 0.1, 0, 1
            )
            rolled = np.clip((time_s - start - 0.1) / (stance_s - 0.2), 0, 1)
            recording.samples[:, heel] += load * (1 - rolled)
            recording.samples[:, heel + 7] += load * rolled
    return recording


def test_every_measure_of_a_known_limp():
    measures = measure_gait(marching([1.2] * 20, (0.7, 600), (0.8, 900), right_after=0.55))
    left = measures.sides.set_index("side").loc["left"]
    trimmed = 2 * 0.007  # an event is at 7% of the load's ramp
    expected = {
        "stride_time_s": 1.2,
        "cadence_steps_per_min": 100,
        "step_time_s": 0.65,
        "stance_time_s": 0.7 - trimmed,
        "swing_time_s": 0.5 + trimmed,
        "double_support_time_s": 0.3 - 2 * trimmed,
        "peak_force_n": 600,
        "loading_rate_n_per_s": 6000,
        "impulse_n_s": 600 * 0.6,
        "cop_start_pct": 10,
        "cop_length_pct": 80,
    }
    assert left[list(expected)].to_dict() == pytest.approx(expected, rel=0.005)
    assert left.stride_time_cv_pct == pytest.approx(0, abs=1e-6)
    summary = measures.summary
    assert summary["step_time_asymmetry_pct"] == pytest.approx(100 * 0.1 / 0.6)
    assert summary["peak_force_asymmetry_pct"] == pytest.approx(-40)
    assert summary["step_time_cv_pct"] == pytest.approx(0, abs=1e-6)
    assert (summary["steps"], summary["strides"], summary["bouts"]) == (42, 40, 1)
    assert measures.stance_curves.groupby("side").load.max().tolist() == pytest.approx([600, 900])
    loads = measures.sensor_loads.set_index("channel").peak_load
    assert loads[["left_force_1", "left_force_2"]].tolist() == pytest.approx([600, 0])


def test_pauses_and_hesitations_leave_variability_alone():
    times = np.random.default_rng(0).normal(1.2, 0.024, 100)
    plain = measure_gait(marching(times)).summary["stride_time_cv_pct"]
    assert plain == pytest.approx(100 * times.std(ddof=1) / times.mean(), rel=0.03)
    measures = measure_gait(marching(np.insert(times, [30, 60], [3.0, 1.6])))
    assert measures.summary["stride_time_cv_pct"] == pytest.approx(plain, rel=0.05)
    assert {"pause", "irregular"} < set(measures.strides.kind)


def test_a_change_of_pace_between_bouts_is_not_variability():
    measures = measure_gait(marching([1.1] * 10 + [9] + [1.4] * 10))
    assert measures.bouts.stride_time_s.tolist() == pytest.approx([1.1, 1.4])
    assert measures.summary["stride_time_cv_pct"] == pytest.approx(0, abs=1e-6)
    assert measures.summary["walking_s"] == pytest.approx(11.6 + 14.6)


def test_one_foot_gives_strides_and_counts_both_feet():
    summary = measure_gait(only(marching([1.2] * 20), "left")).summary
    assert (summary["strides"], summary["steps"]) == (20, 41)
    assert summary["cadence_steps_per_min"] == pytest.approx(100)
    assert np.isnan([summary["double_support_time_s"], summary["turns"]]).all()


@pytest.mark.parametrize("source", ["insoles", "waist"])
def test_no_stride_spans_a_gap(source):
    measures = measure_gait(changed(walk(), "", np.nan, 12, 14), source=source)
    assert measures.strides.query("start_s < 14 and end_s > 12").empty
    assert len(measures.strides) > 35
    assert measures.summary["recorded_s"] == 28
    assert measures.summary["faults"] == ["no_data"]


def test_the_waist_fills_in_for_unplugged_insoles():
    measures = measure_gait(changed(walk(), ("left", "right"), np.nan, 15))
    assert set(measures.contacts.query("time_s < 15").source) == {"insoles"}
    assert set(measures.contacts.query("time_s > 15").source) == {"waist"}
    assert measures.summary["steps"] == pytest.approx(measure_gait(walk()).summary["steps"], abs=1)


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        *FAULTS,
        ("left_sensor_dead", lambda r: changed(r, "left_force_1", 0)),
        ("waist_imu_without_gravity", lambda r: changed(r, "waist_acc", lambda x: x / 9.81)),
        ("waist_imu_on_a_limb", lambda r: changed(r, "waist_gyr", lambda x: 8 * x)),
        ("not_worn", lambda r: at_rest(30)),
    ],
)
def test_faults_are_named_with_advice(fault, spoil):
    faults = measure_gait(spoil(walk())).faults.set_index("fault")
    assert faults.duration_s[[fault]].sum() > 12
    assert set(faults.advice[[fault]]) == {advice(fault)} != {advice("unheard of")}


def test_time_worn_leaves_out_the_night_table_but_not_the_chair():
    recording = joined(walk(), at_rest(400), walk(), at_rest(400, 70, 80))
    summary = measure_gait(recording).summary
    assert summary["worn_s"] == pytest.approx(460, abs=6)
    assert summary["walking_s"] == pytest.approx(60, abs=3)


def test_how_a_recording_is_cut_changes_nothing():
    recording = joined(*[walk()] * 33)  # longer than a block
    whole = measure_gait(recording)
    for name, table in measure_gait(pieces(recording, 777)).tables().items():
        pd.testing.assert_frame_equal(table, whole.tables()[name], check_exact=True)
    repeats = np.histogram(whole.initial_contacts_s, np.arange(34) * 30)[0]
    assert len(set(repeats[1:-1])) == 1


def test_memory_does_not_follow_the_samples():
    chunk = only(at_rest(900), "left")
    peaks = []
    for count in (3, 6):
        tracemalloc.start()
        measure_gait(repeat(chunk, count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < chunk.samples.nbytes


def test_days_end_at_the_wearers_midnight_and_sessions_add_up():
    east = timezone(timedelta(hours=2))
    evening = replace(marching([1.2] * 49), start_time=datetime(2025, 3, 1, 21, 59, 30, tzinfo=UTC))
    morning = replace(marching([1.0] * 19), start_time=datetime(2025, 3, 2, 8, tzinfo=UTC))
    first, second = (measure_gait(session, timezone=east) for session in (evening, morning))
    assert first.days[["date", "steps"]].values.tolist() == [["2025-03-01", 49], ["2025-03-02", 51]]
    assert first.hours.clock.tolist() == ["2025-03-01 23:00", "2025-03-02 00:00"]
    assert first.days.walking_s.sum() == pytest.approx(first.summary["walking_s"])
    days = measure_days([second, first], timezone=east)
    assert days.steps.tolist() == [49, 91]
    assert days.stride_time_cv_pct.tolist() == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("samples", [1, 250])
def test_a_moment_of_recording_gives_empty_tables(samples):
    measures = measure_gait(replace(walk(), samples=walk().samples[:samples]))
    assert measures.summary["duration_s"] == samples / 100
    assert list(measures.strides) == list(measure_gait(walk()).strides)


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1e30])
def test_values_that_mean_nothing_give_no_steps(value):
    assert measure_gait(changed(walk(), "", value)).summary["steps"] == 0


@pytest.mark.parametrize(
    ("measure", "error", "words"),
    [
        (lambda: measure_gait(only(walk(), "waist_gyr")), RecordingError, "insoles or a waist"),
        (
            lambda: measure_gait(only(walk(), "left"), source="waist"),
            RecordingError,
            "need a waist",
        ),
        (lambda: measure_gait(replace(walk(), rate_hz=5)), RecordingError, "--rate"),
        (lambda: measure_gait([]), RecordingError, "no recording"),
        (
            lambda: measure_gait(replace(walk(), samples=np.empty((0, 22)))),
            RecordingError,
            "no sam",
        ),
        (lambda: measure_gait([walk(), only(walk(), "left")]), RecordingError, "differ"),
        (lambda: measure_gait("walk.csv"), UsageError, "read_chunks"),
        (lambda: measure_gait(walk(), height_m=172), UsageError, "in metres"),
        (lambda: measure_gait(walk(), source="feet"), UsageError, "insoles, waist"),
        (lambda: measure_days([]), UsageError, "no measures"),
    ],
)
def test_refusals(measure, error, words):
    with pytest.raises(error, match=words):
        measure()


def test_titles_and_units():
    assert describe("loading_rate_n_per_s") == ("Loading rate", "N/s")
    assert describe("impulse_n_s") == ("Impulse", "N s")
    assert describe("steps") == ("Steps", "")


def test_the_manual_explains_every_column():
    manual = (Path(__file__).parents[3] / "docs" / "measures.md").read_text(encoding="utf-8")
    measures = measure_gait(walk())
    names = {*measures.summary, *(name for table in measures.tables().values() for name in table)}
    assert {name for name in names if f"`{name}`" not in manual} == set()
