"""The store: its sessions, their timeline and labels, trends and reports."""

import asyncio
import threading
from collections import Counter
from datetime import datetime, time
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from gaitbelt.app import importing, library, measures, timeline
from gaitbelt.app.exchange import Fields, answer, body, limited, query
from gaitbelt.app.simulated import is_simulated
from gaitbelt.app.workspace import workspace_of
from host_sdk import Label, StoredSession, UsageError

_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none';"
    " base-uri 'none'; form-action 'none'"
)
_drawing = threading.Lock()  # Matplotlib's fonts can't be shared between threads


def _sessions(request: Request) -> Response:
    return answer({"sessions": list(map(_about, workspace_of(request).store.sessions()))})


def _about(entry: StoredSession) -> dict[str, Any]:
    start, labelled_s = timeline.local_start(entry), Counter[str]()
    for label in entry.labels:
        labelled_s[label.text] += label.stop - label.start
    return {
        "id": entry.id,
        "person": entry.subject,
        "start": start and start.isoformat(timespec="seconds"),
        "duration_s": entry.duration_s,
        "unit": entry.unit_id,
        "simulated": is_simulated(entry),
        "labels": [text for text, samples in labelled_s.most_common() if samples],
    }


def _chosen(request: Request, asked: Fields) -> list[StoredSession]:
    store = workspace_of(request).store
    return timeline.sessions_around(store, asked.exact_text("session"), asked.text("span"))


def _timeline(request: Request) -> Response:
    store, asked = workspace_of(request).store, query(request)
    parts = timeline.lay_out(_chosen(request, asked))
    model = library.find(store, asked.exact_text("model")) if asked.has("model") else None
    times = (asked.number("from_s"), asked.number("to_s")) if asked.has("to_s") else (0, 0)
    start = timeline.local_start(parts[0].entry)
    whole = {
        "length_s": parts[-1].end_s,
        "clock_s": start and (start - datetime.combine(start, time())).total_seconds(),
    }
    return answer(whole | timeline.view(store, parts, times[0], times[1], model))


def _measures(request: Request) -> Response:
    entries = _chosen(request, query(request))
    found = measures.measure_some(workspace_of(request).store, entries)
    summaries = [facts["summary"] for facts in found.facts if facts["summary"]]
    return answer(
        {
            "summary": measures.combined(summaries) if summaries else None,
            "days": list(measures.by_day(found.facts).items()),
            "notes": measures.notes_on(found.facts),
            "sessions": len(entries),
            "pending": found.pending,
            "undated": sum(not entry.start_time for entry in entries),
            "simulated": any(map(is_simulated, entries)),
        }
    )


async def _add_label(request: Request) -> Response:
    workspace, asked = workspace_of(request), await body(request)
    text, from_s, to_s = asked.text("label"), asked.number("from_s"), asked.number("to_s")
    timeline.add_label(
        workspace.store, timeline.lay_out(_chosen(request, asked)), text, from_s, to_s
    )
    return answer()


async def _remove_label(request: Request) -> Response:
    store, asked = workspace_of(request).store, await body(request)
    entry = store.session(asked.exact_text("session"))
    gone = Label(asked.exact_text("text"), int(asked.number("start")), int(asked.number("stop")))
    store.set_labels(entry.id, [label for label in entry.labels if label != gone])
    return answer()


async def _set_person(request: Request) -> Response:
    store, asked = workspace_of(request).store, await body(request)
    store.set_subject(asked.exact_text("session"), asked.optional_text("person"))
    return answer()


async def _delete(request: Request) -> Response:
    session = (await body(request)).exact_text("session")
    await asyncio.to_thread(workspace_of(request).store.delete, session)
    return answer()


async def _import(request: Request) -> Response:
    asked, given = query(request), request.query_params
    sizes = [int(Fields({"size": size}).number("size")) for size in given.getlist("size")]
    if len(sizes) != len(given.getlist("name")):
        raise UsageError("Each file needs a name and a size. Reload the page.")
    options = importing.reading_options(given.get("options", ""))
    if asked.has("rate"):
        options["rate_hz"] = asked.number("rate")
    entry, warnings = await importing.import_upload(
        workspace_of(request).store,
        list(zip(given.getlist("name"), sizes, strict=True)),
        limited(request, importing.MOST_BYTES),
        asked.optional_text("person"),
        options,
    )
    return answer({"session": entry.id, "warnings": warnings})


def _report(request: Request) -> Response:
    from gaitbelt.report import render_report

    store, asked = workspace_of(request).store, query(request)
    sessions = [store.read(entry) for entry in _chosen(request, asked)]
    model = library.find(store, asked.exact_text("model")) if asked.has("model") else None
    with _drawing:
        page = render_report(sessions, model=model).encode(errors="replace")
    return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})


# Edits run on the event loop, so that two of them can't undo one another.
ROUTES = [
    Route("/api/sessions", _sessions),
    Route("/api/sessions/import", _import, methods=["POST"]),
    Route("/api/sessions/person", _set_person, methods=["POST"]),
    Route("/api/sessions/delete", _delete, methods=["POST"]),
    Route("/api/timeline", _timeline),
    Route("/api/measures", _measures),
    Route("/api/labels/add", _add_label, methods=["POST"]),
    Route("/api/labels/remove", _remove_label, methods=["POST"]),
    Route("/report", _report),
]
