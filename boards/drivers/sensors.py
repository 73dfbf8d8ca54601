"""Both insoles and the IMUs, as one stream of frames at 100 Hz."""

from array import array

from boards.drivers.lsm6dsox import Lsm6dsox
from boards.drivers.ring import CODES
from boards.drivers.scaling import correct, nominal_curve, to_force
from edge.board import Sensors
from edge.channels import IMU_SITES, imu_channels, insole_channels
from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.drivers.ring import Ring

RATE_HZ = const(100)
_SETTLING_US = const(100_000)  # for the gyroscopes
_HOLD_BACK_US = const(45_000)  # until the IMUs have taken the samples that follow a frame


class WiredSensors(Sensors):
    """`every_tick(callback)` starts a timer at `RATE_HZ`, and returns something to `deinit`."""

    rate_mhz = RATE_HZ * 1000

    def __init__(
        self,
        hardware: "dict[str, Any]",
        ring: "Ring",
        every_tick: "Callable[[Any], Any]",
        i2c: "Any",
        multiplexer_reset: "Any",
    ) -> None:
        self._ring, self._every_tick, self._age_us = ring, every_tick, ring.age_us
        self._timer: Any = None
        curve = hardware["force_curve"]
        self._curve = array("h", curve) if curve else nominal_curve()
        self.channels = insole_channels()
        self._imus = []
        for site in hardware["imus"]:
            branch = None
            if hardware["imus"] != ["waist"]:
                from boards.drivers.tca9548a import Branch

                branch = Branch(i2c, multiplexer_reset, IMU_SITES.index(site))
            self._imus.append(Lsm6dsox(i2c, branch))
            self.channels += imu_channels(site)
        self.calibrate({})

    def start(self) -> None:
        self._stop_timer()
        for imu in self._imus:
            imu.start()
        self._ring.reset(_SETTLING_US)
        self._timer = self._every_tick(self._ring.tick)

    def stop(self) -> None:
        self._stop_timer()
        for imu in self._imus:
            imu.stop()

    def take_lost(self) -> int:
        lost = self._ring.take_lost()
        if lost:
            for imu in self._imus:
                imu.skip(lost)
        return lost

    def read(self, frames: "array[int]", start: int, most: int) -> int:
        ring, width, done = self._ring, len(self.channels), 0
        while count := ring.waiting(most - done, _HOLD_BACK_US):
            at = (start + done) * width
            first = ring.tail * CODES
            to_force(first, at, count, width, ring.codes, frames, self._curve, self._of_insoles)
            column = at + CODES
            for imu in self._imus:
                imu.read(frames, column, width, count, self._age_us)
                column += 6
            for column, zero, gain in self._of_imus:
                correct(frames, range(at + column, at + count * width, width), zero, gain)
            ring.release(count)
            done += count
            if ring.tail:  # else the rest lie at the ring's start
                break
        return done

    def calibrate(self, calibration: "dict[str, list[int]]") -> None:
        self._of_insoles = array("i", (0, 4096) * CODES)
        self._of_imus = []
        for column, channel in enumerate(self.channels):
            if channel[0] in calibration:
                zero, gain = calibration[channel[0]]
                if column < CODES:
                    self._of_insoles[2 * column], self._of_insoles[2 * column + 1] = zero, gain
                else:
                    self._of_imus.append((column, zero, gain))

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.deinit()
            self._timer = None
