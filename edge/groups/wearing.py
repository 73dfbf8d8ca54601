"""Our commands for status, recording and labels."""

from edge import protocol
from edge.protocol import Refusal, field

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Link
    from edge.unit import Unit

    Body = dict[str, Any]


def handlers() -> "dict[int, tuple[Any, Any]]":
    return {
        protocol.STATUS: (_status, None),
        protocol.RECORD: (None, _record),
        protocol.LABEL: (None, _label),
    }


def _status(unit: "Unit", request: "Body", link: "Link") -> "Body":
    recorder, model = unit.recorder, unit.sampler.model
    log = recorder.log
    return {
        "recording": bool(log),
        "session": log and log.session_id,
        "samples": unit.sampler.index if log else 0,
        "subject": recorder.subject if log else None,
        "labels": list(recorder.open_labels),
        "waiting": unit.sessions.count - bool(log),
        "model": model and model.about(bool(request.get("scoring"))),
        "walking": bool(log and unit.sampler.wear.walking),
        "faults": unit.faults(),
        "battery": unit.panel.battery,
        "locked": bool(unit.state["key"]),
        "crash": unit.state["crash"],
        "boot": unit.state["boot"],
        "uptime_ms": unit.clock.uptime_ms(),
        "unix_ms": unit.clock.unix_ms(),
        "diagnostics": unit.board.diagnostics() if request.get("diagnostics") else {},
    }


def _record(unit: "Unit", request: "Body", link: "Link") -> "Body":
    recorder = unit.recorder
    subject, label = field(request, "subject", str, None), field(request, "label", str, None)
    subject, label = subject and subject.strip(), label and label.strip()
    if field(request, "on", bool):
        if recorder.log:
            raise Refusal(protocol.BAD_STATE, "already_recording")
        if recorder.wanted:  # it is only paused, and will resume by itself
            raise Refusal(protocol.BAD_STATE, recorder.obstacle)
        recorder.start(subject, [label] if label else [])
        if not recorder.log:
            recorder.stop()
            raise Refusal(protocol.BAD_STATE, recorder.obstacle)
        return {"session": recorder.log.session_id, "samples": 0}
    if not recorder.wanted:
        raise Refusal(protocol.BAD_STATE, "not_recording")
    log = recorder.log
    recorder.stop(subject, label)
    return {"session": log and log.session_id, "samples": unit.sampler.index if log else 0}


def _label(unit: "Unit", request: "Body", link: "Link") -> "Body":
    recorder, now = unit.recorder, unit.sampler.index
    text, action = field(request, "text", str), field(request, "action", str, "span")
    start = field(request, "start", int, now)
    stop = field(request, "stop", int, now)
    logging = bool(recorder.log)
    if not logging and not (recorder.wanted and action == "end"):
        raise Refusal(protocol.BAD_STATE, "not_recording")
    if not text.strip() or not start <= stop <= now or action not in ("span", "begin", "end"):
        raise Refusal(protocol.INVALID, "bad_label: %d samples are recorded" % now)
    if action == "begin":
        start, stop = recorder.begin_label(text, start), None
    elif action == "end":
        start = recorder.end_label(text, stop)
    else:
        recorder.add_label(text, start, stop)
    if logging and not recorder.log:
        raise Refusal(protocol.FAILED, recorder.obstacle)
    return {"start": start, "stop": stop}
