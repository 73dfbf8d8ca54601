"""The unit on its own, with nobody there to help it."""

import errno
from array import array
from datetime import datetime

import numpy as np
import pytest

from edge import protocol as p, storage, unit as firmware
from edge.board import TICKS_MASK
from edge.channels import MISSING
from host_sdk.recording import Label
from tests.support.bench import Bench, Restart
from tests.support.units import bench, counts_played, frames, image_of, sessions_on, small_model


def test_records_from_power_on_only_if_so_configured(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.RECORD, on=True)
    assert not bench(tmp_path).status()["recording"]
    bench(tmp_path).write(p.SETTINGS, auto_record=True, subject="P7")
    status = bench(tmp_path).status()
    assert (status["recording"], status["subject"]) == (True, "P7")


def test_rolls_over_without_losing_a_sample_or_a_label(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.SETTINGS, rollover_s=10)
    unit.write(p.RECORD, on=True, subject="P1", label="at home")
    unit.run(25_000)
    unit.write(p.RECORD, on=False)
    sessions = sessions_on(tmp_path)
    assert [session.end_reason for session in sessions] == ["rollover", "rollover", "stopped"]
    counts = np.concatenate([session.recording.counts() for session in sessions])
    assert len(counts) == 2500 and (counts == counts_played(2500)).all()
    assert all(
        s.labels == (Label("at home", 0, s.samples),) and s.subject == "P1" for s in sessions
    )


def test_the_tick_counter_may_wrap_in_mid_session(tmp_path):
    unit = bench(tmp_path, time_ms=TICKS_MASK - 2000)
    unit.write(p.RECORD, on=True)
    unit.run(5000)
    assert 5000 <= unit.status()["uptime_ms"] < 5100
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    assert (session.samples, session.gaps) == (500, ())


@pytest.mark.parametrize(("stall_ms", "lost"), [(100, 0), (900, 0), (3280, 200)])
def test_a_stall_loses_nothing_or_shows_as_a_gap(tmp_path, stall_ms, lost):
    unit = bench(tmp_path)
    unit.write(p.RECORD, on=True)
    unit.run(2000)
    unit.unit.turn()
    unit.time_ms += stall_ms
    unit.run(2000)
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    assert session.gaps == (((200, 200 + lost),) if lost else ())
    expected = counts_played(session.samples)
    expected[200 : 200 + lost] = MISSING
    assert (session.recording.counts() == expected).all()


def test_a_clock_set_backwards_redates_the_session_and_leaves_its_samples(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.DATETIME, datetime="2030-01-01T12:00:00Z")
    unit.write(p.RECORD, on=True)
    unit.run(10_000)
    unit.write(p.DATETIME, datetime="2026-03-01T09:00:10+01:00")
    unit.run(2000)
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    assert session.start_time.isoformat() == "2026-03-01T09:00:00+01:00"
    assert (session.recording.counts() == counts_played(1200)).all()


def test_a_drifting_clock_is_corrected_by_the_next_host(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.DATETIME, datetime="2026-03-01T00:00:00Z")
    unit.time_ms += 86_402_000
    unit.write(p.DATETIME, datetime="2026-03-02T00:00:00Z")
    unit.write(p.RECORD, on=True)
    unit.write(p.RECORD, on=False)
    assert sessions_on(tmp_path)[0].start_time == datetime.fromisoformat("2026-03-02T00:00:00Z")


def test_sensors_off_their_nominal_rate_are_reported(tmp_path):
    unit = bench(tmp_path)
    unit.sensors.period_us = 9615
    unit.write(p.RECORD, on=True)
    unit.run(61_000)
    unit.write(p.DATETIME, datetime="2026-03-01T00:00:00Z")
    unit.run(200)
    unit.write(p.RECORD, on=False)
    assert "ran at 104.0" in sessions_on(tmp_path)[0].warnings[0]


@pytest.mark.parametrize(
    ("code", "fault"), [(errno.ENOSPC, "storage_full"), (errno.EIO, "storage_failed")]
)
def test_recording_resumes_once_storage_is_back(tmp_path, monkeypatch, code, fault):
    def fail(*_):
        raise OSError(code, "no")

    unit = bench(tmp_path)
    unit.write(p.RECORD, on=True, subject="P2")
    unit.run(3200)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "write", fail)
        unit.run(20_000)
        status = unit.status()
        assert (status["recording"], status["faults"], status["waiting"]) == (False, [fault], 1)
        assert "r" in unit.lights
    unit.run(8000)
    assert unit.status()["faults"] == []
    unit.write(p.RECORD, on=False)
    first, second = sessions_on(tmp_path)
    assert (first.recording.counts() == counts_played(300)).all()
    assert second.subject == "P2" and second.samples > 200


def test_freeing_synced_sessions_leaves_the_recording_running(tmp_path):
    unit = bench(tmp_path)
    for on in (True, False, True):
        unit.write(p.RECORD, on=on)
        unit.run(2000)
    old = unit.read(p.SESSIONS)["sessions"][0]
    assert unit.write(p.SESSIONS, id=old["id"], len=old["len"]) == {}
    unit.run(2000)
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    assert (session.recording.counts() == counts_played(400)).all()


def test_an_empty_battery_closes_the_log_and_a_charge_resumes(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.RECORD, on=True)
    unit.battery = 3
    unit.run(6000)
    assert sessions_on(tmp_path)[0].end_reason == "battery_empty"
    unit.battery = 7
    unit.run(12_000)
    assert unit.status()["faults"] == ["battery_empty"] and not unit.status()["recording"]
    unit.battery = 50
    unit.run(12_000)
    assert unit.status()["recording"]


