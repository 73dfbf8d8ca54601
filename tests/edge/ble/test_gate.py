"""Who the firmware lets in, with NimBLE's events raised on it directly."""

import shutil
from pathlib import Path

import pytest

from edge import protocol
from edge.ble.bonds import Bonds
from tests.support.phone import BATTERY, FIRMWARE, PASSKEY, Phone, RadioBench, paired_phone
from tests.support.units import frames

FIXTURES = Path(__file__).parents[2] / "fixtures"
REFUSED = 5


def started(folder, **options):
    return RadioBench(str(folder), frames(), **options).boot()


@pytest.fixture
def bench(tmp_path):
    return started(tmp_path)


def returns(phone, bench):
    """Whether its bond still opens the unit."""
    phone.leave()
    phone.bench = bench
    bench.run(40)
    served = phone.connect().encrypt().is_served()
    phone.leave()
    bench.run(40)
    return served


def test_every_attribute_is_flagged_for_authenticated_hosts(bench):
    flags = [flags for _, listed in bench.services for _, (_, flags) in listed]
    assert len(flags) == 6
    assert all(not each & 0x02 or each & 0x0600 == 0x0600 for each in flags)
    assert all(not each & 0x0C or each & 0x3000 == 0x3000 for each in flags)


@pytest.mark.parametrize("how", [{}, {"keys_first": True}, {"layout": 88}])
def test_a_pairing_closes_the_window_and_outlasts_a_power_cut(bench, tmp_path, how):
    phone = paired_phone(bench, **how)
    assert phone.read(BATTERY) == bytes([80]), "at once, or a phone would try to pair again"
    assert phone.is_served() and not bench.link.pairing() and not bench.advertising
    after = started(tmp_path)
    assert returns(phone, after) and after.passkey() == bench.passkey()


@pytest.mark.parametrize(
    "how",
    [
        {"passkey": None},
        {"secure": False},
        {"secure": False, "layout": 88},
        {"bonding": False},
        {"size": 7},
        {"layout": 96},
    ],
    ids=["just works", "legacy", "legacy on esp32", "no bond", "short key", "unknown record"],
)
def test_a_weak_pairing_opens_nothing_even_in_the_window(bench, tmp_path, how):
    bench.hold_button()
    phone = Phone(bench, 1).connect().pair(**{"passkey": bench.passkey(), **how})
    assert phone.key and [phone.read(BATTERY), phone.read(FIRMWARE)] == [REFUSED, REFUSED]
    assert not phone.is_served()
    bench.run(1300)
    assert not phone.handle
    assert not returns(phone, bench) and not returns(phone, started(tmp_path))


def test_a_stranger_reads_changes_and_hears_nothing_and_is_sent_away(bench):
    stranger = Phone(bench, 9).connect()
    owner = paired_phone(bench)
    bench.battery = 50
    start = bench.packet(protocol.WRITE, protocol.RECORD, b"\xa1\x62on\xf5")
    stranger.write(start)
    assert owner.is_served() and stranger.read(BATTERY) == REFUSED
    assert not bench.status()["recording"]
    bench.run(5100)
    assert stranger.handle and not stranger.heard and owner.heard == [(BATTERY, bytes([50]))]
    bench.run(2000)
    assert not stranger.handle
    owner.write(start)
    assert owner.answer() and bench.status()["recording"]


def test_strangers_cannot_keep_a_bonded_host_out(bench):
    owner = paired_phone(bench)
    owner.leave()
    bench.run(40)
    for number in range(10, 20):
        Phone(bench, number).connect()
        assert len(bench.phones) <= 2
    assert owner.connect().asked_to_encrypt and owner.encrypt().is_served()


def test_nobody_displaces_a_bond_without_the_button_and_the_passkey(bench, tmp_path):
    owners = []
    for number in (1, 2, 3):
        owners.append(paired_phone(bench, number))
    owners[-1].leave()
    for window in (False, True):
        for number, passkey in ((1, None), (1, 0), (9, None)):  # 1 has an owner's address
            bench.hold_button() if window else bench.run(40)
            Phone(bench, number).connect().pair(passkey).leave()
    after = started(tmp_path)
    assert all(returns(owner, unit) for unit in (bench, after) for owner in owners)
    owners.append(paired_phone(after, 4))
    owners[-1].leave()
    assert [returns(owner, after) for owner in owners] == [False, True, True, True]


