"""The commands as processes, with no mock at any step."""

import random
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from host_sdk import Store, blocking, read_session
from host_sdk.files import write_recording
from tests.support.commands import command_line, json_of, served, succeed
from tests.support.needs import need_data, need_kind
from tests.support.units import walk


def test_from_a_patients_walk_to_a_stored_session(tmp_path):
    replay, store = need_data("gaitpdb") / "GaPt03_01.txt", tmp_path / "store"
    options = ("--kind", need_kind("micropython"), "--state", tmp_path / "unit", "--speed", 0)
    truth = np.loadtxt(replay)[:, 1:17]
    with served(*options, "--replay", replay) as (_, port):
        assert "is running" in succeed("flash-model", "parkinson-screen", "--port", port)
        succeed(
            *("gaitbelt", "record", "start", "--port", port), "--subject=P3", "--label=usual pace"
        )
        while (status := json_of("gaitbelt", "status", "--port", port))["samples"] < len(truth):
            assert status["recording"]
        assert status["model"] == "parkinson-screen"
        succeed("gaitbelt", "record", "stop", "--port", port)
        [session] = json_of("gaitbelt", "sync", "--port", port, "--store", store)["sessions"]
    assert (session["samples"], session["labels"]) == (len(truth), ["usual pace"])
    logged = read_session(session["path"])
    assert np.array_equal(logged.recording.samples, truth)
    [on_host] = json_of("gaitbelt", "classify", "parkinson-screen", replay)
    assert on_host["windows"] == len(logged.predictions)
    assert on_host["probabilities"] == pytest.approx(logged.verdict().probabilities)


def test_the_demo_finds_a_simulated_limp(tmp_path):
    found = json_of("gaitbelt", "demo", "--store", tmp_path)
    assert (found["label"], found["samples"], found["kernel"]) == ("left_limp", 6000, "portable")
    assert found["windows"] > 40 and sum(found["probabilities"].values()) == pytest.approx(1)
    assert found["stored_bytes"] == Store(tmp_path).sessions()[0].path.stat().st_size
    assert "simulated" in Path(found["report"]).read_text(encoding="utf-8")


def test_killing_the_unit_or_the_host_at_any_moment_loses_and_doubles_nothing(tmp_path):
    rng = random.Random(0)
    write_recording(walk(), tmp_path / "walk.csv")
    options = ("--kind", need_kind("micropython"), "--state", tmp_path / "unit", "--speed", 100)
    options += ("--replay", tmp_path / "walk.csv", "--loop")
    incoming = Store(tmp_path / "store").folder / "incoming"
    taken = {}
    for victim in ("unit", "host", "unit", "host", None):
        with served(*options) as (unit_process, port):
            if not taken:
                succeed("flash-model", "parkinson-screen", "--port", port)
            with blocking.connect(port, timeout_s=60) as unit:
                assert unit.status().model == "parkinson-screen"
                for _ in range(2):
                    session_id = unit.start_recording()
                    taken[session_id] = unit.wait_for_samples(rng.randrange(3000, 9000)).samples
                    if len(taken) % 2 or not victim:
                        unit.stop_recording()
            sync = ("gaitbelt", "sync", "--port", port, "--store", incoming.parent, "--timeout", 2)
            if not victim:
                succeed(*sync[:-2])
                break
            before = set(incoming.iterdir())
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            with subprocess.Popen(command_line(*sync), **quiet) as host:
                while set(incoming.iterdir()) == before and host.poll() is None:
                    time.sleep(0.002)
                time.sleep(rng.random() * 0.3)
                (unit_process if victim == "unit" else host).kill()
    stored = Store(incoming.parent).sessions()
    assert sorted(entry.id for entry in stored) == sorted(taken)
    for entry in stored:
        counts = read_session(entry.path).recording.counts()
        assert len(counts) >= taken[entry.id] - 200
        assert (counts == np.resize(walk().counts(), counts.shape)).all()
