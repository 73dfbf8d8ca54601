import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from gaitbelt.app import cache, timeline
from gaitbelt.app.predictions import runs_in
from host_sdk import Channel, Label, Recording, classify, measure_gait, write_recording
from host_sdk.files import limits
from quantize import make_person, simulate_walk
from tests.support.app import store_recording, store_walk

MORNING = datetime(2026, 3, 2, 9)
FORCES = (Channel("left_force", "N"), Channel("right_force", "N"))


def noise(samples, seed=0):
    return Recording(100, FORCES, np.random.default_rng(seed).uniform(0, 9, (samples, 2)).round(1))


def view(app, entry, span="session", **query):
    return app.get("/api/timeline", session=entry.id, span=span, **query)


def measured(app, entry, span):
    while (found := app.get("/api/measures", session=entry.id, span=span))["pending"]:
        pass
    return found


def test_a_single_sample_and_a_gap_show_at_every_zoom(app, store, monkeypatch):
    monkeypatch.setattr(limits, "VALUES_PER_CHUNK", 100_002)  # row groups of 50,001 samples
    recording = noise(400_050)
    recording.samples[[200_003, 200_005], 0] = 900, -5
    recording.samples[200_100:200_130] = np.nan
    entry = store_recording(store, recording)
    for half_s in (3000, 900, 300, 20, 2):
        found = view(app, entry, from_s=2000 - half_s, to_s=2000 + half_s)
        left, right = ([y for y in trace["y"] if y is not None] for trace in found["traces"])
        assert (min(left), max(left), max(right)) == (-5, 900, 9)
        assert len(left) <= 2402
        peak_s = found["traces"][0]["x"][found["traces"][0]["y"].index(900)]
        assert abs(peak_s - 2000.03) <= half_s / 600
        assert found["gaps"] == [[2001, 2001.3]]
    close_up = np.array(found["traces"][0]["y"][:-1], float)
    np.testing.assert_array_equal(close_up, recording.samples[199_800:200_201, 0])


def test_a_day_lies_on_the_clock_and_a_label_may_cross_its_sessions(app, store):
    first, second, next_day, other = (
        store_recording(store, noise(1000, seed), subject=who, start_time=MORNING + timedelta(0, s))
        for seed, (who, s) in enumerate([("A", 0), ("A", 60), ("A", 86400), ("B", 30)])
    )
    found = view(app, second, "day")
    assert (found["clock_s"], found["length_s"], found["gaps"]) == (9 * 3600, 70, [[10, 60]])

    app.post("/api/labels/add", session=first.id, span="day", label=" off ", from_s=8, to_s=63)
    labels = [store.session(entry.id).labels for entry in (first, second, next_day, other)]
    assert labels == [(Label("off", 800, 1000),), (Label("off", 0, 300),), (), ()]
    in_gap = app.attempt(
        "/api/labels/add", session=first.id, span="day", label="x", from_s=20, to_s=30
    )
    assert "Nothing was recorded" in in_gap.json()["error"]


def test_files_that_name_nobody_are_not_taken_for_one_person(app, store):
    first, _ = (store_recording(store, noise(1000, seed), start_time=MORNING) for seed in (0, 1))
    assert view(app, first, "person")["length_s"] == 10


def test_caches_are_private_rebuilt_when_damaged_and_erased_with_their_session(app, store):
    entry = store_walk(store)
    measured(app, entry, "session")
    before = view(app, entry, model="limp-side")
    caches = list(store.folder.glob("sessions/*.npz"))
    assert len(caches) == 3
    assert sys.platform == "win32" or {path.stat().st_mode & 0o777 for path in caches} == {0o600}

    for path, content in zip(caches, (b"", b"PK\x03\x04 cut", b"text"), strict=True):
        path.write_bytes(content)
    measured(app, entry, "session")
    assert view(app, entry, model="limp-side") == before

    app.post("/api/sessions/delete", session=entry.id)
    assert not list(store.folder.glob("sessions/*"))


def test_a_session_deleted_while_it_is_read_leaves_no_cache(store):
    entry = store_recording(store, noise(100))
    cache.derive(entry, "late", lambda: store.delete(entry.id) or cache.Derived({}, {}))
    assert not list(store.folder.glob("sessions/*"))


