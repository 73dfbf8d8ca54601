import hashlib
import random

import cbor2
import pytest

from edge import protocol as p
from tests.support.units import bench, counts_played, sessions_on


@pytest.fixture
def unit(tmp_path):
    return bench(tmp_path)


def record(unit, ms=2000):
    session = unit.write(p.RECORD, on=True)["session"]
    unit.run(ms)
    unit.write(p.RECORD, on=False)
    return session


def test_oversized_and_deeply_nested_requests_are_refused_in_one_turn(unit):
    requests = {
        "bad_length": cbor2.dumps({"d": "x" * 2000}),
        "bad_request": b"\xa1\x61d" + b"\x81" * 900 + b"\x00",
    }
    for reason, body in requests.items():
        unit.links[0].requests.append(unit.packet(p.WRITE, p.ECHO, body))
        unit.unit.turn()
        assert cbor2.loads(unit.links[0].answers.pop()[8:])["rsn"] == reason


@pytest.mark.parametrize(
    "name",
    [
        "/sessions/../state/state0.cbor",
        "/sessions/../sessions/a.gblog",
        "/sessions/a/../../state/b.gblog",
        "/state/model0.img",
        "/sessions/",
        "/sessions/.gblog",
        "/sessions/a\0a.gblog",
        "main.py",
    ],
)
def test_file_requests_reach_session_logs_and_nothing_else(unit, name):
    for command in (p.FILE_DOWNLOAD, p.FILE_STATUS, p.FILE_HASH):
        assert unit.read(command, name=name, off=0)["rsn"] == "not_a_session"
    assert unit.write(p.SESSIONS, id="../state/state0", len=0)["rsn"] == "not_a_session"


def test_files_cannot_be_written(unit):
    name = f"/sessions/{record(unit)}.gblog"
    assert unit.write(p.FILE_DOWNLOAD, name=name, off=0, data=b"x", len=1)["rsn"] == "unsupported"


def test_hashes_a_log(unit, tmp_path):
    name = f"sessions/{record(unit, 8000)}.gblog"
    expected = hashlib.sha256((tmp_path / name).read_bytes()[5:]).digest()
    assert unit.read(p.FILE_HASH, name="/" + name, type="sha256", off=5)["output"] == expected


def test_keys_and_maintenance_are_for_the_cable_alone(unit):
    assert unit.write(p.KEY, link=1, modulus=b"\xff" * 256)["rsn"] == "serial_only"
    assert unit.write(p.MAINTENANCE, link=1)["rsn"] == "serial_only"
    assert not unit.status()["locked"]


def test_a_repeated_request_acts_once(unit, tmp_path):
    assert unit.write(p.RECORD, on=True, token=1) == unit.write(p.RECORD, on=True, token=1)
    for _ in range(2):
        unit.run(500)
        unit.write(p.LABEL, text="stumble", token=2)
    unit.write(p.RECORD, on=False)
    [session] = sessions_on(tmp_path)
    assert len(session.labels) == 1


def test_a_session_is_freed_only_when_closed_and_the_host_has_all_of_it(unit, tmp_path):
    session = unit.write(p.RECORD, on=True)["session"]
    unit.run(2000)
    [entry] = unit.read(p.SESSIONS)["sessions"]
    assert unit.write(p.SESSIONS, id=session, len=entry["len"])["rsn"] == "session_open"
    unit.write(p.RECORD, on=False)
    assert unit.write(p.SESSIONS, id=session, len=entry["len"])["rsn"] == "bad_field: len"
    assert len(sessions_on(tmp_path)) == 1


def test_fuzzed_requests_never_crash_the_unit_or_stop_its_recording(unit, tmp_path):
    rng = random.Random(0)
    session = unit.write(p.RECORD, on=True)["session"]
    # All but those whose very purpose is to end a session.
    commands = [p.ECHO, p.DATETIME, p.IMAGE_STATE, p.IMAGE_UPLOAD, p.IMAGE_ERASE, p.FILE_DOWNLOAD]
    commands += [
        p.FILE_HASH,
        p.STATUS,
        p.CHANNELS,
        p.LABEL,
        p.SESSIONS,
        p.CALIBRATION,
        p.KEY,
        0x777,
    ]
    names = "d datetime hash confirm off data len sha slot name type first text action start stop"
    names = [*names.split(), "id", "after", "channels", "modulus", "token"]
    values = [0, 1, -1, 2**31, 2**63, True, None, "", "end", "é" * 150, b"", b"\x3d\xb8\xf3\x96"]
    values += [[], {}, {1: 2}, [[1]], session, f"/sessions/{session}.gblog", "9999-99-99T1:1:1+1"]
    reasons = set()
    for turn in range(3000):
        fields = {name: rng.choice(values) for name in rng.sample(names, rng.randrange(12))}
        body = bytearray(cbor2.dumps(fields))
        if turn % 3 == 0:
            body[rng.randrange(len(body))] = rng.randrange(256)
        packet = unit.packet(rng.choice([p.READ, p.WRITE]), rng.choice(commands), body)
        reasons.add(unit.exchange(packet).get("rsn", "").partition(":")[0])
        unit.time_ms += 3
    assert "firmware_fault" not in reasons
    assert {"", "bad_field", "bad_request", "unsupported"} <= reasons
    assert unit.write(p.RECORD, on=False)["session"] == session
    [logged] = sessions_on(tmp_path)
    assert logged.samples >= 900
    assert (logged.recording.counts() == counts_played(logged.samples)).all()
