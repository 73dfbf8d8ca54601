import importlib.util
import json
import os
from pathlib import Path

import pytest

from firmware_tools import VirtualUnit
from gaitbelt.cli import main
from tests.support.units import walk


@pytest.fixture
def doctor(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")

    def doctor(*words):
        code = main(["doctor", "--json", *words])
        return code, {
            check["name"]: check for check in json.loads(capsys.readouterr().out)["checks"]
        }

    return doctor


def test_finds_a_unit_and_explains_missing_bluetooth_and_extras(doctor, tmp_path, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n, *a: n != "keras" and find(n, *a))
    with VirtualUnit("python", tmp_path / "unit", replay=walk()) as virtual:
        code, checks = doctor("--port", virtual.port)
    assert code == 0 and "answers" in checks[virtual.port]["finding"]
    assert (
        checks["Bluetooth"]["state"] == "absent" and "Bluetooth" in checks["Bluetooth"]["finding"]
    )
    assert 'pip install ".[train]"' in checks["train extra"]["finding"]


def test_names_the_group_that_may_open_a_port(doctor, tmp_path, monkeypatch):
    port = tmp_path / "ttyACM0"
    port.touch()
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != port)  # root may open all
    monkeypatch.setattr(Path, "group", lambda self: "dialout")
    code, checks = doctor("--port", str(port))
    assert code == 1 and "usermod -aG dialout" in checks[str(port)]["finding"]
