import contextlib
import os
import socket
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import serial

import host_sdk
from edge.channels import IMU_SITES, SIDES
from firmware_tools import VirtualUnit
from gaitbelt.app import simulated
from gaitbelt.app.feed import Feed
from gaitbelt.app.station import Link
from gaitbelt.app.wording import fault_for_wearer
from quantize import make_person, simulate_walk
from tests.support.app import eventually, serving, store_walk
from tests.support.radio import Home, Worn
from tests.support.units import walk

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def advice_to(app, words):
    return eventually(lambda: any(words in text for text in app.get("/api/wearer")["advice"]))


def connected(app):
    return eventually(lambda: app.get("/api/unit")["unit"])


@needs_pty
def test_an_unplugged_unit_is_found_again_and_its_sessions_are_synced(store, tmp_path):
    port = tmp_path / "port"

    @contextlib.contextmanager
    def plugged_in():
        with VirtualUnit("python", tmp_path / "unit", replay=walk(), speed=5, loop=True) as unit:
            port.symlink_to(unit.port)
            yield
            port.unlink()

    with serving(store, Link(str(port), timeout_s=3)) as app:
        advice_to(app, "plugged in")
        assert "plugged in" in app.attempt("/api/wearer/start").json()["error"]
        with plugged_in():
            connected(app)
            session = app.post("/api/unit/start", person="P1")["session"]
            eventually(lambda: (connected(app))["recorded_s"] > 4)
        eventually(lambda: app.get("/api/wearer")["lost"])
        with plugged_in():
            assert eventually(store.sessions)[0].id == session
            eventually(lambda: not app.get("/api/wearer")["advice"])


def test_a_silent_unit_is_explained(store):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        link = Link(f"socket://127.0.0.1:{silent.getsockname()[1]}", timeout_s=0.5)
        with serving(store, link) as app:
            advice_to(app, "not answering")


@needs_pty
def test_a_unit_that_another_program_holds_is_explained(store):
    ours, theirs = os.openpty()
    port = os.ttyname(theirs)
    with serial.Serial(port, exclusive=True), serving(store, Link(port)) as app:
        advice_to(app, "Another program")
    os.close(ours)
    os.close(theirs)


def test_a_unit_that_a_scan_found_can_be_chosen(app, tmp_path, monkeypatch):
    with VirtualUnit("python", tmp_path / "unit", replay=walk()) as unit:

        async def scan():
            return [host_sdk.FoundUnit("unit 1", unit.port)]

        monkeypatch.setattr(host_sdk, "scan", scan)
        [offer] = app.post("/api/unit/scan")["units"]
        assert offer == {"address": unit.port, "name": "unit 1", "paired": True}
        app.post("/api/unit/connect", address=unit.port)
        assert connected(app)["battery"] == 100
        app.post("/api/unit/disconnect")
        assert app.get("/api/unit")["unit"] is None


def test_a_unit_is_paired_and_synced_over_simulated_bluetooth(store, tmp_path):
    with Home(tmp_path) as home, home.virtual("unit", "python") as virtual, serving(store) as app:
        worn = Worn(virtual)
        log = worn.record()
        passkey = f"{int(worn.details()['passkey']):06}"
        worn.hold_button()
        offers = {
            offer["address"]: offer["paired"] for offer in app.post("/api/unit/scan")["units"]
        }
        assert offers[worn.address] is False
        app.post("/api/unit/connect", address=worn.address, passkey=passkey)
        assert eventually(store.sessions)[0].id == log.stem


def test_a_replay_is_saved_when_the_app_ends_and_marked_as_simulated(store):
    original = store_walk(store, subject="P1")
    with serving(store) as app:
        app.post("/api/unit/simulate", session=original.id)
        connected(app)
        session = app.post("/api/unit/start", person="P1")["session"]
        eventually(lambda: connected(app)["recorded_s"] > 1)
    copy = store.session(session)
    assert simulated.is_simulated(copy) and not simulated.is_simulated(original)
    np.testing.assert_array_equal(
        store.recording(copy).samples[:100], store.recording(original).samples[:100]
    )


def test_live_time_runs_on_through_a_rollover_and_a_grid_is_thinned():
    grids = simulate_walk(make_person(0), duration_s=0.5, sensors=["grids"])
    feed = Feed()
    feed.begin(SimpleNamespace(rate_hz=100, channels=grids.channels))
    for session, start in [("a", 1000), ("a", 1100), ("b", 0)]:
        feed.add(host_sdk.Samples(session, start, grids))
    news = feed.since(-1, 0)
    assert [item["time_s"] for item in news["items"]] == [10, 11, 11.5]
    assert np.shape(news["items"][0]["feet"]) == (2, 5, 1260)
    assert feed.since(news["take"], news["items"][1]["number"])["items"] == news["items"][2:]


def test_no_advice_sends_the_wearer_to_a_command_line():
    faults = [
        *(f"{side}_{f}" for side in SIDES for f in ("insole_silent", "sensor_stuck")),
        *(f"{side}_sensor_saturated" for side in SIDES),
        *(f"{site}_imu_{f}" for site in IMU_SITES for f in ("silent", "stuck", "saturated")),
        *("waist_imu_upside_down", "waist_imu_tilted", "insoles_swapped", "not_worn"),
        *("battery_low", "battery_empty", "storage_full", "storage_failed", "model_failed"),
    ]
    for text in map(fault_for_wearer, faults):
        assert not any(word in text for word in ("`", "--", "gaitbelt", "model", "Sync")), text
