"""Choosing a unit, and recording with it."""

from dataclasses import asdict

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

import host_sdk
from gaitbelt.app import simulated
from gaitbelt.app.exchange import answer, body, query
from gaitbelt.app.station import Link
from gaitbelt.app.wording import for_staff
from gaitbelt.app.workspace import workspace_of
from host_sdk import UsageError


async def _state(request: Request) -> Response:
    station = workspace_of(request).station
    station.watch()
    link, show, unit, status = station.link, station.show, station.unit, station.status
    trouble = station.trouble or station.sync_trouble
    state = {
        "address": link and (link.port or link.ble),
        "simulated": show and {"title": show.title, "person": show.subject, "kg": show.mass_kg},
        "trouble": trouble and for_staff(trouble),
        "work": station.work and asdict(station.work),
        "unit": None,
    }
    if unit and status:
        state["unit"] = {
            "id": unit.info.unit_id,
            "board": unit.info.board,
            "rate_hz": unit.info.rate_hz,
            "can_calibrate": any(channel.unit == "N" for channel in unit.info.channels)
            and bool(not show or show.mass_kg),
            "battery": status.battery_percent,
            "recording": status.recording,
            "recorded_s": status.samples / unit.info.rate_hz,
            "person": status.subject,
            "labels": status.labels,
            "model": status.model,
            "waiting": status.sessions_waiting,
            "advice": [host_sdk.advice(fault) for fault in status.faults],
        }
    return answer(state)


async def _live(request: Request) -> Response:
    station, asked = workspace_of(request).station, query(request)
    station.watch(live=True)
    return answer(station.feed.since(int(asked.number("take")), int(asked.number("after"))))


async def _scan(request: Request) -> Response:
    found, units = workspace_of(request).found, await host_sdk.scan()
    found.clear()
    found.update({str(unit.port or unit.ble): unit for unit in units})
    offers = [
        {"address": address, "name": unit.name, "paired": unit.paired is not False}
        for address, unit in found.items()
    ]
    return answer({"units": offers})


async def _connect(request: Request) -> Response:
    workspace, asked = workspace_of(request), await body(request)
    unit = workspace.found.get(asked.exact_text("address"))  # so a page can't name just any file
    if not unit:
        raise UsageError("No unit was found at that address. Look for units again.")
    if unit.ble and not unit.paired:
        await host_sdk.pair(unit.ble, asked.optional_text("passkey"))
    await workspace.station.use(Link(unit.port, unit.ble))
    return answer()


async def _disconnect(request: Request) -> Response:
    await workspace_of(request).station.use(None)
    return answer()


async def _simulate(request: Request) -> Response:
    workspace, asked = workspace_of(request), await body(request)
    if asked.has("session"):
        entry = workspace.store.session(asked.exact_text("session"))
        show = simulated.stored_session(workspace.store, entry)
    else:
        person = int(asked.number("person"))
        show = simulated.simulated_walk(asked.text("gait"), asked.text("sensors"), person)
    await workspace.station.simulate(show)
    return answer()


async def _calibrate(request: Request) -> Response:
    found = await workspace_of(request).station.calibrate((await body(request)).number("weight"))
    return answer({side: asdict(insole) for side, insole in found.items()})


async def _start(request: Request) -> Response:
    asked, station = await body(request), workspace_of(request).station
    session = await station.start(asked.optional_text("person"), asked.optional_text("label"))
    return answer({"session": session})


async def _stop(request: Request) -> Response:
    station = workspace_of(request).station
    session = await station.stop()
    await station.sync()
    return answer({"session": session})


async def _mark(request: Request) -> Response:
    await workspace_of(request).station.mark((await body(request)).text("note"))
    return answer()


ROUTES = [
    Route("/api/unit", _state),
    Route("/api/unit/live", _live),
    Route("/api/unit/scan", _scan, methods=["POST"]),
    Route("/api/unit/connect", _connect, methods=["POST"]),
    Route("/api/unit/disconnect", _disconnect, methods=["POST"]),
    Route("/api/unit/simulate", _simulate, methods=["POST"]),
    Route("/api/unit/calibrate", _calibrate, methods=["POST"]),
    Route("/api/unit/start", _start, methods=["POST"]),
    Route("/api/unit/stop", _stop, methods=["POST"]),
    Route("/api/unit/mark", _mark, methods=["POST"]),
]
