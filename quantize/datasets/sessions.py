"""A store's labelled sessions. Only people's labels count, never a model's predictions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from host_sdk.errors import DataError
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Label, list_some
from quantize.datasets._own import gather, part
from quantize.datasets.dataset import Dataset, Walk, folded

if TYPE_CHECKING:
    from host_sdk.store import Store


def from_sessions(
    store: Store,
    session_ids: Iterable[str] | None = None,
    *,
    classes: Sequence[str] | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    """One walk for each labelled span. Labels that are not among `classes` are passed over."""
    chosen = None if session_ids is None else dict.fromkeys(session_ids)
    sessions = store.sessions() if chosen is None else [store.session(name) for name in chosen]
    wanted = None if classes is None else {folded(name) for name in classes}
    walks: list[Walk] = []
    nameless, unlabelled = [], []
    for done, session in enumerate(sessions, 1):
        spans = disjoint_spans(
            [label for label in session.labels if wanted is None or folded(label.text) in wanted]
        )
        if not spans:
            unlabelled.append(session.id)
        elif not (session.subject or "").strip():
            nameless.append(session.id)
        else:
            recording = store.recording(session.id)
            for span in spans:
                name = f"{session.id} from {span.start / recording.rate_hz:.0f} s"
                piece = part(recording, span.start, span.stop)
                walks.append(Walk(name, session.subject or "", span.text, piece))
        progress("Reading sessions", done, len(sessions))
    warnings = [
        f"Left out for want of {what}: {list_some(ids)}."
        for what, ids in (("a subject", nameless), ("a label", unlabelled))
        if ids
    ]
    if not walks:
        advice = (
            "Training needs sessions with a subject and a label; `gaitbelt sessions` sets both."
        )
        raise DataError(" ".join([*(warnings or ["There are no sessions."]), advice]))
    return gather("own sessions", walks, warnings)


def disjoint_spans(labels: Sequence[Label]) -> list[Label]:
    """Gives each sample to the shortest span that holds it, as the most specific, or the latest."""
    spans = [label for label in reversed(labels) if label.stop > label.start and label.text.strip()]
    pieces: list[Label] = []
    for start, stop in pairwise(sorted({edge for s in spans for edge in (s.start, s.stop)})):
        holding = [span for span in spans if span.start <= start and stop <= span.stop]
        if not holding:
            continue
        text = min(holding, key=lambda span: span.stop - span.start).text
        if pieces and (pieces[-1].text, pieces[-1].stop) == (text, start):
            start = pieces.pop().start
        pieces.append(Label(text, start, stop))
    return pieces
