"""Long files stream, absurd ones are refused, and damaged ones never crash."""

import os
import tracemalloc
import zipfile
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from host_sdk.errors import RecordingError
from host_sdk.files import limits, read_chunks, read_recording, source, write_recording
from host_sdk.files.readers import edf
from host_sdk.files.stream import as_stream, whole
from tests.support import files
from tests.support.files import write

FORMATS = ("csv", "parquet", "edf", "hea")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(limits, "VALUES_PER_CHUNK", 4000)
    monkeypatch.setattr(edf, "VALUES_PER_CHUNK", 4000)
    monkeypatch.setattr(source, "_BATCH_CHARACTERS", 30_000)


@pytest.mark.parametrize("suffix", FORMATS)
def test_chunks_add_up_to_the_whole_both_ways(tmp_path, small_chunks, suffix):
    session = files.labelled_session()
    write_recording(session, tmp_path / f"a.{suffix}")
    chunks = list(read_chunks(tmp_path / f"a.{suffix}"))
    assert len(chunks) == 7
    assert (chunks[1].start_time - session.start_time).total_seconds() == pytest.approx(181 / 104)
    assert sum("samples are lost" in text for chunk in chunks for text in chunk.warnings) == 1
    files.assert_same(whole(as_stream(chunks), ""), session)
    write_recording(chunks, tmp_path / f"b.{suffix}")
    files.assert_same(read_recording(tmp_path / f"b.{suffix}"), session)


@pytest.mark.parametrize("suffix", FORMATS)
def test_memory_does_not_grow_with_length(tmp_path, small_chunks, suffix):
    piece = replace(files.labelled_session(2000), labels=()).select(["left_force_1"])

    def peak(pieces):
        tracemalloc.start()
        write_recording([piece] * pieces, tmp_path / f"long.{suffix}")
        assert sum(map(len, read_chunks(tmp_path / f"long.{suffix}"))) == 2000 * pieces
        return (tracemalloc.get_traced_memory()[1], tracemalloc.stop())[0]

    peak(1)  # imports
    assert peak(24) - peak(8) < 8 * piece.samples.nbytes


def test_a_file_past_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 1000)
    with pytest.raises(RecordingError, match="the limit is"):
        read_recording(write(tmp_path, files.imu_table()))


def test_a_long_gap_streams_like_any_other_samples(tmp_path):
    rows = np.c_[np.r_[0:20, 250_000_000:250_000_020] / 100, np.ones((40, 2))]
    path = write(tmp_path, "time,left_force (N),right_force (N)\n" + files.lines(rows))
    first = next(read_chunks(path))
    assert first.samples.nbytes <= 2**24
    assert np.isnan(first.samples[20:]).all()


def test_too_much_to_hold_whole_points_to_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("host_sdk.files.stream.MAX_VALUES_IN_MEMORY", 1000)
    with pytest.raises(RecordingError, match="read_chunks"):
        read_recording(write(tmp_path, files.imu_table()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,L1\n", "no samples"),
        ("Dear colleague,\nplease find it attached.\n", "no table of numbers"),
        ("\x89PNG\0\1\2\3" * 50, "not in a format"),
        ("1," * 2**20, "line is longer"),
        ("time,L1\n0,1\n0.01,1\n0.02,1\n0.03,1\n9e9,1\n", "line 6: .*limit is 31"),
        ("time (s),L1\n0,1\n1e-9,1\n2e-9,1\n", "outside the 1 to 20000 Hz"),
        ("r 1 300 99999999999999\nr.dat 16\n", "limit is 31"),
        ("r 99999999 300\nr.dat 16\n", "99999999 channels"),
        ("r 1 300\n../r.dat 16\n", "is absent"),
        (files.fscan(np.ones((1, 2, 2), int)).replace("ROWS 2", "ROWS 999999999"), "channels"),
    ],
    ids=range(11),
)
def test_absurd_files_are_refused(tmp_path, text, message):
    with pytest.raises(RecordingError, match=message):
        read_recording(write(tmp_path, text))


def test_an_edf_header_that_promises_years(tmp_path):
    [path] = write_recording(files.labelled_session(), tmp_path / "a.edf")
    content = path.read_bytes()
    path.write_bytes(content[:236] + b"99999999" + content[244:])
    with pytest.raises(RecordingError, match="limit is 31"):
        read_recording(path)
    path.write_bytes(content[:-100])
    assert "promises 12 records, but it holds 11" in read_recording(path).warnings[0]


def test_a_zip_bomb_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 30_000_000)
    with pytest.raises(RecordingError, match="would unpack to 30 MB"):
        read_recording(tmp_path / "bomb.xlsx")


def test_paths_that_are_not_files(tmp_path):
    for path in (tmp_path / "absent", tmp_path, os.devnull):
        with pytest.raises(RecordingError, match=r"Check the path|Name a file"):
            read_recording(path)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    shake, turn = files.motion(12)
    texts = [
        files.gaitpdb(files.forces(6)),
        files.xsens_mt(range(12), shake, turn, "//"),
        files.xsens_dot(["Acc_X", "Acc_Y", "Acc_Z"], shake),
        files.mbientlab(turn, "deg/s"),
        files.moticon(np.ones((3, 2, 16))),
        files.pedar(np.ones((3, 198))),
        files.fscan(np.ones((3, 3, 2), int)),
    ]
    session = files.labelled_session(12).select(["left_force_1"])
    exports = [write_recording(session, folder / f"a.{suffix}")[0] for suffix in FORMATS]
    return folder, [text.encode() for text in texts] + [path.read_bytes() for path in exports]


@settings(max_examples=300)
@given(seed=st.integers())
def test_damage_gives_a_recording_or_a_clear_error(originals, seed):
    folder, contents = originals
    random = Random(seed)
    content = bytearray(random.choice(contents))
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(content) + 1)
        scraps = [b"", b"\n", b",", b"\t", b'"', b"-", b"0", b"nan", b"e99", b"\xff", b" "]
        content[at : at + random.choice([0, 1, 1, 1, 9, 10**6])] = random.choice(scraps)
    (folder / "damaged").write_bytes(content)
    try:
        assert len(next(read_chunks(folder / "damaged")))
    except RecordingError as error:
        assert "damaged" in str(error)
