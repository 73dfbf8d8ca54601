"""Pins and entry point. docs/hardware.md has the wiring."""

import machine

from boards.console import Console
from boards.drivers.mcp3208 import BAUD
from boards.drivers.sensors import RATE_HZ
from boards.microcontroller import Microcontroller
from edge.unit import run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Esp32S3(Microcontroller):
    name = "esp32_s3"

    def __init__(self, console: Console) -> None:
        pins = {
            "left": 10,
            "right": 14,
            "card": 18,
            "multiplexer": 7,
            "button": 21,
            "lights": (4, 5, 6),
        }
        pin = machine.Pin
        insoles = machine.SPI(1, baudrate=BAUD, sck=pin(12), mosi=pin(11), miso=pin(13))
        card = machine.SPI(2, sck=pin(15), mosi=pin(16), miso=pin(17))
        i2c = machine.I2C(0, scl=pin(9), sda=pin(8), timeout=2000)  # type: ignore[call-overload]
        super().__init__(console, pins, insoles, card, i2c)

    def every_tick(self, callback: "Any") -> "Any":
        """This port has only soft callbacks: a long garbage collection leaves a counted gap."""
        return machine.Timer(0, mode=machine.Timer.PERIODIC, freq=RATE_HZ, callback=callback)


def main() -> None:
    with Console() as console:
        run(Esp32S3(console))
