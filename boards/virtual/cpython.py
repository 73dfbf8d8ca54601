"""The virtual board under CPython, which on Windows can only wait for a pipe in a thread."""

import os
import queue
import sys
import threading
import time
from typing import Any

from boards.virtual.process import ProcessBoard
from edge.board import TICKS_MASK
from edge.unit import run


class _PipeConsole:
    def __init__(self) -> None:
        self.closed = False
        self._received: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._arrived = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()

    def wait(self, ms: int) -> bool:
        if self._received.empty():
            self._arrived.wait(ms / 1000)
        self._arrived.clear()
        return not self._received.empty()

    def read(self) -> bytes:
        return b"" if self._received.empty() else self._received.get()

    def write(self, data: bytes) -> None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    def _listen(self) -> None:
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            while data := pipe.read(4096):
                self._received.put(data)
                self._arrived.set()
        self.closed = True


class _LiteRtBoard(ProcessBoard):
    def describe_engine(self) -> dict[str, Any]:
        from boards.linux.litert import describe

        return describe()

    def load_engine(self, body: bytearray) -> Any:
        from boards.linux.litert import LiteRtEngine

        return LiteRtEngine(body)


def main(config: dict[str, Any]) -> None:
    board = _LiteRtBoard if config["engine"] == "litert" else ProcessBoard
    with os.fdopen(2, "wb", buffering=0, closefd=False) as log:
        run(board(config, _PipeConsole(), log, lambda: int(time.monotonic() * 1000) & TICKS_MASK))
