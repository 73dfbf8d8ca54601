"""One printable HTML page, with nothing to load, about a session or a period."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import jinja2

from edge import VERSION
from gaitbelt.report import figures
from gaitbelt.report.classification import classification_of
from gaitbelt.report.period import Period, measure_period
from gaitbelt.terminal import duration, percent
from host_sdk.errors import UsageError
from host_sdk.files.writers import write_whole
from host_sdk.model import Model
from host_sdk.progress import Progress, no_progress
from host_sdk.session import Session
from host_sdk.store.private import FILE_MODE

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(duration=duration, percent=percent)


def render_report(
    sessions: Sequence[Session],
    *,
    model: Model | None = None,
    height_m: float | None = None,
    progress: Progress = no_progress,
) -> str:
    """With `model`, the sessions are classified anew; without, the unit's predictions are shown."""
    if not sessions:
        raise UsageError("There is no session to report on. `gaitbelt sessions` lists a store's.")
    subjects = sorted({session.subject for session in sessions if session.subject})
    if len(subjects) > 1:
        raise UsageError(f"These are of {' and '.join(subjects)}. Choose one with --subject.")
    period: Period = measure_period(sessions, height_m, progress)
    classification = classification_of(sessions, model, progress)
    return _TEMPLATES.get_template("page.html").render(
        subject=subjects[0] if subjects else None,
        sessions=sessions,
        period=period,
        classification=classification,
        figures=figures,
        sources={session.source for session in sessions},
        made=datetime.now().astimezone(),
        version=VERSION,
    )


def save_report(page: str, path: Path) -> None:
    def write(scratch: Path) -> None:
        scratch.touch(FILE_MODE)
        scratch.write_text(page, encoding="utf-8", errors="replace")

    write_whole([path], write)
