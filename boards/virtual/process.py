"""The virtual board as an ordinary process, under CPython or MicroPython.

Its clock moves only while the firmware rests, so a slow or busy host makes a replay take longer
but never changes what is recorded.
"""

import gc
import os
import sys

from boards.virtual.board import VirtualBoard
from edge.board import REST_MS, TICKS_MASK, elapsed
from edge.compat import IS_MICROPYTHON
from edge.unit import run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LONGEST_STEP_MS = 100
_MOST_OWED_MS = 60000


class ProcessBoard(VirtualBoard):
    def __init__(
        self, config: "dict[str, Any]", console: "Any", log: "Any", real_ms: "Callable[[], int]"
    ) -> None:
        self._real_ms = real_ms
        self._now = self._then = real_ms()
        self._owed_cs = 0  # hundredths of a millisecond that the clock is behind its pace
        super().__init__(config, ".", console, log)
        self._antenna: Any = None
        if config.get("radio"):
            from boards.virtual.antenna import Antenna

            self._antenna = Antenna(config["radio"], self, real_ms)
            self.links.append(self._antenna.link)

    def ticks_ms(self) -> int:
        return self._now

    def rest(self, busy: bool) -> None:
        if self.console.closed:
            sys.exit()  # the host has gone
        if self._antenna:
            self._antenna.listen()
        if busy:
            return
        step_ms = _LONGEST_STEP_MS
        if self.is_flat_out():
            self._then = self._real_ms()
        else:
            if self._owed_cs < 100 * REST_MS:
                if self._antenna:
                    self._antenna.link.rest(self._antenna.wait)
                else:
                    self.console.wait(REST_MS)
            now = self._real_ms()
            self._owed_cs += elapsed(now, self._then) * self.pace_percent()
            self._owed_cs = min(self._owed_cs, 100 * _MOST_OWED_MS)
            self._then = now
            step_ms = min(self._owed_cs // 100, step_ms)
            self._owed_cs -= 100 * step_ms
        self._now = (self._now + step_ms) & TICKS_MASK
        self.pass_time(step_ms)

    def diagnostics(self) -> "dict[str, int]":
        if not IS_MICROPYTHON:
            return {}
        gc.collect()
        return {"heap_bytes": gc.mem_alloc() - os.stat("bundled.romfs")[6]}

    def reset(self) -> None:
        sys.exit()


def main(config: "dict[str, Any]") -> None:
    import time

    from boards.console import Console

    with Console() as console:
        run(ProcessBoard(config, console, sys.stderr, time.ticks_ms))
