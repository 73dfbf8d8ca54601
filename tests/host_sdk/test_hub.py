"""The home hub, with several units on real MicroPython coming and going."""

import asyncio
import contextlib
import shutil

import pytest

import host_sdk
from host_sdk import hub
from host_sdk.link import ble
from tests.support.radio import PATIENCE_S, Home, Worn
from tests.support.units import walk


@pytest.fixture
def home(tmp_path):
    with Home(tmp_path) as home:
        yield home


async def next_visits(visits, *wanted):
    """Wait for one without an error to each of these units."""
    seen = []
    async with asyncio.timeout(PATIENCE_S):
        while not {worn.address for worn in wanted} <= {v.ble for v in seen if not v.error}:
            seen.append(await anext(visits))
    return seen


def test_units_are_synced_together_as_they_come_and_go(home, monkeypatch):
    with home.virtual("forgetful") as virtual:
        Worn(virtual).pair()
    shutil.rmtree(virtual.state / "state")
    forgetful, neighbour = home.unit("forgetful"), home.unit("neighbour")
    stays, leaves, late = (home.unit(name, replay=walk(60)).pair() for name in "abc")
    logs = {worn: worn.record().read_bytes() for worn in (stays, leaves, late)}
    home.away.add(late.address)
    monkeypatch.setattr(ble, "FIND_S", 3)
    at_once, has_left = set(), []

    def progress(task, done, total):
        at_once.add(tuple(map(home.connections, (stays, leaves, neighbour))))
        if task.endswith(leaves.address[6:].replace(":", "").lower()) and not has_left:
            has_left.append(done < total)
            home.away.add(leaves.address)

    async def be_the_hub():
        watching = host_sdk.watch(home.folder / "store", timeout_s=4, progress=progress)
        async with contextlib.aclosing(watching) as visits, asyncio.timeout(2 * PATIENCE_S):
            seen = await next_visits(visits, stays)
            while not {leaves.address, forgetful.address} <= {v.ble for v in seen if v.error}:
                seen.append(await anext(visits))
            home.away.clear()
            return seen + await next_visits(visits, leaves, late)

    seen = asyncio.run(be_the_hub())
    synced = [(visit.ble, stored.path.read_bytes()) for visit in seen for stored in visit.sessions]
    assert sorted(synced) == sorted((worn.address, log) for worn, log in logs.items())
    assert has_left == [True] and (1, 1, 0) in at_once
    assert [visit.ble for visit in seen if not visit.error].count(stays.address) == 1
    assert neighbour.address not in {visit.ble for visit in seen}
    assert not any(map(home.connections, logs))


def test_a_unit_is_left_alone_until_it_has_been_away_or_its_time_has_come(home, monkeypatch):
    worn = home.unit().pair()

    async def be_the_hub():
        async with contextlib.aclosing(host_sdk.watch(home.folder / "store")) as visits:
            assert not (await anext(visits)).sessions
            log = await asyncio.to_thread(worn.record)
            home.radio.air.traffic.clear()
            await asyncio.sleep(1)
            assert not home.radio.air.traffic and log.exists()
            home.away.add(worn.address)
            monkeypatch.setattr(hub, "_AWAY_S", 1)
            await asyncio.sleep(1.5)
            home.away.clear()
            assert len((await next_visits(visits, worn))[-1].sessions) == 1
        monkeypatch.setattr(hub, "_AWAY_S", PATIENCE_S)
        async with contextlib.aclosing(
            host_sdk.watch(home.folder / "store", every_s=0.5)
        ) as visits:
            await anext(visits)
            await asyncio.to_thread(worn.record)
            while not (await anext(visits)).sessions:
                pass

    asyncio.run(be_the_hub())
    assert len(host_sdk.Store(home.folder / "store").sessions()) == 2
