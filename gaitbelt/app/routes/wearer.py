"""The wearer's page is told nothing of models, predictions or labels."""

from collections.abc import Awaitable
from datetime import date, datetime, time, timedelta

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gaitbelt.app import measures, simulated
from gaitbelt.app.exchange import answer, body
from gaitbelt.app.timeline import local_start, sessions_around
from gaitbelt.app.wording import fault_for_wearer, for_wearer
from gaitbelt.app.workspace import Workspace, workspace_of
from host_sdk import LinkError, StoredSession, UnitError, UsageError

_MOMENTS = ("medication", "stumble", "freeze", "other")
_NOT_SAVED = "Recordings can't be saved to this computer just now. They are safe on the unit."


async def _state(request: Request) -> Response:
    station = workspace_of(request).station
    station.watch()
    status, unit = station.status, station.unit
    advice = [fault_for_wearer(fault) for fault in status.faults] if status else []
    if station.trouble:
        advice.append(for_wearer(station.trouble))
    elif station.sync_trouble:
        advice.append(_NOT_SAVED)
    return answer(
        {
            "chosen": bool(station.link or station.work),
            "simulated": bool(station.show),
            "connected": bool(status),
            "lost": bool(station.trouble),
            "battery": status and status.battery_percent,
            "battery_low": bool(status and {"battery_low", "battery_empty"} & {*status.faults}),
            "recording": bool(status and status.recording),
            "paused": bool(status and not status.recording and _is_blocked(status.faults)),
            "recorded_s": status.samples / unit.info.rate_hz if status and unit else 0,
            "waiting": status.sessions_waiting if status else 0,
            "saving": bool(station.work and station.work.kind == "syncing"),
            "advice": list(dict.fromkeys(advice)),
        }
    )


def _is_blocked(faults: tuple[str, ...]) -> bool:
    return bool({"battery_empty", "storage_full", "storage_failed"} & {*faults})


def _today(request: Request) -> Response:
    workspace, today = workspace_of(request), date.today()
    midnight = datetime.combine(today, time())
    ends = {
        entry.id: (entry, start + timedelta(seconds=entry.duration_s))
        for entry in _sessions_of_the_wearer(workspace)
        if (start := local_start(entry))
    }
    todays = [(entry, end) for entry, end in ends.values() if end > midnight]
    found = measures.measure_some(workspace.store, [entry for entry, _ in todays])
    day = measures.by_day(found.facts).get(today.isoformat())
    return answer(
        {
            "walking": day and {name: day[name] for name in measures.TOTALS},
            "until": max(
                (f"{end:%H:%M}" for _, end in todays if end.date() == today), default=None
            ),
            "simulated": any(simulated.is_simulated(entry) for entry, _ in todays),
            "pending": found.pending,
        }
    )


def _sessions_of_the_wearer(workspace: Workspace) -> list[StoredSession]:
    """A clinic's unit passes between people. The wearer is whom it records, or last recorded."""
    store, unit, status = workspace.store, workspace.station.unit, workspace.station.status
    if status and status.subject:
        return store.sessions(status.subject)
    worn = [
        entry
        for entry in store.sessions()
        if entry.unit_id
        and (not unit or entry.unit_id == unit.info.unit_id)
        and not (status and status.recording and entry.subject)
    ]
    return sessions_around(store, worn[-1].id, "person") if worn else []


async def _start(request: Request) -> Response:
    return await _plainly(workspace_of(request).station.start())


async def _stop(request: Request) -> Response:
    return await _plainly(workspace_of(request).station.stop())


async def _mark(request: Request) -> Response:
    moment = (await body(request)).text("moment")
    if moment not in _MOMENTS:
        raise UsageError(f"Mark one of {', '.join(_MOMENTS)}.")
    return await _plainly(workspace_of(request).station.mark(moment))


async def _try_out(request: Request) -> Response:
    show = simulated.simulated_walk("normal", "insoles", 0)
    return await _plainly(workspace_of(request).station.simulate(show))


async def _plainly(action: Awaitable[object]) -> Response:
    try:
        await action
    except (LinkError, UnitError) as error:
        return answer({"error": for_wearer(error)}, 409)
    return answer()


ROUTES = [
    Route("/api/wearer", _state),
    Route("/api/wearer/today", _today),
    Route("/api/wearer/start", _start, methods=["POST"]),
    Route("/api/wearer/stop", _stop, methods=["POST"]),
    Route("/api/wearer/mark", _mark, methods=["POST"]),
    Route("/api/wearer/simulate", _try_out, methods=["POST"]),
]
