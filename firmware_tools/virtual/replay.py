"""Turns a recording into the frames that a virtual unit's sensors give."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from edge.channels import FULL_SCALE
from host_sdk.errors import RecordingError
from host_sdk.recording import Recording, is_simulated, list_some

_log = logging.getLogger(__name__)
_DEFAULT_WALK_S = 60


def write_replay(replay: Recording | Iterable[Recording] | None, path: Path) -> dict[str, Any]:
    """Returns what the unit must know of the file."""
    if replay is None:
        from quantize.simulator import make_person, simulate_walk

        replay = simulate_walk(make_person(0), "normal", _DEFAULT_WALK_S, 0)
    description: dict[str, Any] = {"frames": 0}
    clipped: set[str] = set()
    with path.open("wb") as file:
        for piece in [replay] if isinstance(replay, Recording) else replay:
            counts = piece.counts()
            file.write(counts.astype("<i2").tobytes())
            clipped.update(np.array(piece.names)[(np.abs(counts) == FULL_SCALE).any(axis=0)])
            description["frames"] += len(piece)
            description["source"] = "simulated" if is_simulated(piece) else "replayed"
            description["rate_mhz"] = max(1, round(piece.rate_hz * 1000))
            description["channels"] = [channel.spec for channel in piece.channels]
    if not description["frames"]:
        raise RecordingError("The recording to replay has no samples. Choose another.")
    if clipped:
        _log.warning("%s go beyond a unit's range, and are clipped.", list_some(sorted(clipped)))
    return description
