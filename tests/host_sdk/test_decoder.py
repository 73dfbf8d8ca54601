import json
from pathlib import Path

import numpy as np
import pytest

from host_sdk.decoder import decode_blocks, frame_count
from host_sdk.errors import RecordingError
from tests.support import codec

FIXTURE = Path(__file__).parents[1] / "fixtures" / "codec-1.json"


def test_payloads_of_codec_1_still_decode():
    for stored in json.loads(FIXTURE.read_text(encoding="utf-8")):
        payload = bytes.fromhex(stored["payload"])
        [block] = decode_blocks([payload], codec.specs(len(stored["channels"])))
        assert block.T.tolist() == stored["channels"]
        assert frame_count(payload) == len(block)


def test_a_pressure_grid_of_more_streams_than_are_decoded_at_once():
    random = np.random.default_rng(0)
    blocks = random.integers(0, 9, (2, 6, 2600)) * random.integers(0, 20, 2600)
    payloads = [memoryview(bytearray(codec.encode(block))) for block in blocks]
    np.testing.assert_array_equal(decode_blocks(payloads, codec.specs(2600)), blocks)


def test_no_payloads_give_no_blocks():
    assert decode_blocks([], codec.specs(2)) == []


def test_a_newer_codec_asks_for_an_upgrade():
    with pytest.raises(RecordingError, match=r"codec 2.*Upgrade"):
        frame_count(bytes([2, 10, 0]))


def test_a_payload_of_the_wrong_length_or_header_is_refused():
    payload = codec.encode(codec.signals(np.random.default_rng(0), 20))
    cut = [payload[:length] for length in range(len(payload))]
    for bad in [*cut, payload + b"\0", b"\0" + payload[1:], b"\1\0" + payload[2:]]:
        with pytest.raises(RecordingError, match="damaged"):
            decode_blocks([payload, bad], codec.specs(15))


@pytest.mark.parametrize("channels", [2, 4, 2600])
def test_the_wrong_channel_list_is_refused(channels):
    with pytest.raises(RecordingError, match=f"{channels} channels"):
        decode_blocks([codec.encode(np.ones((9, 3)))], codec.specs(channels))


def test_changed_bytes_are_refused_or_read_as_the_manual_says():
    random = np.random.default_rng(0)
    causes = set()
    for _ in range(40):
        for column in codec.signals(random, 12).T:
            payload = bytearray(codec.encode(column[:, None]))
            payload[random.integers(2, len(payload))] = random.choice([0xFF, random.integers(256)])
            try:
                expected = codec.decode_by_the_manual(payload, 1)
            except ValueError:
                with pytest.raises(RecordingError, match="damaged") as refusal:
                    decode_blocks([payload], codec.specs(1))
                causes.add(str(refusal.value))
            else:
                np.testing.assert_array_equal(decode_blocks([payload], codec.specs(1))[0], expected)
    assert len(causes) == 5
