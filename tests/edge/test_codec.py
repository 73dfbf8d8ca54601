import json
from array import array

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from edge.codec import MAX_FRAMES, Encoder, tables
from firmware_tools.virtual.interpreter import run_script
from host_sdk.decoder import decode_blocks
from host_sdk.files import read_recording
from tests.support import codec
from tests.support.needs import need_data

SOURCES = ("edge/__init__.py", "edge/channels.py", "edge/compat.py", "edge/codec")

# One encoder serves all blocks, at an odd offset, with the heap locked where there is such a lock.
ENCODE_ALL = """
from array import array
from edge.codec import Encoder
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int
encoder = Encoder([None] * {channels}, 255)
frames = array("h", bytearray(2 * 255 * {channels}))
out = bytearray(encoder.max_bytes + 2)
out[0] = out[-1] = 0xFF
size = 0  # a new global would allocate
with open("frames", "rb") as source, open("payloads", "wb") as target:
    for count in {counts}:
        view = memoryview(frames)[: count * {channels}]
        source.readinto(view)
        heap_lock()
        size = encoder.encode(view, count, out, 1)
        heap_unlock()
        target.write(memoryview(out)[1 : 1 + size])
print(out[0], out[-1])
"""


@pytest.fixture(scope="module")
def varied():
    blocks = codec.varied_blocks(seed=1, how_many=60)
    return blocks, [codec.encode(block) for block in blocks]


def test_varied_blocks_come_back_exactly(varied):
    blocks, payloads = varied
    for block, decoded in zip(blocks, decode_blocks(payloads, codec.specs(15)), strict=True):
        np.testing.assert_array_equal(decoded, block, strict=True)


def test_every_kind_writes_the_same_bytes_without_allocating(kind, varied, tmp_path):
    blocks, payloads = varied
    (tmp_path / "frames").write_bytes(np.concatenate(blocks).tobytes())
    script = ENCODE_ALL.format(channels=15, counts=[len(block) for block in blocks])
    assert run_script(kind, script, tmp_path, sources=SOURCES).split() == ["255", "255"]
    assert (tmp_path / "payloads").read_bytes() == b"".join(payloads)


@given(arrays(np.int16, st.tuples(st.integers(1, 40), st.integers(1, 3))))
def test_any_counts_come_back_exactly(block):
    [decoded] = decode_blocks([codec.encode(block)], codec.specs(block.shape[1]))
    np.testing.assert_array_equal(decoded, block)


def test_the_manuals_decoder_reads_what_the_unit_writes(varied):
    for block, payload in list(zip(*varied, strict=True))[:25]:
        np.testing.assert_array_equal(codec.decode_by_the_manual(payload, 15), block)


def test_the_manuals_tables_are_the_units():
    assert bytes((np.ravel(codec.TABLES["weights"]) + 128).tolist()) == tables.WEIGHTS
    frequencies = np.array(codec.TABLES["frequencies"])
    assert frequencies.cumsum(axis=1).astype("<u2").tobytes() == tables.CUMULATIVE
    assert frequencies.min() > 0
    assert set(frequencies.sum(axis=1)) == {4096}


def test_the_manuals_worked_example(monkeypatch):
    example = json.loads(codec.documented("json"))
    payload = bytes.fromhex(" ".join(example["payload"]))
    assert codec.encode(np.array(example["channels"]).T) == payload

    reads = []
    number = codec.MANUAL["Reader"].number

    def traced(reader, context):
        reads.append([context, number(reader, context)])
        return reads[-1][1]

    monkeypatch.setattr(codec.MANUAL["Reader"], "number", traced)
    codec.MANUAL["read_channel"](payload[3 : 3 + payload[2]], payload[1], codec.TABLES)
    assert reads == example["reads"]
    assert codec.decode_by_the_manual(payload, 4).T.tolist() == example["channels"]


def test_noise_fills_max_bytes_exactly():
    noise = np.random.default_rng(0).integers(-32768, 32768, (150, 3))
    assert len(codec.encode(noise)) == Encoder(codec.specs(3), 150).max_bytes == 2 + 3 * 301


def test_an_unloaded_sensor_costs_a_byte():
    assert codec.encode(np.zeros((150, 3))) == bytes([1, 150, 0, 0, 0])


def test_a_real_walk_is_smaller_than_xz_makes_the_data_set():
    counts = read_recording(need_data("gaitpdb") / "GaCo01_01.txt").counts()[3000:6000]
    payloads = [codec.encode(block) for block in np.split(counts, 20)]
    assert np.array_equal(np.concatenate(decode_blocks(payloads, codec.specs(16))), counts)
    assert counts.nbytes / sum(len(payload) + 12 for payload in payloads) > 5.9


@pytest.mark.parametrize("max_frames", [0, MAX_FRAMES + 1])
def test_impossible_block_lengths_are_refused(max_frames):
    with pytest.raises(ValueError, match="1 to 255 frames"):
        Encoder(codec.specs(1), max_frames)


@pytest.mark.parametrize(
    ("values", "count", "room", "offset"),
    [(8, 0, 99, 0), (10, 5, 99, 0), (7, 4, 99, 0), (8, 4, 19, 0), (8, 4, 20, 1), (8, 4, 99, -1)],
)
def test_a_call_that_would_pass_a_buffers_end_is_refused(values, count, room, offset):
    out = bytearray(room)
    with pytest.raises(ValueError, match=r"frames|room"):
        Encoder(codec.specs(2), 4).encode(array("h", [1] * values), count, out, offset)
    assert not any(out)
