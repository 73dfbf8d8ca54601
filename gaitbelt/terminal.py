"""What commands print: results on standard output, progress and warnings on standard error."""

import argparse
import json
import math
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from host_sdk.progress import Progress

_BAR_WIDTH = 30
_LOG_INTERVAL_S = 5.0
_UNWRAPPED_WIDTH = 200


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON value and nothing else")


def seconds(text: str) -> float:
    """An argument's type: a time that is finite and not negative."""
    value = float(text)
    if not 0 <= value < 1e9:
        raise ValueError(text)
    return value


def duration(time_s: float) -> str:
    minutes, second = divmod(round(time_s), 60)
    hours, minute = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minute:02} min"
    return f"{minute} min {second:02} s" if minute else f"{second} s"


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def printable(text: object) -> str:
    """Text from a user, a file or a unit, with anything that would steer a terminal escaped."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(header))
    for title in header:
        table.add_column(Text(printable(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable("" if cell is None else cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _UNWRAPPED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        print(line.rstrip())


def print_fields(fields: Mapping[str, object]) -> None:
    print_table(("", ""), [(name, value) for name, value in fields.items() if value is not None])


def bar(share: float) -> str:
    full, empty = "█░" if (sys.stdout.encoding or "").lower().startswith("utf") else "#."
    filled = round(min(max(share, 0.0), 1.0) * _BAR_WIDTH)
    return full * filled + empty * (_BAR_WIDTH - filled)


def percent(probability: float) -> str:
    """No model is certain, so none is rounded to certainty."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def print_probabilities(probabilities: Mapping[str, float]) -> None:
    print_table(("", "", ""), [(name, bar(p), percent(p)) for name, p in probabilities.items()])


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on a terminal; elsewhere, a line every few seconds."""
    if not sys.stderr.isatty():
        yield _ProgressLines()
        return
    import rich.console
    import rich.markup
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, redirect_stdout=False) as bars:
        rows: dict[str, rich.progress.TaskID] = {}

        def show(task: str, done: int, total: int) -> None:
            if task not in rows:
                rows[task] = bars.add_task(rich.markup.escape(printable(task)))
            bars.update(rows[task], completed=done, total=total, visible=done < total)

        yield show


class _ProgressLines:
    def __init__(self) -> None:
        self._last_task = ""
        self._last_time = time.monotonic() - _LOG_INTERVAL_S

    def __call__(self, task: str, done: int, total: int) -> None:
        finished = done >= total and task == self._last_task
        if finished or time.monotonic() - self._last_time >= _LOG_INTERVAL_S:
            print(f"{printable(task)}: {done / max(total, 1):.0%}", file=sys.stderr, flush=True)
            self._last_task = "" if done >= total else task
            self._last_time = time.monotonic()
