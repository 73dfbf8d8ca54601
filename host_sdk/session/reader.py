"""From a log file to a Session."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.channels import MISSING
from edge.log import SIGNATURE
from host_sdk.decoder import decode_blocks
from host_sdk.errors import RecordingError
from host_sdk.recording import Channel, Recording
from host_sdk.session.blocks import scan_file
from host_sdk.session.contents import Contents
from host_sdk.session.session import Predictions, Session

_MOST_DAYS = 10
_VALUES_PER_PIECE = 2_000_000
_RATE_TOLERANCE = 0.005


def read_session(path: str | os.PathLike[str]) -> Session:
    path = Path(path)
    contents = Contents()
    try:
        with path.open("rb") as file:
            for block in scan_file(file):
                contents.add(block)
        damaged_bytes = path.stat().st_size - len(SIGNATURE) - contents.sound_bytes
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}. Check the path.") from error
    if not contents.is_described:
        raise RecordingError(
            f"{path} has no readable header: it is not a session log, or was cut off at its very"
            " start. Check that it is the file you meant."
        )
    if contents.samples > _MOST_DAYS * 86400 * contents.rate_hz:
        raise RecordingError(f"{path} claims more than {_MOST_DAYS} days, which no unit writes.")
    blocks = np.array(contents.sample_blocks, np.int64).reshape(-1, 4)
    blocks = blocks[np.argsort(blocks[:, 0], kind="stable")]
    gaps = _gaps(blocks, contents.samples)
    header = contents.header
    return Session(
        id=header["session"],
        rate_hz=contents.rate_hz,
        channels=tuple(Channel(name, unit) for name, unit, *_ in contents.channel_specs),
        samples=contents.samples,
        _read_pieces=lambda: _pieces(path, contents, blocks),
        labels=contents.labels,
        subject=header["subject"],
        start_time=contents.start_time,
        unit_id=header["unit"],
        source=header.get("source", "sensors"),
        gaps=gaps,
        all_predictions=tuple(_predictions(contents)),
        faults=tuple(contents.faults),
        end_reason=contents.end_reason,
        warnings=tuple(_warnings(contents, gaps, damaged_bytes)),
        _steps=np.array(contents.steps, np.int64).reshape(-1, 2),
        _boot=(header["boot"], header["uptime_ms"]),
    )


def _gaps(blocks: NDArray[np.int64], samples: int) -> tuple[tuple[int, int], ...]:
    starts = np.concatenate([[0], np.maximum.accumulate(blocks[:, 0] + blocks[:, 1])])
    stops = np.concatenate([blocks[:, 0], [samples]])
    return tuple(map(tuple, np.column_stack([starts, stops])[starts < stops].tolist()))


def _pieces(
    path: Path, contents: Contents, blocks: NDArray[np.int64]
) -> Iterator[NDArray[np.float64]]:
    specs = contents.channel_specs
    length = max(1, _VALUES_PER_PIECE // len(specs))
    with path.open("rb") as file:
        for start in range(0, max(contents.samples, 1), length):
            stop = min(start + length, contents.samples)
            inside = blocks[(blocks[:, 0] < stop) & (blocks[:, 0] + blocks[:, 1] > start)].tolist()
            payloads = []
            for _, _, offset, size in inside:
                file.seek(offset)
                payloads.append(file.read(size))
            counts = np.full((stop - start, len(specs)), MISSING, np.int16)
            for (first, *_), frames in zip(inside, decode_blocks(payloads, specs), strict=True):
                part = frames[max(start - first, 0) : stop - first]
                counts[max(first - start, 0) :][: len(part)] = part
            yield Recording.from_counts(contents.rate_hz, specs, counts).samples


def _predictions(contents: Contents) -> Iterator[Predictions]:
    idle = [key for key in contents.models if key not in contents.predictions]
    for key in [*idle, *(key for key in contents.predictions if key in contents.models)]:
        model, series = contents.models[key], contents.predictions.get(key)
        ends = np.array(series.ends if series else [], np.int64)
        outputs = np.zeros((0, len(model.scoring.classes)), np.int8)
        starts = ends
        if series:
            outputs = np.frombuffer(series.outputs, np.int8).reshape(len(ends), -1)
            starts = np.maximum(ends - np.array(series.spans), 0)
        yield Predictions(model.name, model.sha256, model.scoring, starts, ends, outputs)


def _warnings(
    contents: Contents, gaps: tuple[tuple[int, int], ...], damaged_bytes: int
) -> Iterator[str]:
    if damaged_bytes > 0:
        yield f"{damaged_bytes} bytes of the log are damaged or unfinished; the rest was read."
    if gaps:
        lost_s = sum(stop - start for start, stop in gaps) / contents.rate_hz
        yield f"{lost_s:.1f} s of samples are missing, in {len(gaps)} gap(s); they read as NaN."
    measured = contents.measured_rate_hz
    if measured and abs(measured / contents.rate_hz - 1) > _RATE_TOLERANCE:
        yield f"The sensors ran at {measured:.2f} Hz by the unit's clock, not {contents.rate_hz:g}."
