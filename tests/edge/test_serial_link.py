import binascii

from hypothesis import example, given, strategies as st
from smp import packet as reference

from edge.serial_link import Deframer, _crc16, frame

PACKETS = st.binary(min_size=8, max_size=1024)


def packets_in(pieces):
    deframer, found = Deframer(1024), []
    for piece in pieces:
        deframer.feed(piece)
        while packet := deframer.take():
            found.append(packet)
    return found


@given(PACKETS)
def test_the_units_own_crc_is_xmodem(data):
    assert _crc16(data, 0, len(data)) == binascii.crc_hqx(data, 0)


@given(PACKETS)
@example(bytes(range(90)))
@example(bytes(range(91)))
@example(bytes(range(92)))
def test_frames_are_what_the_smp_library_reads_and_never_hold_ctrl_c(packet):
    lines = bytes(frame(packet)).splitlines(keepends=True)
    assert all(len(line) <= 127 and b"\x03" not in line for line in lines)
    decoder = reference.decode()
    next(decoder)
    try:
        for line in lines:
            decoder.send(line)
    except StopIteration as done:
        assert done.value == packet
    else:
        raise AssertionError("the frame is incomplete")


@given(PACKETS, st.binary(max_size=200), st.integers(1, 300), st.sampled_from([32, 127, 2000]))
def test_finds_the_librarys_frames_among_noise_however_they_arrive(packet, noise, size, line):
    framed = b"".join(reference.encode(packet, line_length=line))
    stream = noise + framed + noise + framed[: len(framed) // 2] + framed
    assert packets_in(stream[at : at + size] for at in range(0, len(stream), size)) == [packet] * 2


def test_endless_noise_takes_bounded_memory():
    deframer = Deframer(1024)
    for _ in range(1000):
        deframer.feed(b"x" * 256)
        assert deframer.take() is None
    assert len(deframer._text) <= 2048


def test_an_oversized_packet_is_cut_to_its_header_at_its_first_line():
    packet = bytes(range(8)) + bytes(5000)
    assert packets_in([bytes(frame(packet))[:127]]) == [packet[:8]]
