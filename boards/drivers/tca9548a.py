"""TI's TCA9548A, which puts one of eight I2C branches on the bus at a time."""

from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESS = const(0x70)


class Branch:
    def __init__(self, i2c: "Any", reset: "Any", number: int) -> None:
        self._i2c, self._reset, self._control = i2c, reset, bytes((1 << number,))

    def select(self) -> None:
        self._i2c.writeto(_ADDRESS, self._control)

    def cut_off(self) -> None:
        """By the reset pin, because a shorted branch takes the whole bus with it."""
        self._reset(0)
        self._reset(1)
