"""MicroPython's console (USB, or a UART) as the port of a serial link."""

import select
import sys

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CTRL_C = 3
_BYTES_PER_TURN = 256


class Console:
    """Inside `with`, Ctrl-C is off, so that line noise can't stop a recording."""

    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self.poller: Any = select.poll()
        self.poller.register(self._input, select.POLLIN)
        self._byte = bytearray(1)
        self._bytes = memoryview(bytearray(_BYTES_PER_TURN))
        self.closed = False

    def __enter__(self) -> "Console":
        micropython.kbd_intr(-1)
        return self

    def __exit__(self, *exception: object) -> None:
        micropython.kbd_intr(_CTRL_C)

    def wait(self, ms: int) -> bool:
        """Sleep until input arrives, or for `ms`."""
        for _ in self.poller.ipoll(ms):
            return True
        return False

    def read(self) -> "memoryview | None":
        # A byte at a time, because a longer read blocks until it is full.
        count, byte, received, ready = 0, self._byte, self._bytes, self.poller.ipoll
        while count < _BYTES_PER_TURN and any(ready(0)):
            if not self._input.readinto(byte):
                self.closed = True
                break
            received[count] = byte[0]
            count += 1
        return received[:count] if count else None

    def write(self, data: "Any") -> None:
        self._output.write(data)
