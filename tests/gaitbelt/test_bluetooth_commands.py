"""Every command that takes --ble, through unmodified bleak and a simulated radio."""

import json
import signal
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from gaitbelt import cli
from gaitbelt.app.station import Link
from host_sdk import Store
from tests.support.app import eventually, serving
from tests.support.commands import command_line, served
from tests.support.needs import need_module, need_program
from tests.support.radio import Home, until
from tests.support.units import small_model, walk


@pytest.fixture
def home(tmp_path):
    with Home(tmp_path) as home:
        yield home


@pytest.fixture
def call(capsys):
    """The JSON that a command prints, or its error."""

    def call(*words):
        words = [*map(str, words), "--json"]
        code = cli.flash_model(words[1:]) if words[0] == "flash-model" else cli.main(words)
        out, err = capsys.readouterr()
        assert bool(code) != bool(out)
        return err.splitlines()[-1] if code else json.loads(out)

    return call


def test_a_unit_is_paired_used_and_forgotten_from_the_command_line(home, call, tmp_path, capsys):
    worn = home.unit()
    port, ble = ("--port", worn.virtual.port), ("--ble", worn.address)
    assert "gaitbelt pair --ble" in call("status", *ble)
    assert "Run `gaitbelt pair`" in call("sync", "--watch", "--store", tmp_path / "store")
    threading.Timer(1, worn.virtual.hold_button).start()
    assert call("pair", *port)["ble"] == worn.address
    assert [(unit["ble"], unit["paired"]) for unit in call("scan") if unit["ble"]] == [
        (worn.address, True)
    ]

    (tmp_path / "model.tflite").write_bytes(small_model().content)
    assert call("flash-model", tmp_path / "model.tflite", *ble)["outcome"] == "installed"
    assert call("settings", "--subject", "P3", *ble)["subject"] == "P3"
    session = call("record", "start", *ble)["session"]
    until(lambda: call("status", *ble)["samples"] == len(walk()))
    call("label", "corridor", *ble)
    call("record", "stop", *ble)
    [stored] = call("sync", "--store", tmp_path / "store", *ble)["sessions"]
    assert (stored["id"], stored["subject"], stored["labels"]) == (session, "P3", ["corridor"])
    assert cli.main(["key", "unlock", *ble]) and "only over its cable" in capsys.readouterr().err

    passkey = call("status", *port)["passkey"]
    assert call("status", *ble)["passkey"] is None
    assert not cli.main(["status", *port]) and passkey in capsys.readouterr().out
    call("pair", "--forget", *ble)
    assert "not paired" in call("status", *ble)
    assert "needs its passkey" in call("pair", *ble)
    worn.hold_button()
    assert call("pair", "--passkey", passkey)["paired"]
    call("pair", "--forget", *port)
    assert call("status", *port)["bonds"] == 0 and "forgotten" in call("status", *ble)


def test_calibrate_works_over_bluetooth(home, call):
    stands = [(2, 0.5, 0.5), (5, 1, 0), (2, 0.5, 0.5), (6, 0, 1)]
    shares = np.concatenate([np.tile(feet, (100 * seconds, 1)) for seconds, *feet in stands])
    forces = np.repeat(shares, 8, axis=1) * 70 * 9.80665 / 8 / 2
    forces += np.random.default_rng(0).normal(2, 0.2, forces.shape)
    worn = home.unit(replay=replace(walk(), samples=forces, labels=())).pair()
    found = call("calibrate", "--weight", 70, "--ble", worn.address)
    assert found["left"]["gain"] == pytest.approx(2, rel=0.01)


def test_the_app_finds_pairs_with_and_reconnects_to_a_unit(home, tmp_path):
    worn, store = home.unit(), Store(tmp_path / "store")
    worn.hold_button()
    details = worn.details()
    with serving(store) as app:
        assert worn.address in [unit["address"] for unit in app.post("/api/unit/scan")["units"]]
        app.post("/api/unit/connect", address=worn.address, passkey=details["passkey"])
        assert eventually(lambda: app.get("/api/unit")["unit"])["id"] == details["unit"]
    with serving(store, Link(ble=worn.address)) as app:
        assert eventually(lambda: app.get("/api/unit")["unit"])["id"] == details["unit"]


def test_the_hub_runs_until_it_is_told_to_end(home, tmp_path):
    log = home.unit().pair().record()
    words = command_line("gaitbelt", "sync", "--watch", "--store", tmp_path / "store", "--json")
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as hub:
        try:
            assert any("synced 1 session(s), 20 s" in line for line in hub.stderr)
        finally:
            hub.send_signal(signal.SIGTERM)
        out, err = hub.communicate()
    assert (hub.returncode, err) == (0, "")
    assert [session["id"] for session in json.loads(out)["sessions"]] == [log.stem]


def test_unit_serve_offers_a_radio_of_its_own(call, tmp_path, monkeypatch):
    need_module("bumble")
    need_program("dbus-daemon")
    monkeypatch.setenv("GAITBELT_CONFIG", str(tmp_path))
    with served("--state", tmp_path / "unit", "--ble") as (unit, port):
        monkeypatch.setenv(*unit.stdout.readline().split()[1].split("=", 1))
        address = call("status", "--port", port)["ble_address"]
        until(lambda: address in [found["ble"] for found in call("scan", "--seconds", 0.5)])
        unit.terminate()
        assert unit.wait() == 0


def test_without_bluetooth_scan_lists_ports_unopened_and_the_rest_say_why(
    home, call, tmp_path, monkeypatch, caplog
):
    usb, built_in = ListPortInfo(str(tmp_path / "ttyACM0")), ListPortInfo(str(tmp_path / "ttyS0"))
    usb.vid, usb.product = 0xF055, "Pyboard"
    monkeypatch.setattr(list_ports, "comports", lambda: [built_in, usb])
    home.radio.adapter.values["Powered"] = False
    assert "Bluetooth is switched off" in call("status", "--ble", "C0:00:00:00:00:00")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    assert [(found["name"], found["port"]) for found in call("scan")] == [("Pyboard", usb.device)]
    assert "Bluetooth service" in caplog.text
    assert "Bluetooth service" in call("pair")
    assert "Bluetooth service" in call("sync", "--watch", "--ble", "x", "--store", tmp_path / "s")
    assert "Say which unit" in call("sync", "--store", tmp_path / "s")
    assert not (tmp_path / "s").exists()
