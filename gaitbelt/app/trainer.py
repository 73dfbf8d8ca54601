"""Runs one training at a time in a process of its own, so that cancelling really stops it."""

import base64
import importlib.util
import json
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from gaitbelt.app import library
from host_sdk import GaitbeltError, MissingToolError, Model, Store, UsageError

_FRAMEWORKS = ("keras", "sklearn", "tensorflow")
_NOT_INSTALLED = (
    'Training needs the "train" extra. In the folder that gaitbelt was installed from, run'
    ' `pip install ".[train]"`, and reload this page.'
)
_DIED = "Training ended unexpectedly, perhaps for lack of memory. Try fewer sessions."


def why_not_train() -> str | None:
    importlib.invalidate_caches()
    return None if all(map(importlib.util.find_spec, _FRAMEWORKS)) else _NOT_INSTALLED


class Trainer:
    """`state["stage"]` is "idle", "running", "done", "failed" or "cancelled"."""

    def __init__(self) -> None:
        self.state: dict[str, Any] = {"stage": "idle"}
        self.process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def start(self, store: Store, order: dict[str, Any]) -> None:
        if reason := why_not_train():
            raise MissingToolError(reason)
        with self._lock:
            if self.state["stage"] == "running":
                raise UsageError("A model is being trained. Wait for it, or cancel it.")
            command = [sys.executable, "-P", "-m", "gaitbelt.app.training_process"]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self.state = {"stage": "running", "task": "Getting ready", "share": None}
            arguments = (self.process, store, order | {"store": str(store.folder)})
            threading.Thread(target=self._follow, args=arguments, daemon=True).start()

    def cancel(self) -> None:
        with self._lock:
            if self.process and self.state["stage"] == "running":
                self.process.kill()
                self.process.wait()
                self.process, self.state = None, {"stage": "cancelled"}

    def _follow(
        self, process: "subprocess.Popen[bytes]", store: Store, order: dict[str, Any]
    ) -> None:
        assert process.stdin and process.stdout
        with suppress(OSError, ValueError), process:  # it may be killed in the middle of a line
            process.stdin.write(json.dumps(order).encode() + b"\n")
            process.stdin.flush()
            for line in process.stdout:
                self._take(process, store, json.loads(line))
        self._take(process, store, {"stage": "failed", "error": _DIED})

    def _take(self, process: "subprocess.Popen[bytes]", store: Store, news: dict[str, Any]) -> None:
        with self._lock:
            if process is not self.process or self.state["stage"] != "running":
                return
            try:
                if news["stage"] == "done":
                    model = Model.from_bytes(base64.b64decode(news.pop("content")))
                    news["model"] = library.keep(store, model)
            except (GaitbeltError, OSError) as error:
                news = {"stage": "failed", "error": str(error)}
            self.state = news