def test_runs_of_predictions_meet_half_way_and_break_where_windows_do():
    windows = np.array([(0, 400), (100, 500), (200, 600), (900, 1300)])
    probabilities = np.array([(0.9, 0.1), (0.7, 0.3), (0.4, 0.6), (0.2, 0.8)])
    kept = cache.Derived(
        {"models": [["m", ["a", "b"]]]}, {"windows_0": windows, "probabilities_0": probabilities}
    )
    runs = [(r.text, r.start, r.stop, round(r.probability, 2)) for r in runs_in(kept, 0, 2000)]
    assert runs == [("a", 0, 350, 0.8), ("b", 350, 600, 0.6), ("b", 900, 1300, 0.8)]
    assert [run.start for run in runs_in(kept, 400, 900)] == [350]


def test_too_many_runs_to_draw_become_shares_of_time(app, store, monkeypatch):
    entry = store_walk(store, 0, "right_limp", 15)
    [run] = view(app, entry, model="limp-side")["predictions"]
    monkeypatch.setattr(timeline, "_MOST_RUNS", 0)
    found = view(app, entry, model="limp-side")
    [(name, shares)] = found["prediction_shares"]["classes"]
    assert (name, found["prediction_count"], max(shares)) == ("right_limp", 1, 1)
    assert np.mean(shares) * 15 == pytest.approx(run["to_s"] - run["from_s"], abs=0.01)


def test_a_verdict_is_the_sdks_and_makes_no_label(app, store):
    entry = store_walk(store, 0, "right_limp", labels=())
    verdict = classify("limp-side", store.recording(entry))
    found = app.get("/api/models/limp-side/verdict", session=entry.id)
    assert (found["label"], dict(found["probabilities"])) == ("right_limp", verdict.probabilities)
    shown = view(app, entry, model="limp-side")
    assert shown["predictions"] and not shown["labels"] and not store.session(entry.id).labels


def test_trends_add_up_each_days_sessions(app, store):
    starts = [MORNING, MORNING + timedelta(hours=3), MORNING + timedelta(days=14), None]
    entries = [store_walk(store, seed=seed, start_time=at) for seed, at in enumerate(starts)]
    steps = [measure_gait(store.recording(entry)).summary["steps"] for entry in entries]
    found = measured(app, entries[0], "person")
    days = [(date, row["steps"]) for date, row in found["days"]]
    assert days == [("2026-03-02", steps[0] + steps[1]), ("2026-03-16", steps[2])]
    assert (found["undated"], found["simulated"]) == (1, True)


def test_a_recording_with_no_gait_sensors_still_has_a_timeline(app, store):
    knees = (Channel("left_knee_angle_x", "deg"), Channel("right_knee_angle_x", "deg"))
    entry = store_recording(store, replace(noise(500), channels=knees))
    assert [trace["lane"] for trace in view(app, entry)["traces"]] == [knee.name for knee in knees]
    found = measured(app, entry, "session")
    assert found["summary"] is None and found["notes"]


def test_an_upload_is_read_with_its_options_and_a_repeat_changes_nothing(app, store):
    content = b"left_force,right_force\n" + b"100,700\n700,100\n" * 100
    refusal = app.upload({"walk.csv": content}).json()["error"]
    assert refusal.startswith("walk.csv") and "--rate" in refusal
    entry = store.session(app.upload({"walk.csv": content}, rate=50, person="P1").json()["session"])
    assert (entry.subject, entry.rate_hz, entry.samples) == ("P1", 50, 200)
    again = app.upload({"copy.csv": content}, options="--rate 50", person="P2").json()
    assert "already" in again["warnings"][0] and store.sessions() == [entry]


def test_a_record_of_several_files_is_imported_as_one(app, store, tmp_path):
    walk = simulate_walk(make_person(0), duration_s=2)
    write_recording(walk, tmp_path / "out" / "walk.hea")
    files = {path.name: path.read_bytes() for path in sorted(tmp_path.glob("out/*"))}
    assert len(files) > 1
    session = app.upload(files).json()["session"]
    np.testing.assert_allclose(store.recording(session).samples, walk.samples, atol=1e-9)


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n" + bytes(99), b"PAR1 cut", b"Dear"])
def test_a_bad_file_is_named_and_leaves_nothing_behind(app, store, content):
    reply = app.upload({"holiday.png": content})
    assert reply.status == 400
    assert reply.json()["error"].startswith("holiday.png")
    assert not list(store.folder.glob("*/*"))


def test_a_bad_model_file_is_explained(app):
    reply = app.send("POST", "/api/models/add", b"not a model")
    assert reply.status == 400
    assert all(model["shipped"] for model in app.get("/api/models")["models"])
