"""Sensors that play a file of frames, at the pace of the board's clock."""

from edge.board import Sensors, elapsed
from edge.channels import FULL_SCALE, MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

_BUFFER_MS = 1280  # as much as the real boards hold; beyond it, frames are lost here too


class Replay(Sensors):
    def __init__(
        self, config: "dict[str, Any]", folder: str, ticks_ms: "Callable[[], int]"
    ) -> None:
        self.channels = config["channels"]
        self.rate_mhz = config["rate_mhz"]
        self.source = config["source"]
        self._length, self._loops = config["frames"], config["loop"]
        self._file = open(folder + "/replay.bin", "rb")
        self._ticks_ms = ticks_ms
        self._capacity = max(1, self.rate_mhz // 1000 * _BUFFER_MS // 1000)
        self._corrections: list[tuple[int, int, int]] = []
        self.playing = False
        self.starts = self._position = self._waiting = self._fraction = self._then = 0

    def start(self) -> None:
        self.playing = True
        self.starts += 1
        self._position = self._waiting = self._fraction = 0
        self._then = self._ticks_ms()

    def stop(self) -> None:
        self.playing = False

    def take_lost(self) -> int:
        now = self._ticks_ms()
        self._fraction += elapsed(now, self._then) * self.rate_mhz
        self._then = now
        self._waiting += self._fraction // 1000000
        self._fraction %= 1000000
        if not self._loops:
            self._waiting = min(self._waiting, self._length - self._position)
        lost = max(0, self._waiting - self._capacity)
        self._advance(lost)
        return lost

    def read(self, frames: "array[int]", start: int, most: int) -> int:
        width = len(self.channels)
        count = min(most, self._waiting, self._length - self._position)
        if count:
            self._file.seek(self._position * width * 2)
            self._file.readinto(memoryview(frames)[start * width : (start + count) * width])
            self._advance(count)
        for column, zero, gain in self._corrections:
            for at in range(start * width + column, (start + count) * width, width):
                if frames[at] != MISSING:
                    frames[at] = max(-FULL_SCALE, min((frames[at] - zero) * gain >> 12, FULL_SCALE))
        return count

    def calibrate(self, calibration: "dict[str, list[int]]") -> None:
        self._corrections = [
            (column, calibration[channel[0]][0], calibration[channel[0]][1])
            for column, channel in enumerate(self.channels)
            if channel[0] in calibration
        ]

    def _advance(self, count: int) -> None:
        self._waiting -= count
        self._position += count
        if self._loops:
            self._position %= self._length
        elif self._position == self._length:
            self.playing = False