def press(unit, ms):
    unit.button = True
    unit.run(ms)
    unit.button = False
    unit.run(100)


def test_the_button_starts_then_marks_and_a_hold_opens_pairing(tmp_path):
    unit = bench(tmp_path)
    press(unit, 20)
    assert not unit.status()["recording"], "that was a bounce"
    press(unit, 200)
    unit.run(1700)
    press(unit, 200)
    assert not unit.links[1].pairing_open
    press(unit, 3200)
    assert unit.links[1].pairing_open
    unit.write(p.RECORD, on=False)
    [mark] = sessions_on(tmp_path)[0].labels
    assert mark.text == "button" and mark.start == mark.stop == pytest.approx(200, abs=10)


def test_the_light_shows_the_state(tmp_path):
    def colours():
        unit.run(1000)
        unit.lights.clear()
        unit.run(5000)
        return unit.lights - {""}

    unit = bench(tmp_path)
    assert colours() == {"b"}
    unit.write(p.RECORD, on=True)
    assert colours() == {"g"}
    unit.sensors.frames = array("h", [MISSING] * 16)
    unit.run(10_000)
    assert colours() == {"rg"}
    unit.battery = 10
    unit.run(5000)
    assert colours() == {"r"}


@pytest.mark.parametrize("trouble", ["standing", "unplugged"])
def test_classifies_only_while_the_wearer_walks_on_healthy_sensors(tmp_path, trouble):
    unit = bench(tmp_path)
    unit.install(*image_of(small_model()))
    counts = counts_played(6000)
    if trouble == "standing":
        counts[2000:4000] = 400 + np.random.default_rng(0).integers(-5, 5, (2000, 16))
    else:
        counts[2000:4000, :8] = MISSING
    unit.sensors.frames = array("h", counts.tobytes())
    unit.write(p.RECORD, on=True)
    unit.run(60_000)
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    before, during, after = np.histogram(session.predictions.ends, [0, 2300, 4000, 6001])[0]
    assert before > 10 and during == 0 and after > 10
    assert {"walk_start", "contact", "toe_off"} <= set(session.steps.event)
    assert any("left_insole_silent" in names for _, names in session.faults) == (
        trouble == "unplugged"
    )


def test_a_crash_saves_the_samples_keeps_its_reason_and_recording_resumes(tmp_path):
    bench(tmp_path).write(p.SETTINGS, auto_record=True)

    class Failing(Bench):
        def button_down(self):
            if self.time_ms > 2500:
                raise RuntimeError("loose wire")

    with pytest.raises(Restart):
        firmware.run(Failing(str(tmp_path), frames()))
    assert sessions_on(tmp_path)[0].samples == 240, "all that had been read from the sensors"
    status = bench(tmp_path, cause="reset").status()
    assert status["recording"] and "loose wire" in status["crash"]


@pytest.mark.parametrize("cause", ["watchdog", "reset"])
def test_a_reset_does_not_end_a_recording(tmp_path, cause):
    bench(tmp_path).write(p.RECORD, on=True, subject="P4", label="stairs")
    status = bench(tmp_path, cause=cause).status()
    assert (status["recording"], status["subject"], status["labels"]) == (True, "P4", ["stairs"])
    assert ("watchdog" in (status["crash"] or "")) == (cause == "watchdog")


def test_a_new_usual_wearer_gets_a_session_of_their_own(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.SETTINGS, subject="P7")
    unit.write(p.RECORD, on=True)
    unit.run(2000)
    unit.write(p.SETTINGS, subject="P8")
    assert bench(tmp_path, cause="reset").status()["subject"] == "P8"
    assert [session.subject for session in sessions_on(tmp_path)] == ["P7", "P8", "P8"]


def test_a_paused_recording_outlasts_a_refused_start_and_its_labels_can_end(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.RECORD, on=True, label="outdoors")
    unit.battery = 1
    unit.run(6000)
    assert unit.write(p.RECORD, on=True)["rsn"] == "battery_empty"
    assert "rc" not in unit.write(p.LABEL, text="outdoors", action="end")
    unit.battery = 90
    unit.run(12_000)
    assert (unit.status()["recording"], unit.status()["labels"]) == (True, [])


def test_waiting_for_a_card_does_not_wear_the_flash_out(tmp_path):
    def no_card():
        raise OSError(errno.ENODEV, "no card")

    bench(tmp_path).write(p.SETTINGS, auto_record=True)
    unit = Bench(str(tmp_path), frames())
    unit.mount_sessions = no_card
    writes = unit.boot().unit.state["generation"]
    unit.run(60_000)
    assert (unit.status()["faults"], unit.unit.state["generation"]) == (["storage_failed"], writes)


def test_a_blank_label_is_refused_and_a_repeated_reset_acts_once(tmp_path):
    unit = bench(tmp_path)
    unit.write(p.RECORD, on=True)
    assert unit.write(p.LABEL, text=" ")["rsn"].startswith("bad_label")
    unit.write(p.RESET, token=5)
    with pytest.raises(Restart):
        unit.run(1000)
    unit = bench(tmp_path, cause="reset")
    unit.write(p.RESET, token=5)
    unit.run(1000)
    assert unit.status()["recording"]
