import hashlib
import shutil
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from imgtool.keys import RSA

from edge import protocol as p
from edge.engine import Engine
from firmware_tools.model_image import wrap
from tests.support.bench import Restart
from tests.support.units import bench, image_of, sessions_on, small_model


@pytest.fixture
def unit(tmp_path):
    unit = bench(tmp_path)
    unit.install(*image_of(small_model("first")))
    return unit


@pytest.fixture(scope="module")
def second():
    return image_of(small_model("second", seed=1))


def running(unit):
    model = unit.status()["model"]
    return model and model["name"]


def announced(content):
    return content, hashlib.sha256(content).digest()


def start_trial(unit, image):
    unit.upload(*image)
    unit.write(p.IMAGE_STATE, hash=unit.read(p.IMAGE_STATE)["images"][1]["hash"])


def test_an_unconfirmed_model_lasts_until_the_next_start(unit, second, tmp_path):
    start_trial(unit, second)
    assert running(unit) == "second"
    assert running(bench(tmp_path)) == "first"


@pytest.mark.parametrize(("confirm", "kept"), [(True, "second"), (False, "first")])
def test_the_standard_order_of_test_reset_confirm_works(unit, second, tmp_path, confirm, kept):
    start_trial(unit, second)
    unit.write(p.RESET)
    with pytest.raises(Restart):
        unit.run(1000)
    unit = bench(tmp_path, cause="reset")
    assert running(unit) == "second"
    if confirm:
        unit.write(p.IMAGE_STATE, confirm=True)
    assert running(bench(tmp_path)) == kept


def test_an_upload_resumes_after_a_restart(unit, second, tmp_path):
    content, sha256 = second
    reached = unit.upload(content, sha256, until=2000)["off"]
    assert bench(tmp_path).upload(content, sha256, until=1)["off"] == reached


def test_an_upload_starts_over_after_an_erase_or_with_another_file(unit, second):
    content, sha256 = second
    reached = unit.upload(content, sha256, until=2000)["off"]
    unit.write(p.IMAGE_ERASE)
    assert unit.write(p.IMAGE_UPLOAD, off=reached, data=content[reached:][:100]) == {"off": 0}
    unit.upload(content, sha256, until=2000)
    unit.install(*image_of(small_model("third", seed=2)))
    assert running(unit) == "third"


def test_two_files_spliced_in_one_upload_are_thrown_away(unit, second):
    content, sha256 = second
    assert unit.upload(content[:2000] + bytes(len(content) - 2000), sha256)["match"] is False
    assert len(unit.read(p.IMAGE_STATE)["images"]) == 1


def spoilt_images(second):
    content = second[0]
    model = small_model("liar", seed=1)
    answer = model.info.known_answer
    wrong = replace(answer, output=bytes(byte ^ 1 for byte in answer.output))
    payload = content[32:-40]
    return {
        "bad_hash": content[:500] + bytes([content[500] ^ 1]) + content[501:],
        "bad_model": wrap(payload[:24] + b"\xff" * 40 + payload[64:])[0],
        "wrong_answer": image_of(replace(model, info=replace(model.info, known_answer=wrong)))[0],
    }


@pytest.mark.parametrize("reason", ["bad_hash", "bad_model", "wrong_answer"])
def test_a_bad_image_leaves_the_old_model_running(unit, second, tmp_path, reason):
    assert unit.install(*announced(spoilt_images(second)[reason]))["rsn"].startswith(reason)
    assert running(unit) == running(bench(tmp_path)) == "first"


def test_an_oversized_image_is_refused_at_its_first_packet(unit, second):
    answer = unit.write(p.IMAGE_UPLOAD, off=0, data=second[0][:100], len=unit.model_flash_bytes + 1)
    assert answer["rsn"] == "image_too_large"


def test_a_model_whose_arena_cannot_be_allocated_leaves_the_old_one_running(unit, second):
    def load_engine(body):
        del unit.load_engine
        raise MemoryError

    unit.load_engine = load_engine
    assert unit.install(*second)["rsn"] == "no_memory"
    assert running(unit) == "first"


def test_a_model_that_keeps_hanging_the_unit_is_set_aside(unit, tmp_path):
    unit.write(p.RECORD, on=True)
    assert [running(bench(tmp_path, cause="watchdog")) for _ in range(2)] == ["first", "first"]
    status = bench(tmp_path, cause="watchdog").status()
    assert (status["model"], status["recording"], status["faults"]) == (
        None,
        True,
        ["model_failed"],
    )


def test_a_model_that_fails_in_use_does_not_end_the_recording(unit, tmp_path, monkeypatch):
    unit.write(p.RECORD, on=True)
    monkeypatch.setattr(Engine, "step", lambda self: 1 // 0)
    unit.run(10_000)
    assert unit.status()["faults"] == ["model_failed"]
    assert unit.write(p.RECORD, on=False)["samples"] == 1000


def test_a_model_can_be_changed_in_mid_session(unit, second, tmp_path):
    unit.write(p.RECORD, on=True)
    unit.run(8000)
    unit.install(*second)
    unit.run(8000)
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    assert session.gaps == ()
    assert [(each.model, len(each) > 2) for each in session.all_predictions] == [
        ("first", True),
        ("second", True),
    ]


def test_a_locked_unit_takes_only_models_signed_with_its_key(unit):
    ours, theirs = (rsa.generate_private_key(65537, 2048) for _ in range(2))
    unit.write(p.KEY, modulus=ours.public_key().public_numbers().n.to_bytes(256))
    model = small_model("second", seed=1)
    signed, _ = image_of(model, RSA(ours))
    other, _ = image_of(small_model("third", seed=2), RSA(ours))
    borrowed_signature = signed[:-256] + other[-256:]
    for content in (image_of(model)[0], image_of(model, RSA(theirs))[0], borrowed_signature):
        assert unit.install(*announced(content))["rsn"] == "bad_signature"
        assert running(unit) == "first"
    unit.install(*announced(signed))
    assert running(unit) == "second"


def test_a_new_model_that_hangs_is_thrown_away_so_that_a_repeat_cannot(unit, second, tmp_path):
    def hang(body):
        shutil.copytree(tmp_path / "state", tmp_path / "hung" / "state")  # as the watchdog finds it
        raise Restart

    unit.upload(*second)
    wanted = unit.read(p.IMAGE_STATE)["images"][1]["hash"]
    unit.load_engine = hang
    with pytest.raises(Restart):
        unit.write(p.IMAGE_STATE, hash=wanted)
    unit = bench(tmp_path / "hung", cause="watchdog")
    assert unit.write(p.IMAGE_STATE, hash=wanted)["rsn"] == "no_such_image"
    assert running(unit) == "first" and "new model hung" in unit.status()["crash"]
