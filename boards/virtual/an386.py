"""The virtual board on QEMU's Cortex-M4.

Work takes the time that it would on a 64 MHz chip at one instruction a cycle, so samples are lost
here if the firmware can't keep up.
"""

import gc
import time

import emulator
import machine

from boards.console import Console
from boards.virtual.board import VirtualBoard
from edge.board import REST_MS, elapsed
from edge.unit import run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_WAIT_US = 10000  # the emulated console has no interrupt to end a wait
_APPEND = 8  # semihosting opens standard error as ":tt" in this mode


class _ErrorOutput:
    def __init__(self) -> None:
        self._handle = emulator.open(":tt", _APPEND)

    def write(self, data: bytes) -> None:
        emulator.write(self._handle, data)


class An386(VirtualBoard):
    def __init__(self, config: "dict[str, Any]", console: Console) -> None:
        super().__init__(config, "/host", console, _ErrorOutput())
        self._rested = self.ticks_ms()
        self._began = self._spent = self._replayed = 0

    def ticks_ms(self) -> int:
        return time.ticks_ms()

    def rest(self, busy: bool) -> None:
        if busy or self.console.wait(0):
            return
        emulator.skip_ms(REST_MS)
        now = self.ticks_ms()
        passed_ms, self._rested = elapsed(now, self._rested), now
        if not self.is_flat_out():
            wait_us = min(passed_ms, 1000) * 100000 // self.pace_percent()
            while wait_us > 0 and not self.console.wait(0):
                emulator.wait_for_host_us(min(wait_us, _LONGEST_WAIT_US))
                wait_us -= _LONGEST_WAIT_US
        self.pass_time(passed_ms)
        self._meter()

    def diagnostics(self) -> "dict[str, int]":
        gc.collect()
        self._meter()
        return {"replay_instructions": self._spent, "peak_heap_bytes": emulator.peak_heap()}

    def reset(self) -> None:
        machine.reset()

    def _meter(self) -> None:
        """Counts from the last rest before a replay to the first after it."""
        if not self.replay.playing:
            now = emulator.instructions()
            if self._replayed != self.replay.starts:
                self._replayed, self._spent = self.replay.starts, now - self._began
            self._began = now


def main(config: "dict[str, Any]") -> None:
    with Console() as console:
        run(An386(config, console))
