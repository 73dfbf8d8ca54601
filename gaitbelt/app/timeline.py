"""One session, or a person's day of them, on one axis of seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from gaitbelt.app.cache import Derived
from gaitbelt.app.exchange import listed
from gaitbelt.app.measures import known_measures
from gaitbelt.app.overview import envelope, overview, traces_in
from gaitbelt.app.predictions import classified, runs_in
from host_sdk import Label, Model, Store, StoredSession, UsageError

_BINS = 1200  # about one a pixel
_MOST_SINGLE_STEPS = 300
_MOST_RUNS = 300
_BARS = 150
_SHORTEST_STEP_BAR_S = 10  # in a shorter one, a step more or less looks like a change of pace
_SHORTEST_BREAK_S = 1.0


@dataclass(frozen=True)
class Part:
    entry: StoredSession
    offset_s: float

    @property
    def end_s(self) -> float:
        return self.offset_s + self.entry.duration_s

    def time_s(self, sample: Any) -> Any:
        return self.offset_s + sample / self.entry.rate_hz

    def sample(self, time_s: float) -> int:
        return round(
            (min(max(time_s, self.offset_s), self.end_s) - self.offset_s) * self.entry.rate_hz
        )


def local_start(entry: StoredSession) -> datetime | None:
    """On the wearer's clock, which is this computer's where the session knows only UTC."""
    start = entry.start_time
    if start and start.tzinfo and not start.utcoffset():
        start = start.astimezone()
    return start and start.replace(tzinfo=None)


def sessions_around(store: Store, session_id: str, span: str) -> list[StoredSession]:
    """The "session" itself, or all of that person's on that "day", or all of that "person"."""
    entry = store.session(session_id)
    if span not in ("session", "day", "person"):
        raise UsageError("Choose a session, its day or its person.")
    day = local_start(entry)
    if span == "session" or (span == "day" and not day):
        return [entry]
    # Files that name nobody may each be of someone else.
    theirs = [
        other
        for other in store.sessions()
        if other.id == entry.id
        or (other.subject == entry.subject and entry.subject)
        or (
            not (other.subject or entry.subject)
            and entry.unit_id
            and other.unit_id == entry.unit_id
        )
    ]
    if span == "person" or not day:
        return theirs
    return [one for one in theirs if (start := local_start(one)) and start.date() == day.date()]


def lay_out(entries: Sequence[StoredSession]) -> list[Part]:
    """By the clock, except that no session begins before the last has ended."""
    parts: list[Part] = []
    first = local_start(entries[0])
    for entry in entries:
        start, earliest_s = local_start(entry), parts[-1].end_s if parts else 0.0
        by_clock_s = (start - first).total_seconds() if start and first else 0.0
        is_break = by_clock_s >= earliest_s + _SHORTEST_BREAK_S
        parts.append(Part(entry, by_clock_s if is_break else earliest_s))
    return parts


def add_label(store: Store, parts: Sequence[Part], text: str, from_s: float, to_s: float) -> None:
    """A span that covers several sessions becomes a label in each."""
    labels = [
        (part.entry, Label(text, part.sample(from_s), part.sample(to_s)))
        for part in parts
        if part.sample(from_s) < part.sample(to_s) or part.offset_s <= from_s == to_s <= part.end_s
    ]
    if not labels:
        raise UsageError("Nothing was recorded in that span. Choose one that ends after it starts.")
    for entry, label in labels:
        if label not in entry.labels:
            store.set_labels(entry.id, [*entry.labels, label])


