"""A recording from other equipment, seen as a session with no predictions."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from host_sdk.recording import SIMULATED_PREFIX
from host_sdk.session.session import Session


def session_from_files(paths: Sequence[str | os.PathLike[str]], **options: Any) -> Session:
    """The files of one recording, with `read_recording`'s options."""
    from host_sdk.files import read_chunks
    from host_sdk.files.stream import as_stream

    stream = as_stream(read_chunks(list(paths), **options))
    samples = sum(map(len, stream.blocks))
    return Session(
        id=Path(paths[0]).stem,
        rate_hz=stream.rate_hz,
        channels=stream.channels,
        samples=samples,
        _read_pieces=lambda: (chunk.samples for chunk in read_chunks(list(paths), **options)),
        labels=tuple(stream.labels),
        subject=stream.subject,
        start_time=stream.start_time,
        source="simulated" if (stream.subject or "").startswith(SIMULATED_PREFIX) else "sensors",
        warnings=tuple(stream.warnings),
    )
