import cbor2
import numpy as np
import pytest
from hypothesis import given, strategies as st

from edge import log as kinds, protocol as p
from edge.channels import MISSING
from host_sdk import Label, RecordingError, read_session
from host_sdk.session import blocks as scanning, is_session_log, reader
from tests.support.units import bench, counts_played, image_of, log_block, small_model

SAMPLES = 900


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    unit = bench(folder)
    unit.install(*image_of(small_model()))
    unit.write(p.RECORD, on=True, subject="P1", label="all")
    unit.run(SAMPLES * 10)
    unit.write(p.LABEL, text="middle", start=200, stop=700)
    unit.write(p.RECORD, on=False)
    return next((folder / "sessions").iterdir()).read_bytes()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log"

    def read(data):
        path.write_bytes(data)
        return read_session(path)

    return read


def test_damage_to_any_block_costs_that_block_alone(log, read):
    whole = read(log)
    for damaged in scanning.scan(log):
        at = damaged.start + 2  # its length, so that the reader must find the next block by itself
        session = read(log[:at] + bytes([log[at] ^ 0x55]) + log[at + 1 :])
        expected = counts_played(SAMPLES)
        if damaged.kind == kinds.SAMPLES:
            expected[damaged.index : damaged.index + 150] = MISSING
        assert (session.recording.counts() == expected).all()
        assert len(session.predictions) == len(whole.predictions) - (
            damaged.kind == kinds.PREDICTION
        )
        assert session.subject == "P1" and Label("all", 0, SAMPLES) in session.labels
        assert "damaged" in session.warnings[0]


@given(data=st.data())
def test_a_log_cut_anywhere_gives_its_start_or_a_clear_error(log, read, data):
    size = data.draw(st.integers(0, len(log)))
    try:
        session = read(log[:size])
    except RecordingError as error:
        assert size < 1000 and "no readable header" in str(error)
    else:
        assert (session.recording.counts() == counts_played(session.samples)).all()


@given(st.integers(1, 31), st.integers(0, 2000), st.binary(max_size=30))
def test_a_well_framed_block_of_nonsense_is_no_crash(log, read, kind, index, content):
    try:
        session = read(log + log_block(kind, index, content))
        assert session.recording.names == read(log).recording.names
    except RecordingError as error:
        assert str(error).endswith(".")


def test_is_recognised_even_without_its_signature(log):
    assert is_session_log(log[:8]) and is_session_log(bytes(8) + log[8:4096])
    assert not is_session_log(b"0.0100\t71.72\t174.9\n" * 100)


def test_a_newer_format_and_an_absurd_length_are_refused(log, read):
    with pytest.raises(RecordingError, match="Upgrade gaitbelt"):
        read(log + log_block(kinds.HEADER, 0, cbor2.dumps({"format": 2})))
    with pytest.raises(RecordingError, match="more than 10 days"):
        read(log + log_block(kinds.END, 0xFFFFFFFF, cbor2.dumps({"reason": "stopped"})))


def test_pieces_of_any_size_add_up_to_the_whole(log, read, monkeypatch):
    monkeypatch.setattr(reader, "_VALUES_PER_PIECE", 16 * 400)
    monkeypatch.setattr(scanning, "_READ_BYTES", 333)
    chunks = list(read(log).chunks())
    assert (np.concatenate([chunk.counts() for chunk in chunks]) == counts_played(SAMPLES)).all()
    assert [[(each.start, each.stop) for each in chunk.labels] for chunk in chunks] == [
        [(0, 400), (200, 400)],
        [(0, 400), (0, 300)],
        [(0, 100)],
    ]
