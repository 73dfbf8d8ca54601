"""Times settle the rate and show losses; jitter and drift are not losses."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from host_sdk.errors import RecordingError
from host_sdk.files import read_recording
from tests.support.files import lines, write

START = datetime(2024, 3, 25, 23, 59, 58)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clock")

    def read(times, values=None, title="time", **options):
        rows = zip(times, range(len(times)) if values is None else values, strict=True)
        return read_recording(write(folder, f"{title},left_force (N)\n" + lines(rows)), **options)

    return read


@given(
    rate_hz=st.sampled_from([30, 50, 60, 100, 102.4, 128, 200]),
    jitter=st.sampled_from([0, 0.1]),
    gaps=st.lists(st.tuples(st.integers(1, 900), st.integers(1, 30)), max_size=8),
)
def test_every_row_lands_on_its_own_sample(read, rate_hz, jitter, gaps):
    is_kept = np.ones(1000, bool)
    for start, length in gaps:
        is_kept[start : start + length] = False
    kept = np.flatnonzero(is_kept)
    noise = np.random.default_rng(len(kept)).uniform(-jitter, jitter, len(kept))
    recording = read(((kept + noise) / rate_hz).round(3), kept)
    assert recording.rate_hz == rate_hz
    assert_array_equal(recording["left_force"], np.where(is_kept, np.arange(1000), np.nan))
    assert bool(recording.warnings) == bool(gaps)


@pytest.mark.parametrize(
    "stamp",
    [lambda k: (k + 37) // 100, lambda k: ((k // 4 * 4 + 4) / 100 + k % 4 / 1e4).round(4)],
    ids=["whole seconds", "bursts"],
)
def test_coarse_and_bunched_stamps_are_not_gaps(read, stamp):
    recording = read(stamp(np.arange(1550)), title="time (s)")
    assert recording.rate_hz == 100
    assert_array_equal(recording["left_force"], np.arange(1550))
    assert "uneven" in recording.warnings[0]


def test_the_true_rate_beats_the_nominal_one(tmp_path):
    rows = lines([round(k / 104, 4), k] for k in range(500))
    recording = read_recording(write(tmp_path, "Rate: 100 Hz\ntime,left_force (N)\n" + rows))
    assert (recording.rate_hz, len(recording)) == (104, 500)
    assert "states 100 Hz, but its times show 104 Hz" in recording.warnings[0]


@pytest.mark.parametrize(
    ("spell", "start"),
    [
        (lambda t: t.isoformat(), START),
        (lambda t: f"{t:%d.%m.%Y %H:%M:%S.%f}", START),
        (lambda t: f"{t:%m/%d/%Y %I:%M:%S.%f %p}", START),
        (lambda t: f"{t:%H:%M:%S.%f}", None),
        (lambda t: round(t.replace(tzinfo=UTC).timestamp() * 1e3), START.replace(tzinfo=UTC)),
        (
            lambda t: round(t.replace(tzinfo=UTC).timestamp() * 1e3) * 10**6,
            START.replace(tzinfo=UTC),
        ),
        (lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1), START),
    ],
)
def test_times_in_any_notation_pass_midnight(read, spell, start):
    recording = read([spell(START + timedelta(seconds=k / 50)) for k in range(150)])
    assert (recording.rate_hz, len(recording), recording.start_time) == (50, 150, start)


def test_an_ambiguous_date_is_asked_about(read):
    times = [f"01/02/2024 10:00:00.{k}" for k in range(5)]
    with pytest.raises(RecordingError, match=r"line 2: .*--dates"):
        read(times)
    assert read(times, dates="day-first").start_time == datetime(2024, 2, 1, 10)


def test_a_counter_needs_a_rate_and_may_wrap(read):
    counts = np.delete(np.arange(200, 300), 70) % 256
    with pytest.raises(RecordingError, match="--rate"):
        read(counts, title="sample")
    assert np.isnan(read(counts, title="sample", rate_hz=50)["left_force"]).nonzero()[0] == [70]


def test_time_that_goes_back_names_its_line(read):
    times = np.r_[0:50, 20:70] / 100
    with pytest.raises(RecordingError, match=r"line 52: time goes back by 0.29 s.*--ignore-time"):
        read(times)
    assert len(read(times, ignore_time=True, rate_hz=100)) == 100


def test_a_rate_that_rises_is_refused(read):
    with pytest.raises(RecordingError, match="the rate changes"):
        read(np.r_[np.arange(900) / 100, 9 + np.arange(200) / 400])


def test_a_row_written_twice_counts_once(read):
    rows = np.insert(np.arange(50), 20, 20)
    recording = read(rows / 100, rows)
    assert_array_equal(recording["left_force"], np.arange(50))
    assert "line 23" in recording.warnings[0]


def test_rows_without_a_time_keep_their_place(read):
    times = ["" if k in (0, 1, 17, 49) else k / 100 for k in range(50)]
    assert_array_equal(read(times)["left_force"], np.arange(50))
