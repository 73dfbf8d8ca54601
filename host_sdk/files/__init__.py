"""Reading and writing recordings and label tables. docs/files.md is the manual."""

from collections.abc import Iterator
from os import PathLike
from typing import Any

import numpy as np

from edge.channels import insole_channels
from host_sdk.errors import RecordingError
from host_sdk.recording import Channel, Recording


def read_recording(path: str | PathLike[str], **options: Any) -> Recording:
    try:
        table = np.loadtxt(path, ndmin=2)
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] != 19:
        raise RecordingError(f"{path} is not in gaitpdb's layout.")
    channels = tuple(Channel(name, unit) for name, unit, _, _ in insole_channels())
    return Recording(100.0, channels, table[:, 1:17].copy(), format="gaitpdb")


def read_chunks(path: str | PathLike[str], **options: Any) -> Iterator[Recording]:
    yield read_recording(path, **options)
