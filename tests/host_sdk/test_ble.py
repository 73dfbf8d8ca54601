"""The SDK through unmodified bleak and a simulated radio, to the firmware on real MicroPython."""

import asyncio

import numpy as np
import pytest
from bleak import BleakClient
from smpclient import SMPClient
from smpclient.requests.image_management import ImageStatesRead
from smpclient.requests.os_management import EchoWrite
from smpclient.transport.ble import SMPBLETransport

import host_sdk
from edge import VERSION
from firmware_tools.flashing import flash_model_blocking
from host_sdk import LinkError, Samples, blocking
from host_sdk.link import ble
from tests.support.radio import Faults, Home, until
from tests.support.units import image_of, small_model, walk


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with Home(tmp_path_factory.mktemp("home")) as home:
        yield home


@pytest.fixture(scope="module")
def paired(home):
    return home.unit(replay=walk(60)).pair()


@pytest.fixture
def worn(home, paired, tmp_path):
    yield paired
    vars(home.radio.quirks).update(vars(type(home.radio.quirks)()))
    home.radio.interference = None
    home.away.clear()
    with paired.cable() as unit:
        unit.sync(tmp_path / "left over")


def watch_pieces(home):
    sizes = {"write": [], "notify": []}
    home.radio.interference = lambda kind, piece: sizes[kind].append(len(piece)) or [piece]
    return sizes


@pytest.mark.parametrize("mtu", [23, 247])
def test_nine_tenths_of_a_sync_are_the_session(home, worn, tmp_path, mtu):
    log = worn.record().read_bytes()
    home.radio.quirks.mtu, sizes = mtu, watch_pieces(home)
    home.radio.air.traffic.clear()
    with blocking.connect(ble=worn.address) as unit:
        [stored] = unit.sync(tmp_path)
    assert stored.path.read_bytes() == log and max(sizes["notify"]) == mtu - 3
    assert 0.9 <= len(log) / home.radio.air.traffic["values"] < 1


@pytest.mark.parametrize(
    ("quirks", "longest"),
    [
        ({"mtu": 247, "reported_mtu": 23}, 244),
        ({"mtu": 23, "reported_mtu": 498}, 20),
        ({"reported_mtu": 498, "longest_write": 20}, 20),
        ({"reported_mtu": 498, "longest_write": 20, "reports_long_writes": False}, 20),
    ],
)
def test_a_model_arrives_whatever_mtu_the_system_reports(home, worn, quirks, longest, request):
    vars(home.radio.quirks).update(quirks)
    sizes, model = watch_pieces(home), small_model(request.node.callspec.id)
    with blocking.connect(ble=worn.address, timeout_s=16) as unit:
        flash_model_blocking(model, unit)
        assert unit.status().model_sha256 == model.sha256
    assert max(sizes["write"]) == longest


@pytest.mark.parametrize(("mtu", "share"), [(23, 0.003), (247, 0.03)])
def test_lost_repeated_and_late_pieces_change_nothing(home, worn, tmp_path, mtu, share):
    log, model = worn.record().read_bytes(), small_model(f"at {mtu}", width=8)
    home.radio.quirks.mtu = mtu
    faults = home.radio.interference = Faults(1, share)
    with blocking.connect(ble=worn.address, timeout_s=16) as unit:
        [stored] = unit.sync(tmp_path)
        flash_model_blocking(model, unit)
        assert unit.status().model_sha256 == model.sha256
    assert stored.path.read_bytes() == log and sum(faults.counts.values()) >= 5


def test_a_sync_goes_on_when_the_wearer_walks_out_and_back(home, worn, tmp_path):
    log, notified = worn.record().read_bytes(), []

    def walk_out(kind, piece):
        notified.append(len(piece) * (kind == "notify"))
        if len(notified) == 120:
            home.away.add(worn.address)
            asyncio.get_running_loop().call_later(1.5, home.away.clear)
        return [piece]

    home.radio.interference = walk_out
    with blocking.connect(ble=worn.address) as unit:
        [stored] = unit.sync(tmp_path)
    assert stored.path.read_bytes() == log and len(notified) > 200
    assert sum(notified) < 1.2 * len(log), "it resumed, and did not start again"


def test_a_unit_that_stays_away_gives_an_error_and_keeps_its_session(
    home, worn, tmp_path, monkeypatch
):
    log = worn.record().read_bytes()
    with blocking.connect(ble=worn.address, timeout_s=3) as unit, monkeypatch.context() as patch:
        patch.setattr(ble, "FIND_S", 0.5)
        with pytest.raises(LinkError, match="Bluetooth range"):
            unit.sync(tmp_path, lambda *_: home.away.add(worn.address))
    home.away.clear()
    with blocking.connect(ble=worn.address) as unit:
        assert [stored.path.read_bytes() for stored in unit.sync(tmp_path)] == [log]


def test_live_samples_and_a_restart_work_on_a_host_that_encrypts_only_when_asked(home, worn):
    home.radio.quirks.encrypts_unasked = False
    with blocking.connect(ble=worn.address.lower()) as unit:
        unit.start_recording()
        first = next(item for item in unit.live(from_start=True) if isinstance(item, Samples))
        unit.stop_recording()
        boot = unit.status().boot
        unit.restart()
        until(lambda: unit.status().boot == boot + 1)
    assert np.array_equal(first.recording.counts(), walk(60).counts()[: len(first.recording)])


def test_bleak_reads_the_battery_and_the_device_information(worn):
    async def read():
        levels = asyncio.Queue()
        async with BleakClient(worn.address) as client:
            uuids = ("2a29", "2a24", "2a25", "2a26", "2a19")
            values = [bytes(await client.read_gatt_char(uuid)) for uuid in uuids]
            await client.start_notify("2a19", lambda _, level: levels.put_nowait(level[0]))
            worn.virtual.set_battery(64)
            return values, await asyncio.wait_for(levels.get(), 120)

    facts = ["gaitbelt", "nucleo_wb55", worn.details()["unit"], VERSION, chr(100)]
    assert asyncio.run(read()) == ([fact.encode() for fact in facts], 64)


@pytest.mark.parametrize("mtu", [23, 247])
def test_unmodified_smpclient_echoes_uploads_and_downloads(home, worn, mtu):
    home.radio.quirks.mtu = mtu
    with worn.cable() as unit:
        unit.start_recording()
        unit.wait_for_samples(1)
        name = f"sessions/{unit.stop_recording()}.gblog"
    image, _ = image_of(small_model(f"by smpclient at {mtu}"))

    async def talk():
        async with SMPClient(SMPBLETransport(), worn.address, timeout_s=60) as client:
            assert (await client.request(EchoWrite(d="hello"))).r == "hello"
            assert [offset async for offset in client.upload(image)][-1] == len(image)
            assert (await client.request(ImageStatesRead())).images[-1].hash in image
            return await client.download_file("/" + name)

    assert asyncio.run(talk()) == (worn.virtual.state / name).read_bytes()


def test_a_connection_that_a_killed_program_left_is_found_and_used(home, worn):
    async def scan_and_connect():
        async with BleakClient(worn.address):
            [found] = await host_sdk.scan(0.2)
            async with host_sdk.connect(found.port, ble=found.ble) as unit:
                return found.paired, unit.info.board

    assert asyncio.run(scan_and_connect()) == (True, "nucleo_wb55")
