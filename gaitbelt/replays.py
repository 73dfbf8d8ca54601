"""What a command gives a virtual unit to play."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from gaitbelt import terminal
from gaitbelt.file_options import read_file, read_file_chunks
from host_sdk.model import Model, fit_recording
from host_sdk.recording import Recording


def open_replay(path: Path, args: argparse.Namespace, model: Model | None) -> Iterable[Recording]:
    """A recording as it is, or as the sensors that the model needs."""
    if model is None or model.info is None:
        return read_file_chunks(path, args)
    recording = read_file(path, args)
    fitted = fit_recording(model.info.front_end, recording)
    for warning in fitted.warnings:
        if warning not in recording.warnings:
            terminal.warn(warning)
    return [fitted]
