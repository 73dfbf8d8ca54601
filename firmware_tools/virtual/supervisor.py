"""Plays the rest of the board: joins the firmware's console to a port, and resets it."""

import contextlib
import os
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable

from boards.virtual.board import HEARTBEAT, READY
from firmware_tools.virtual.interpreter import QEMU_CHATTER
from firmware_tools.virtual.ports import PtyPort, SocketPort
from host_sdk.errors import UnitError

Launch = Callable[[str], "tuple[subprocess.Popen[bytes], int]"]

_FAILED_BOOTS = 6  # enough for the firmware to try its safe mode
_SETTLED_S = 5.0
_PIECE_BYTES = 4096


class Supervisor:
    """`launch` is told why the board starts: "power", "reset" or "watchdog"."""

    def __init__(self, launch: Launch, port: PtyPort | SocketPort, watchdog_s: float) -> None:
        self._launch, self._port, self._watchdog_s = launch, port, watchdog_s
        self.process: subprocess.Popen[bytes] | None = None
        self.failure: Exception | None = None
        self.ended = threading.Event()
        self._stopping = False
        self._started = threading.Event()
        self._keyboard: int | None = None
        self._keyboard_lock = threading.Lock()
        self._fed_at: float | None = None
        self._was_asked = False
        self._last_words: deque[bytes] = deque(maxlen=8)
        # The interpreter is started from a thread that outlives it, since it dies with that thread.
        self._threads = [_start(self._keep_running), _start(self._pass_input)]

    def wait_until_started(self) -> None:
        self._started.wait()
        if self.failure:
            raise self.failure

    def stop(self) -> None:
        """As pulling the battery does: the firmware gets no warning."""
        self._stopping = True
        if self.process:
            self.process.kill()
        for thread in self._threads:
            thread.join()

    def _keep_running(self) -> None:
        cause, failures = "power", 0
        try:
            while not self._stopping:
                began = time.monotonic()
                cause = self._run_once(cause)
                is_settled = time.monotonic() - began > _SETTLED_S or self._was_asked
                failures = 0 if is_settled else failures + 1
                if failures == _FAILED_BOOTS:
                    words = QEMU_CHATTER.sub(
                        "", b"".join(self._last_words).decode(errors="replace")
                    )
                    raise UnitError(f"The virtual unit keeps stopping.\n{words}".strip(), "crashed")
        except Exception as error:
            self.failure = error
        finally:
            self.ended.set()
            self._started.set()

    def _run_once(self, cause: str) -> str:
        self._fed_at, self._was_asked = None, False
        process, keyboard = self._launch(cause)
        self.process, self._keyboard = process, keyboard
        with process:
            pumps = [_start(self._pass_output, process), _start(self._listen, process)]
            while process.poll() is None:
                is_hung = self._fed_at and time.monotonic() - self._fed_at > self._watchdog_s
                if self._stopping or is_hung:
                    process.kill()
                pumps[1].join(0.2)
            for pump in pumps:
                pump.join()
        with self._keyboard_lock:
            self._keyboard = None
            os.close(keyboard)
        return "watchdog" if process.returncode else "reset"

    def _pass_input(self) -> None:
        while not self.ended.is_set():
            data = self._port.read()
            with self._keyboard_lock, contextlib.suppress(OSError):
                while data and self._keyboard is not None:
                    data = data[os.write(self._keyboard, data) :]

    def _pass_output(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout
        while data := os.read(process.stdout.fileno(), _PIECE_BYTES):
            if data.startswith(b"\x06\x09"):
                self._was_asked = True  # it has answered a request, so it boots well enough
            else:
                self._last_words.append(data)
            self._port.write(data)

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stderr
        while data := os.read(process.stderr.fileno(), _PIECE_BYTES):
            if HEARTBEAT in data:
                self._fed_at = time.monotonic()
            if READY in data:
                self._started.set()
            if words := data.translate(None, HEARTBEAT + READY):
                self._last_words.append(words)


def _start(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread
