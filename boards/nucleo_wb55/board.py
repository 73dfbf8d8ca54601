"""Pins and entry point. docs/hardware.md has the wiring."""

import machine
import pyb

from boards.console import Console
from boards.drivers.mcp3208 import BAUD
from boards.drivers.sensors import RATE_HZ
from boards.microcontroller import Microcontroller
from edge.unit import run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class NucleoWb55(Microcontroller):
    name = "nucleo_wb55"

    def __init__(self, console: Console) -> None:
        pins = {
            "left": "D10",
            "right": "D9",
            "card": "B12",
            "multiplexer": "D8",
            "button": "SW1",
            "lights": ("LED_RED", "LED_GREEN", "LED_BLUE"),
        }
        # The insoles have a bus to themselves, since their interrupt may fall in a card's transfer.
        insoles, card = machine.SPI(1, baudrate=BAUD), machine.SPI(2)
        i2c = machine.I2C(1, freq=400_000, timeout=2000)  # type: ignore[call-overload]
        super().__init__(console, pins, insoles, card, i2c)

    def every_tick(self, callback: "Any") -> "Any":
        """A hard interrupt, which garbage collection doesn't hold up, as it does machine.Timer."""
        return pyb.Timer(2, freq=RATE_HZ, callback=callback)


def main() -> None:
    with Console() as console:
        run(NucleoWb55(console))
