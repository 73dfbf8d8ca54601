"""Reads an order on standard input, trains, and writes its news as lines of JSON."""

import base64
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import quantize
from host_sdk import GaitbeltError, Progress, Store

_NEWS_EVERY_S = 0.2
_NICENESS = 10


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the app's Ctrl-C; it will end us
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    order = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_the_app, daemon=True).start()
    # Libraries print, and that must not mix with the news.
    outlet = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="ascii")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def tell(**news: Any) -> None:
        print(json.dumps(news), file=outlet, flush=True)

    try:
        tell(stage="done", **_train(order, _throttled(tell)))
    except GaitbeltError as error:
        tell(stage="failed", error=str(error))


def _train(order: dict[str, Any], progress: Progress) -> dict[str, Any]:
    data = None
    if order["sessions"] is not None:
        store = Store(order["store"], create=False)
        data = quantize.from_sessions(
            store, order["sessions"], classes=order["classes"], progress=progress
        )
    trained = quantize.train(
        order["recipe"],
        data,
        parameters=order["parameters"],
        folds=order["folds"],
        name=order["name"],
        progress=progress,
    )
    return {
        "content": base64.b64encode(trained.content).decode(),
        "agreement": trained.agreement,
        "warnings": list(trained.warnings),
        "by_person": trained.evaluation.to_dict()["by_person"] if trained.evaluation else [],
    }


def _throttled(tell: Callable[..., None]) -> Progress:
    last_task, last_time = "", 0.0

    def progress(task: str, done: int, total: int) -> None:
        nonlocal last_task, last_time
        if task != last_task or done == total or time.monotonic() - last_time > _NEWS_EVERY_S:
            last_task, last_time = task, time.monotonic()
            # Between two tasks lies work that reports nothing, such as loading TensorFlow.
            share = done / total if done < total else None
            tell(stage="running", task=task if share is not None else "Working", share=share)

    return progress


def _end_with_the_app() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(1)


if __name__ == "__main__":
    main()
