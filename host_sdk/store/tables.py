"""The Parquet files of a store."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from host_sdk.recording import Recording
from host_sdk.session import Session
from host_sdk.store.private import FILE_MODE, move_durably, open_private


def write_samples(chunks: Iterable[Recording], path: Path, scratch: Path) -> None:
    from host_sdk.files import write_recording

    write_recording(chunks, scratch, "parquet")
    _settle(scratch, path)


def write_tables(session: Session, path: Path, scratch: Path) -> None:
    """Copies of a log for other tools. The subject and labels, which may change, stay out."""
    if session.samples and not path.exists():
        write_samples(replace(session, labels=(), subject=None).chunks(), path, scratch)
    frames = [predictions.to_dataframe() for predictions in session.all_predictions if predictions]
    if frames:
        import pandas as pd

        pd.concat(frames).to_parquet(scratch, index=False)
        _settle(scratch, path.with_suffix(".predictions.parquet"))


def _settle(scratch: Path, path: Path) -> None:
    scratch.chmod(FILE_MODE)
    with open_private(scratch) as file:
        os.fsync(file.fileno())
    move_durably(scratch, path)
