"""Pairing over the simulated radio, where Bumble runs the real pairing protocol."""

import asyncio
import contextlib
import shutil
from pathlib import Path

import pytest

from edge.ble.packets import SMP_CHARACTERISTIC
from host_sdk import LinkError, NotPairedError, StoreError, UsageError, blocking
from host_sdk.known_units import known_units
from tests.support.radio import PATIENCE_S, Home, Worn, until

START_RECORDING = bytes.fromhex("0a00000500400103a1626f6ef5")


@pytest.fixture
def home(tmp_path):
    with Home(tmp_path) as home:
        yield home


def test_pairing_needs_the_button_and_the_passkey_and_outlasts_a_power_cut(home):
    with home.virtual("unit") as virtual:
        worn = Worn(virtual)
        passkey = worn.details()["passkey"]
        with (
            pytest.raises(NotPairedError, match="gaitbelt pair"),
            blocking.connect(ble=worn.address),
        ):
            pass
        with pytest.raises(NotPairedError, match="not open for pairing"):
            blocking.pair(worn.address, passkey)
        worn.hold_button()
        with pytest.raises(NotPairedError, match="refused the passkey"):
            blocking.pair(worn.address, int(passkey) % 999998 + 1)
        assert not known_units()
        found = blocking.pair(worn.details()["unit"], f"{passkey[:3]} {passkey[3:]}")
        assert known_units() == {worn.address: found.name} and not worn.details()["pairing"]
    home.unit("unit")
    assert blocking.pair(worn.address).paired, "a bond that works needs no passkey"
    with blocking.connect(ble=found.name) as unit:
        assert unit.status().boot == 2 and "passkey" not in unit.info.details


def test_a_unit_that_lost_its_bonds_says_so_and_pairs_again(home):
    with home.virtual("unit") as virtual:
        Worn(virtual).pair()
    shutil.rmtree(virtual.state / "state")
    worn = home.unit("unit")
    with pytest.raises(LinkError, match="forgotten this"), blocking.connect(ble=worn.address):
        pass
    with blocking.connect(ble=worn.pair().address) as unit:
        assert not unit.status().recording


async def visit(home, worn, address, passkey=None, pairs=True, secure=True):
    """Another computer pairs, starts a recording and reads the battery. Returns what worked."""
    from bumble import core, device, hci, pairing

    from firmware_tools.virtual.radio.air import Station

    class Delegate(pairing.PairingDelegate):
        async def get_number(self):
            return int(passkey)

    async def read_and_write(connection):
        peer = device.Peer(connection)
        found = [
            await service.discover_characteristics() for service in await peer.discover_services()
        ]
        by_uuid = {each.uuid: each for listed in found for each in listed}
        if pairs:
            await connection.pair()
            achieved.append("paired")
        await by_uuid[core.UUID(SMP_CHARACTERISTIC)].write_value(START_RECORDING)
        achieved.append(await by_uuid[core.UUID("2A19")].read_value())

    air, achieved = home.radio.air, []
    usual, station = air.stations.get(address), Station(air, address)
    io = Delegate.KEYBOARD_INPUT_ONLY if passkey else Delegate.NO_OUTPUT_NO_INPUT
    station.device.pairing_config_factory = lambda _: pairing.PairingConfig(
        sc=secure, delegate=Delegate(io), identity_address_type=1
    )
    await station.device.power_on()
    connection = await station.device.connect(hci.Address(worn.address), timeout=PATIENCE_S)
    with contextlib.suppress(core.ProtocolError, asyncio.CancelledError):
        await connection.cancel_on_disconnection(read_and_write(connection))
    station.switch_off()
    air.stations.update({address: usual} if usual else {})
    return achieved


def test_only_secure_connections_with_the_passkey_open_the_unit_to_another_computer(home):
    worn = home.unit().pair()
    ours, other = home.radio.adapter.values["Address"], "C0:00:00:00:00:09"
    worn.hold_button()
    passkey = worn.details()["passkey"]
    for address, how in [
        (other, {"pairs": False}),
        (other, {}),
        (ours, {}),
        (other, {"passkey": passkey, "secure": False}),
    ]:
        achieved = home.radio.run(visit(home, worn, address, **how))
        assert achieved == ["paired"] * how.get("pairs", True), "the stack pairs, to no avail"
        until(lambda: not home.connections(worn))
    with blocking.connect(ble=worn.address) as unit:
        assert not unit.status().recording and worn.details()["bonds"] == 1
    assert home.radio.run(visit(home, worn, other, passkey)) == ["paired", bytes([100])]
    with worn.cable() as unit:
        assert unit.status().recording and unit.info.details["bonds"] == 2


@pytest.mark.parametrize("passkey", ["12345", "1234567", "abcdef", "", -1, 10**6, "١٢٣٤٥٦"])
def test_a_passkey_has_six_digits(passkey):
    with pytest.raises(UsageError, match="six digits"):
        blocking.pair("C0:00:00:00:00:00", passkey)


def test_the_list_of_paired_units_is_read_and_a_newer_or_broken_one_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITBELT_CONFIG", str(tmp_path))
    text = (Path(__file__).parents[1] / "fixtures" / "units-1.json").read_text()
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        (tmp_path / "units.json").write_text(text, encoding=encoding)
        assert known_units() == {"C6:42:0B:AD:CA:FE": "gaitbelt-0badcafe"}
    for content, message in (('{"format": 2}', "newer"), ("[]", "Delete it"), ("", "Delete it")):
        (tmp_path / "units.json").write_text(content)
        with pytest.raises(StoreError, match=message):
            known_units()
