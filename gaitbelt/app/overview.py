"""A session's traces at any zoom: from cached minima and maxima, or close up from its samples."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow
import pyarrow.parquet
from numpy.typing import NDArray

from edge.channels import SIDES
from gaitbelt.app.cache import Derived, derive
from gaitbelt.app.signals import Trace, traces_of
from host_sdk import Predictions, Store, StoredSession, StoreError

Floats = NDArray[np.floating[Any]]

BIN = 128  # samples
_MOST_LANES = 2


def overview(store: Store, entry: StoredSession) -> Derived:
    """Also holds all that the timeline needs of the log, which takes seconds to go through."""
    return derive(entry, "overview", lambda: _build(store, entry))


def traces_in(kept: Derived) -> list[Trace]:
    return [Trace(**{**one, "channels": tuple(one["channels"])}) for one in kept.facts["traces"]]


def envelope(
    store: Store, entry: StoredSession, kept: Derived, start: int, stop: int, width: int
) -> tuple[Floats, Floats, Floats]:
    """The middle, minima and maxima of bins of at least `width` samples, a column a trace."""
    if width >= BIN:
        first, last, group = start // BIN, -(-stop // BIN), -(-width // BIN)
        low, high = kept.arrays["low"][first:last], kept.arrays["high"][first:last]
        start, width = first * BIN, group * BIN
    else:
        low = high = np.concatenate(list(_values(store, entry, traces_in(kept), start, stop)))
        group = width
    edges = np.arange(0, len(low), group)
    middles = np.minimum(start + width * np.arange(len(edges)) + (width - 1) / 2, stop - 1)
    return middles, np.fmin.reduceat(low, edges), np.fmax.reduceat(high, edges)


def _build(store: Store, entry: StoredSession) -> Derived:
    session = store.read(entry)
    traces = traces_of(session.channels)
    lanes = list(dict.fromkeys(trace.lane for trace in traces))[:_MOST_LANES]
    traces = [trace for trace in traces if trace.lane in lanes]
    rest: Floats = np.zeros((0, len(traces)))
    lows, highs = [rest], [rest]
    missing: list[Any] = [np.zeros(1, bool)]
    for values in _values(store, entry, traces, 0, entry.samples):
        missing.append(np.isnan(values).all(axis=1))
        values = np.concatenate([rest, values])
        whole, rest = np.split(values, [len(values) - len(values) % BIN])
        lows.append(np.fmin.reduceat(whole, np.arange(0, len(whole), BIN)))
        highs.append(np.fmax.reduceat(whole, np.arange(0, len(whole), BIN)))
    if len(rest):
        lows.append(np.fmin.reduce(rest, keepdims=True))
        highs.append(np.fmax.reduce(rest, keepdims=True))
    steps = session.steps.query("event == 'contact'")
    arrays = {
        "low": np.concatenate(lows, dtype=np.float32),
        "high": np.concatenate(highs, dtype=np.float32),
        "gaps": np.flatnonzero(np.diff(np.concatenate([*missing, missing[0]]))).reshape(-1, 2),
        "steps": steps["sample"].to_numpy(np.int64),
        "sides": side_numbers(steps["side"]),
    }
    for number, found in enumerate(session.all_predictions):
        arrays |= _prediction_arrays(number, found)
    facts = {
        "traces": [asdict(trace) for trace in traces],
        "models": [[found.model, found.classes] for found in session.all_predictions],
        "warnings": session.warnings,
    }
    return Derived(facts, arrays)


def side_numbers(sides: Sequence[object]) -> NDArray[np.int8]:
    """0 for left, 1 for right, 2 for unknown."""
    return np.array([SIDES.index(side) if side in SIDES else 2 for side in sides], np.int8)


def _prediction_arrays(number: int, found: Predictions) -> dict[str, NDArray[Any]]:
    return {
        f"windows_{number}": np.column_stack([found.starts, found.ends]),
        f"probabilities_{number}": found.probabilities.astype(np.float32),
    }


def _values(
    store: Store, entry: StoredSession, traces: list[Trace], start: int, stop: int
) -> Iterator[Floats]:
    names = list(dict.fromkeys(name for trace in traces for name in trace.channels))
    has_table = entry.path.with_suffix(".parquet").exists()  # a sync may have been cut short
    pieces = _row_groups(entry, names, start, stop) if has_table else _decoded(store, entry, names)
    for first, length, columns in pieces:
        if first >= stop:
            return
        if first + length > start:
            values = np.column_stack([trace.values(columns.__getitem__) for trace in traces])
            yield values[max(start - first, 0) : stop - first]


_Pieces = Iterator[tuple[int, int, dict[str, NDArray[np.float64]]]]


def _row_groups(entry: StoredSession, names: list[str], start: int, stop: int) -> _Pieces:
    path, first = entry.path.with_suffix(".parquet"), 0
    try:
        with path.open("rb") as opened:
            file = pyarrow.parquet.ParquetFile(opened)
            for group in range(file.num_row_groups):
                length = file.metadata.row_group(group).num_rows
                if first < stop and first + length > start:
                    table = file.read_row_group(group, names, use_threads=False)
                    yield first, length, {name: table[name].to_numpy() for name in names}
                first += length
    except (pyarrow.ArrowException, OSError, KeyError) as error:
        mend = "Import the recording again." if path == entry.path else "Remove it: it is a copy."
        raise StoreError(f"{path} is damaged ({error}). {mend}") from None


def _decoded(store: Store, entry: StoredSession, names: list[str]) -> _Pieces:
    first = 0
    for chunk in store.chunks(entry):
        yield first, len(chunk), dict(zip(names, chunk.select(names).samples.T, strict=True))
        first += len(chunk)
