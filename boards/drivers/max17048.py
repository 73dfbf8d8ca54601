"""Analog Devices' MAX17048, a gauge for one lithium cell, on I2C."""

from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESS = const(0x36)
_SOC = const(0x04)
_VERSION = const(0x08)


def charge_percent(i2c: "Any") -> "int | None":
    word = bytearray(2)
    try:
        i2c.readfrom_mem_into(_ADDRESS, _SOC, word)
        percent = word[0]
        # A bus that is held low reads as an empty cell, which would end the recording.
        i2c.readfrom_mem_into(_ADDRESS, _VERSION, word)
    except OSError:
        return None
    return min(percent, 100) if word[0] == 0 and word[1] >> 4 == 1 else None
