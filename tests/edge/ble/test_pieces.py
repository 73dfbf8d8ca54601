"""Both ends' cutting and reassembly, joined by a link that loses, repeats and delays pieces."""

import random

import pytest

from edge import cbor, protocol
from firmware_tools.virtual.interpreter import run_script
from host_sdk.link.ble_pieces import Pieces
from tests.support.needs import need_kind
from tests.support.pasting import pasted
from tests.support.phone import SMP, RadioBench, paired_phone
from tests.support.radio import Faults
from tests.support.units import frames


def phone_at(mtu, folder):
    return paired_phone(RadioBench(str(folder), frames()).boot(), mtu=mtu)


@pytest.mark.parametrize("mtu", [23, 247])
def test_no_fault_spoils_an_answer_or_the_ones_after_it(mtu, tmp_path):
    phone, host, rng = phone_at(mtu, tmp_path), Pieces(), random.Random(mtu)
    faults = Faults(mtu, share=0.02 if mtu == 23 else 0.1)
    while sum(faults.counts.values()) < 1000:
        text = rng.randbytes(rng.randrange(400)).hex()
        request, answers = phone.echo_request(text), []
        for _ in range(100):
            now_s = phone.bench.time_ms / 1000
            for piece in host.cut(request, now_s):
                phone.write(*faults("write", piece))
            phone.bench.run(120)
            for _, piece in phone.heard:
                answers += [host.add(arrival, now_s) for arrival in faults("notify", piece)]
            phone.heard = []
            if any(answers):
                break
            phone.bench.time_ms += 2000
        assert {cbor.load(answer, 8)["r"] for answer in answers if answer} == {text}
    assert len(faults.counts) == 6


@pytest.mark.parametrize("order", [(0, 2, 3), (1, 2, 3), (0, 1, 2), (0, 1, 1, 2, 3), (1, 0, 2, 3)])
@pytest.mark.parametrize("repeats", [True, False])
def test_a_plain_smp_client_recovers_by_repeating_or_by_waiting(order, repeats, tmp_path):
    phone, text = phone_at(23, tmp_path), "".join(map(chr, range(48, 108)))
    pieces = phone.pieces(phone.echo_request(text))
    assert len(pieces) == 4
    phone.write(*(pieces[number] for number in order))
    assert not phone.answer(40 if repeats else 1100)
    phone.write(*(pieces if repeats else phone.pieces(phone.echo_request(text))))
    assert cbor.load(phone.answer(), 8) == {"r": text}


def test_an_answer_goes_out_whole_through_one_free_buffer(tmp_path):
    phone, text = phone_at(23, tmp_path), "0123456789" * 90
    phone.bench.stack.buffers = 1
    phone.write(*phone.pieces(phone.echo_request(text)))
    phone.bench.run(100)
    assert 1 <= len(phone.heard) <= 6, "one a turn, and ENOMEM for the next"
    assert cbor.load(phone.answer(2000), 8) == {"r": text}


def test_an_oversized_request_is_refused_at_its_first_piece(tmp_path):
    phone = phone_at(23, tmp_path)
    phone.write(phone.pieces(phone.echo_request("x" * 1100))[0])
    assert cbor.load(phone.answer(40), 8)["rsn"] == "bad_length"


def test_noise_from_a_bonded_host_never_stops_the_recording(tmp_path):
    phone, rng = phone_at(247, tmp_path), random.Random(0)
    phone.bench.write(protocol.RECORD, on=True)
    for _ in range(2000):
        body = rng.randbytes(rng.choice([0, 1, 3, 4, 5, 12, 236]))
        head = [rng.choice([0, 2, 10]), rng.choice([0, 128]), rng.randrange(2), len(body)]
        phone.write((bytes(head) + bytes(4) + body)[rng.choice([0, 0, 0, 5]) :])
        phone.bench.unit.turn()
    assert [attribute for attribute, _ in phone.heard].count(SMP) > 100
    phone.answer(1100)
    assert phone.is_served() and phone.bench.status()["recording"]


def test_a_request_is_not_repeated_while_its_answer_trickles_in(tmp_path):
    phone, host = phone_at(23, tmp_path), Pieces()
    request = phone.echo_request("slow" * 20)
    phone.write(*host.cut(request, 0))
    phone.bench.run(100)
    host.add(phone.heard[0][1], 1.9)
    assert not host.cut(request, 2) and host.cut(request, 3)


def test_the_same_code_pairs_and_answers_on_the_cortex_m4(tmp_path):
    script = """
import os
from array import array
from edge.ble import bonds
from boards.virtual import bluetooth
class Unrandom:
    urandom = staticmethod(lambda count: bytes(range(count)))
bonds.os = bluetooth.os = Unrandom
from boards.virtual.flash import mount
mount("flash.img")
phone = paired_phone(RadioBench("", array("h", bytes(32))).boot(), mtu=23)
phone.bench.run(40)
phone.bench = RadioBench("", array("h", bytes(32))).boot()
print(phone.connect().encrypt().is_served(), Phone(phone.bench, 2).read(BATTERY))
"""
    (tmp_path / "flash.img").write_bytes(bytes(1 << 18))
    source = pasted("support/bench.py", "support/phone.py") + script
    options = {"sources": ("edge", "boards/virtual"), "heap_bytes": 1 << 19}
    assert run_script(need_kind("cortex-m4"), source, tmp_path, **options).split() == ["True", "5"]