def view(
    store: Store, parts: Sequence[Part], from_s: float, to_s: float, model: Model | None
) -> dict[str, Any]:
    """All that lies between two times. With a `model`, its predictions replace the unit's."""
    from_s, to_s = max(from_s, 0.0), min(to_s, parts[-1].end_s)
    if to_s <= from_s:
        from_s, to_s = 0.0, max(parts[-1].end_s, 1.0)
    traces: dict[tuple[str, ...], dict[str, Any]] = {}
    steps, sides, runs, warnings = [np.zeros(0)], [np.zeros(0)], [], []
    gaps = [[one.end_s, next_.offset_s] for one, next_ in pairwise(parts)]
    for part in parts:
        start, stop = part.sample(from_s), part.sample(to_s)
        if start == stop:
            continue
        kept = overview(store, part.entry)
        width = math.ceil((to_s - from_s) * part.entry.rate_hz / _BINS)
        _add_traces(traces, store, part, kept, start, min(stop + 1, part.entry.samples), width)
        gaps += part.time_s(kept.arrays["gaps"]).tolist()
        counted = kept if part.entry.unit_id else known_measures(part.entry)
        if counted and "steps" in counted.arrays:
            steps.append(part.time_s(counted.arrays["steps"]))
            sides.append(counted.arrays["sides"])
        decided = classified(store, part.entry, model) if model else kept
        warnings += [*kept.facts["warnings"], *decided.facts["warnings"]]
        runs += [
            {
                "model": run.model,
                "text": run.text,
                "from_s": part.time_s(run.start),
                "to_s": part.time_s(run.stop),
                "probability": round(run.probability, 3),
                "accepted": Label(run.text, run.start, run.stop) in labels,
            }
            for labels in [set(part.entry.labels)]
            for run in runs_in(decided, start, stop)
        ]
    return {
        "from_s": from_s,
        "to_s": to_s,
        "traces": list(traces.values()),
        "labels": _labels(parts, from_s, to_s),
        "predictions": runs[:_MOST_RUNS],
        "prediction_count": len(runs),
        "prediction_shares": _shares(runs, from_s, to_s) if len(runs) > _MOST_RUNS else None,
        "steps": _steps(np.concatenate(steps), np.concatenate(sides), from_s, to_s),
        "gaps": _merged(gaps, from_s, to_s),
        "warnings": list(dict.fromkeys(warnings)),
    }


def _add_traces(
    traces: dict[tuple[str, ...], dict[str, Any]],
    store: Store,
    part: Part,
    kept: Derived,
    start: int,
    stop: int,
    width: int,
) -> None:
    """A line through each bin's minimum and maximum, broken where a session ends."""
    middles, low, high = envelope(store, part.entry, kept, start, stop, width)
    times = listed(part.time_s(middles if width == 1 else middles.repeat(2)), 4)
    for column, trace in enumerate(traces_in(kept)):
        values = np.column_stack([low[:, column], high[:, column]])
        values[1::2] = values[1::2, ::-1]  # up, then down, which halves the line's length
        line = traces.setdefault((trace.lane, trace.unit, trace.name), trace.about())
        line["x"] = [*line.get("x", ()), *times, None]
        line["y"] = [*line.get("y", ()), *listed(values[:, 0] if width == 1 else values.flat), None]


def _labels(parts: Sequence[Part], from_s: float, to_s: float) -> list[dict[str, Any]]:
    return [
        {
            "text": label.text,
            "from_s": part.time_s(label.start),
            "to_s": part.time_s(label.stop),
            "session": part.entry.id,
            "start": label.start,
            "stop": label.stop,
        }
        for part in parts
        for label in part.entry.labels
        if part.time_s(label.start) <= to_s and part.time_s(label.stop) >= from_s
    ]


def _steps(times: np.ndarray, sides: np.ndarray, from_s: float, to_s: float) -> dict[str, Any]:
    inside = (from_s <= times) & (times <= to_s)
    if inside.sum() <= _MOST_SINGLE_STEPS:
        return {"by_side": [listed(times[inside & (sides == side)]) for side in range(3)]}
    bars = min(_BARS, math.ceil((to_s - from_s) / _SHORTEST_STEP_BAR_S))
    counts, edges = np.histogram(times, bars, (from_s, to_s))
    bin_s = edges[1] - edges[0]
    return {"x": listed(edges[:-1] + bin_s / 2), "per_min": listed(counts * 60 / bin_s, 0)}


def _shares(runs: list[dict[str, Any]], from_s: float, to_s: float) -> dict[str, Any]:
    """How much of each bar's time went to each class. Runs this thin would hide one another."""
    edges, classes = np.linspace(from_s, to_s, _BARS + 1), []
    for text in dict.fromkeys(run["text"] for run in runs):
        starts, stops = np.array([(r["from_s"], r["to_s"]) for r in runs if r["text"] == text]).T
        until_s = np.clip(edges[:, None], starts, stops).sum(axis=1)
        classes.append([text, listed(np.diff(until_s) / np.diff(edges))])
    return {"x": listed((edges[1:] + edges[:-1]) / 2), "classes": classes}


def _merged(spans: list[list[float]], from_s: float, to_s: float) -> list[list[float]]:
    """Those in view, joined where less than a bin lies between them."""
    merged: list[list[float]] = []
    for start, stop in sorted(span for span in spans if from_s < span[1] > span[0] < to_s):
        if merged and start - merged[-1][1] < (to_s - from_s) / _BINS:
            merged[-1][1] = stop
        else:
            merged.append([start, stop])
    return merged
