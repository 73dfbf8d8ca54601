import cbor2
import pytest
from hypothesis import given, strategies as st

from edge import cbor

LEAVES = st.none() | st.booleans() | st.integers(-(2**64), 2**64 - 1) | st.text() | st.binary()
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=6
)


@given(VALUES)
def test_agrees_with_cbor2_both_ways(value):
    assert cbor2.loads(bytes(cbor.dump(value, bytearray()))) == value
    assert cbor.load(cbor2.dumps(value)) == value


def test_reads_the_open_ended_maps_and_lists_that_phone_clients_send():
    assert cbor.load(bytes.fromhex("bf61619f0102ff616201ff")) == {"a": [1, 2], "b": 1}


@given(st.binary(max_size=40))
def test_any_bytes_give_cbor2s_value_or_a_value_error(data):
    try:
        value = cbor.load(data)
    except ValueError:
        return
    assert value == cbor2.loads(data)


@pytest.mark.parametrize(
    "data", [b"\x81" * 900 + b"\x00", b"\x9b" + b"\xff" * 8, b"\x5a\xff\xff\xff\xff", b"\x19\x01"]
)
def test_refuses_deep_nesting_and_impossible_lengths(data):
    with pytest.raises(ValueError, match="not CBOR"):
        cbor.load(data)
