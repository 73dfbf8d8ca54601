"""Stored sessions as commands print them."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from gaitbelt import terminal
from host_sdk.recording import list_some
from host_sdk.store import StoredSession


def session_json(session: StoredSession) -> dict[str, Any]:
    """`labels` has the distinct texts, and `spans` where each applies, in samples."""
    spans = [asdict(label) for label in session.labels]
    return {**asdict(session), "labels": _texts(session), "spans": spans}


def print_sessions(sessions: Iterable[StoredSession]) -> None:
    rows = [
        (
            session.id,
            session.subject,
            f"{session.start_time:%Y-%m-%d %H:%M}" if session.start_time else "unknown",
            terminal.duration(session.duration_s),
            list_some(_texts(session)),
        )
        for session in sessions
    ]
    terminal.print_table(("session", "subject", "started", "length", "labels"), rows)


def _texts(session: StoredSession) -> list[str]:
    return list(dict.fromkeys(label.text for label in session.labels))