def test_a_host_that_lost_its_key_may_pair_again(bench):
    old = paired_phone(bench)
    old.leave()
    new = paired_phone(bench)
    assert returns(new, bench) and not returns(old, bench)
    assert bench.read(protocol.DESCRIBE)["bonds"] == 1


def test_the_window_needs_the_button_and_ends_by_time_across_a_wrap_of_the_clock(tmp_path):
    bench = started(tmp_path, time_ms=2**30 - 60000)
    early = Phone(bench, 1).connect().pair(bench.passkey())
    assert early.shown is None and not early.handle
    bench.hold_button()
    bench.run(119000)
    assert bench.link.pairing()
    bench.run(1500)
    assert not bench.link.pairing()
    assert Phone(bench, 1).connect().pair(bench.passkey()).shown is None


def test_three_failures_close_the_window_and_five_retire_the_passkey(bench, tmp_path):
    passkey = bench.passkey()
    bench.hold_button()
    for _ in range(3):
        assert not Phone(bench, 1).connect().pair(0).handle
    assert Phone(bench, 1).connect().pair(passkey).shown is None
    assert paired_phone(bench).is_served(), "a success is not counted against the passkey"
    for _ in range(2):
        bench = started(tmp_path)  # cutting the power in mid-try doesn't undo the count
        assert bench.passkey() == passkey
        bench.hold_button()
        bench.event(PASSKEY, Phone(bench, 2).connect().handle, 3, 0)
        bench.run(40)
    assert started(tmp_path).passkey() != passkey


def test_only_the_cable_shows_the_passkey_or_forgets_bonds(bench, tmp_path):
    phone, passkey = paired_phone(bench), bench.passkey()
    phone.write(bench.packet(protocol.READ, protocol.DESCRIBE, b""))
    description = phone.answer()
    assert b"firmware" in description and b"passkey" not in description
    phone.write(bench.packet(protocol.WRITE, protocol.FORGET, b""))
    assert b"serial_only" in phone.answer()
    assert bench.write(protocol.FORGET) == {}
    assert not phone.is_served() and not phone.handle and bench.passkey() != passkey
    assert not returns(phone, started(tmp_path))
    assert all(phone.key not in path.read_bytes() for path in tmp_path.glob("state/*"))


def test_a_save_torn_at_any_byte_keeps_the_earlier_bonds(bench, tmp_path):
    paired_phone(bench, 1)
    assert paired_phone(bench, 2).is_served()
    folder = tmp_path / "state"
    newest = folder / f"bonds{Bonds(str(folder))['generation'] & 1}.cbor"
    whole = newest.read_bytes()
    for length in range(len(whole) + 1):
        newest.write_bytes(whole[:length])
        bonds = Bonds(str(folder))
        assert len(bonds.addresses()) == 1 + (length == len(whole))
        assert bonds["passkey"] == bench.passkey()


def test_advertisements_are_the_same_whatever_the_wearer_does(bench):
    bench.write(protocol.RECORD, on=True, subject="Ada")
    for battery in (80, 10):
        bench.battery = battery
        bench.run(6000)
        paired_phone(bench).leave()
    bench.write(protocol.RECORD, on=False)
    service = bytes.fromhex("8d53dc1d1db74cd3868b8a527460aa84")[::-1]
    expected = (b"\x02\x01\x06\x11\x07" + service, b"\x12\x09gaitbelt-0badcafe")
    assert len(bench.adverts) > 4 and set(bench.adverts) == {expected}


def test_a_silent_host_is_dropped_so_that_others_can_connect(bench):
    phone = paired_phone(bench)
    for _ in range(2):
        bench.run(290000)
        assert phone.is_served()
    bench.run(301000)
    assert not phone.handle and bench.advertising


def test_a_fault_in_the_handler_neither_opens_the_unit_nor_turns_the_handler_off(
    bench, monkeypatch
):
    phone = paired_phone(bench)
    with monkeypatch.context() as patch:
        patch.setattr(bench.link, "_handle", lambda *_: bytearray(1 << 60))
        assert phone.read(BATTERY) == REFUSED
    assert phone.is_served()


def test_bonds_of_format_1_are_read_and_newer_ones_are_left_alone(tmp_path):
    shutil.copy(FIXTURES / "bonds-1.cbor", tmp_path / "bonds0.cbor")
    bonds = Bonds(str(tmp_path))
    assert (bonds["passkey"], bonds.addresses()) == (123456, [bytes((1, 1, 2, 3, 4, 5, 0xC6))])
    bonds.save(format=2)
    with pytest.raises(OSError, match="newer firmware"):
        Bonds(str(tmp_path))
