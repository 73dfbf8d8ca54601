"""What the MicroPython boards share. Each of them adds its pins, its buses and its timer."""

import binascii
import hashlib
import os
import time

import machine
import vfs

from boards.budgets import BUDGETS
from boards.console import Console
from boards.drivers.max17048 import charge_percent
from boards.drivers.ring import Ring
from boards.drivers.sdcard import SdCard
from boards.drivers.sensors import WiredSensors
from boards.hardware import read_hardware
from edge.board import REST_MS, Board
from edge.compat import const
from edge.serial_link import SerialLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CARD = "/sd"
_WATCHDOG_MS = const(8000)
_UNIX_2000 = 946684800
_UNIX_2025 = 1735689600  # a clock that has lost power starts before this
_UNIX_2100 = 4102444800


class Microcontroller(Board):
    """`pins` has those of: left, right and card (chip selects), multiplexer, button, lights."""

    sessions_path = _CARD + "/sessions"

    def __init__(
        self,
        console: Console,
        pins: "dict[str, Any]",
        insole_spi: "Any",
        card_spi: "Any",
        i2c: "Any",
    ) -> None:
        def output(pin: "Any", level: int = 1) -> "Any":
            return machine.Pin(pin, machine.Pin.OUT, value=level)

        home = os.getcwd().rstrip("/")
        self.state_path = home + "/state"
        self.unit_id = binascii.hexlify(hashlib.sha256(machine.unique_id()).digest()[:4]).decode()
        self.model_ram_bytes = BUDGETS[self.name]["ram_bytes"]
        self.model_flash_bytes = BUDGETS[self.name]["flash_bytes"]
        self._console, self._i2c, self._card_spi = console, i2c, card_spi
        self._card_select = output(pins["card"])
        self._card: SdCard | None = None
        self._lights = [output(pin, 0) for pin in pins["lights"]]
        self._button = machine.Pin(pins["button"], machine.Pin.IN, machine.Pin.PULL_UP)
        self._watchdog: Any = None
        transfer = insole_spi.write_readinto
        left, right = (transfer, output(pins["left"])), (transfer, output(pins["right"]))
        self.sensors = WiredSensors(
            read_hardware(home),
            Ring(left, right, time.ticks_us),
            self.every_tick,
            i2c,
            output(pins["multiplexer"]),
        )
        self.links = [SerialLink(console)]
        self._add_radio()

    def every_tick(self, callback: "Any") -> "Any":
        raise NotImplementedError

    def ticks_ms(self) -> int:
        return time.ticks_ms()

    def rest(self, busy: bool) -> None:
        if busy:
            return
        if self._radio:
            self._radio.rest(self._console.wait)
        else:
            self._console.wait(REST_MS)

    def sessions_present(self) -> bool:
        return self._card is not None and self._card.is_present()

    def mount_sessions(self) -> None:
        """The card must hold FAT already. It is never formatted, whatever is found on it."""
        if self._card:
            self._card.failed = True  # for files that are still open on it
            self._card = None
            vfs.umount(_CARD)
        card: Any = SdCard(self._card_spi, self._card_select, time.ticks_ms)
        vfs.mount(vfs.VfsFat(card), _CARD)
        self._card = card

    def button_down(self) -> bool:
        return not self._button()

    def set_led(self, red: bool, green: bool, blue: bool) -> None:
        for light, lit in zip(self._lights, (red, green, blue)):
            light(lit)

    def battery_percent(self) -> "int | None":
        return charge_percent(self._i2c)

    def read_clock_s(self) -> "int | None":
        unix_s = time.time() + _epoch_s()
        return unix_s if unix_s >= _UNIX_2025 else None

    def set_clock_s(self, unix_s: int) -> None:
        if not _UNIX_2025 <= unix_s < _UNIX_2100:
            unix_s = _UNIX_2000  # it can't keep that time, and must not keep the last one
        year, month, day, hour, minute, second, weekday = time.gmtime(unix_s - _epoch_s())[:7]
        machine.RTC().datetime((year, month, day, weekday + 1, hour, minute, second, 0))

    def feed_watchdog(self) -> None:
        if not self._watchdog:
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._watchdog.feed()

    def reset_cause(self) -> str:
        causes = {machine.PWRON_RESET: "power", machine.WDT_RESET: "watchdog"}
        return causes.get(machine.reset_cause(), "reset")

    def reset(self) -> None:
        machine.reset()

    def _add_radio(self) -> None:
        self._radio: Any = None
        try:
            import bluetooth  # type: ignore[import-not-found]

            from edge.ble import BleLink

            self._radio = BleLink(bluetooth, self)
            self.links.append(self._radio)
        except (ImportError, OSError, ValueError) as error:
            print("gaitbelt has no Bluetooth:", repr(error))  # and records all the same


def _epoch_s() -> int:
    return _UNIX_2000 if time.gmtime(0)[0] == 2000 else 0
