"""Stopping long work from outside, and showing its stages as one bar."""

from collections.abc import Callable

from host_sdk.errors import GaitbeltError
from host_sdk.progress import Progress

Cancel = Callable[[], bool]
"""Asked between batches whether to stop, such as `threading.Event().is_set`."""


class Cancelled(GaitbeltError):
    """Training was stopped on request. Nothing was written."""


def cancellable(progress: Progress, cancel: Cancel | None) -> Progress:
    def report(task: str, done: int, total: int) -> None:
        if cancel is not None and cancel():
            raise Cancelled("Training was cancelled. Start it again when you are ready.")
        progress(task, done, total)

    return report


def stage(progress: Progress, task: str, index: int, count: int) -> Progress:
    """Reports work as the `index`th of `count` equal parts of `task`."""
    return lambda _, done, total: progress(task, index * total + done, count * total)
