"""The commands that talk to a unit, against one that has a model and a session to lose."""

import json
import os
import re

import pytest
from smpclient.mcuboot import ImageInfo

from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from gaitbelt import cli
from host_sdk import Channel, blocking
from host_sdk.model import Model, describe
from tests.support.units import INSOLES, float_tflite, plain_tflite, small_model, walk


@pytest.fixture
def port(tmp_path):
    with VirtualUnit("python", tmp_path / "unit", replay=walk(), speed=0) as virtual:
        with blocking.connect(virtual.port, timeout_s=60) as unit:
            flash_model_blocking(small_model(), unit)
            unit.start_recording()
            unit.stop_recording()
        yield virtual.port


@pytest.fixture
def call(capsys):
    def call(program, *words):
        entry = cli.flash_model if program == "flash-model" else cli.main
        code = entry([str(word) for word in words])
        out, err = capsys.readouterr()
        if code:
            assert len(err.splitlines()) == 1 and not out
            return err
        return json.loads(out) if "--json" in words else out

    return call


def test_a_bad_model_gives_one_message_and_the_unit_keeps_what_it_had(port, call, tmp_path):
    good = small_model("second", 1).content
    middle = len(good) // 2
    plain = Model.from_bytes(plain_tflite())
    in_kpa = [Channel(name, "kPa") for name in INSOLES]
    bad_models = {
        "truncated": (good[:middle], "damaged|truncated|cut"),
        "corrupt": (good[:middle] + bytes(200) + good[middle + 200 :], "corrupt"),
        "float": (float_tflite(), "float"),
        "oversized": (small_model(width=400).content, "too large for the nucleo_wb55"),
        "other channels": (describe(plain, ["waist_acc_x", *INSOLES[1:]], "ab").content, "lacks"),
        "other units": (describe(plain, in_kpa, "ab").content, "in kPa"),
        "other rate": (describe(plain, INSOLES, "ab", rate_hz=50).content, "wants 50 Hz"),
    }
    for name, (content, cause) in bad_models.items():
        (tmp_path / "bad.tflite").write_bytes(content)
        message = call("flash-model", tmp_path / "bad.tflite", "--port", port)
        assert re.search(cause, message) and message.startswith("flash-model: "), name
    status = call("gaitbelt", "status", "--port", port, "--json")
    assert (status["model"], status["sessions_waiting"]) == ("first", 1)
    assert not (tmp_path / "unit" / "state" / "model1.img").exists(), "nothing was to be sent"


def test_a_wrong_port_and_a_silent_unit_each_give_one_message(call, tmp_path):
    assert "There is no port" in call("gaitbelt", "status", "--port", tmp_path / "ttyNONE")
    (tmp_path / "notes").write_text("mine")
    assert "not a serial port" in call("flash-model", "limp-side", "--port", tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
    ends = os.openpty()
    assert "No answer" in call(
        "gaitbelt", "status", "--port", os.ttyname(ends[1]), "--timeout", 0.5
    )
    for end in ends:
        os.close(end)


def test_a_dry_run_sends_nothing_and_a_repeat_is_skipped(port, call):
    def flash(*more):
        result = call("flash-model", "parkinson-screen", "--port", port, "--json", *more)
        return result["outcome"], result["sent_bytes"] > 0

    assert "of 49,152 bytes" in call("flash-model", "parkinson-screen", "--port", port, "--dry-run")
    assert flash("--dry-run") == ("fits", False)
    assert flash() == ("installed", True)
    assert flash() == ("already_installed", False)


def test_a_tflite_from_elsewhere_needs_its_channels_and_classes(port, call, tmp_path):
    (tmp_path / "theirs.tflite").write_bytes(plain_tflite(3))
    words = ("flash-model", tmp_path / "theirs.tflite", "--port", port)
    assert "--channels" in call(*words)
    assert "theirs passed" in call(*words, "--channels", ",".join(INSOLES), "--classes", "a,b")


def test_locking_a_unit_to_a_key(port, call, tmp_path):
    key = tmp_path / "key.pem"
    assert "open: it takes unsigned models" in call("gaitbelt", "status", "--port", port)
    call("gaitbelt", "key", "create", key)
    assert "exists" in call("gaitbelt", "key", "create", key)
    call("gaitbelt", "key", "lock", key, "--port", port)
    words = ("flash-model", "parkinson-screen", "--port", port)
    assert "--key" in call(*words)
    assert "no image" in call("flash-model", "parkinson-screen", "--key", key, "--save-image", key)
    assert "not a PEM key" in call(*words, "--key", __file__)
    (tmp_path / "windows.pem").write_text(key.read_text(), encoding="utf-16", newline="\r\n")
    assert "is running" in call(*words, "--key", tmp_path / "windows.pem")
    call("gaitbelt", "key", "unlock", "--port", port)
    assert not call("gaitbelt", "status", "--port", port, "--json")["locked"]


def test_an_image_can_be_saved_for_another_client(call, tmp_path):
    call("flash-model", "parkinson-screen", "--save-image", tmp_path / "model.bin")
    assert ImageInfo.load_file(str(tmp_path / "model.bin")).header.img_size > 1000


def test_labelling_then_editing_and_erasing_in_the_store(port, call, tmp_path):
    link, store = ("--port", port), ("--store", tmp_path / "store")
    assert call("gaitbelt", "settings", *link, "--subject", "P8", "--json")["subject"] == "P8"
    call("gaitbelt", "record", "start", *link)
    with blocking.connect(port) as unit:
        unit.wait_for_samples(len(walk()))
    call("gaitbelt", "label", "turn", *link, "--span", 2, 3.5)
    call("gaitbelt", "label", "\x1b[2J[red]", *link, "--last", 1)
    assert "still recording" in call("gaitbelt", "sync", *link, *store)
    call("gaitbelt", "record", "stop", *link)
    assert "\\x1b[2J[red]" in call("gaitbelt", "sync", *link, *store)

    [session] = call("gaitbelt", "sessions", *store, "--subject", "P8", "--json")["sessions"]
    assert [(span["start"], span["stop"]) for span in session["spans"]] == [
        (200, 350),
        (1900, 2000),
    ]
    edit = ("gaitbelt", "sessions", "relabel", session["id"], *store, "--json")
    assert call(*edit, "--rename", "turn", "pivot")["sessions"][0]["labels"][0] == "pivot"
    assert call(*edit, "--clear", "--label", "fast")["sessions"][0]["spans"] == [
        {"text": "fast", "start": 0, "stop": 2000}
    ]
    assert "--yes" in call("gaitbelt", "sessions", "erase", "P8", *store)
    call("gaitbelt", "sessions", "erase", "P8", *store, "--yes")
    [other] = call("gaitbelt", "sessions", *store, "--json")["sessions"]
    call("gaitbelt", "sessions", "delete", other["id"], *store, "--yes")
    assert "No sessions" in call("gaitbelt", "sessions", *store)
