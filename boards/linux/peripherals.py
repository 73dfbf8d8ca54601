"""Linux's devices, with the methods of MicroPython's that the drivers call."""

import contextlib
import select
import threading
import time
from collections.abc import Callable
from typing import Any

import periphery
import serial

from boards.drivers.mcp3208 import BAUD
from boards.drivers.ring import PERIOD_US
from edge.board import TICKS_MASK

_WRITE_WAIT_S = 0.5


def ticks_us() -> int:
    return time.monotonic_ns() // 1000 & TICKS_MASK


def converter(path: str) -> tuple[Any, Any]:
    spi = periphery.SPI(path, 0, BAUD)

    def transfer(command: bytes, reply: bytearray) -> None:
        reply[:] = spi.transfer(command)

    return transfer, lambda level: None  # the kernel moves the chip select


class I2c:
    def __init__(self, path: str) -> None:
        self._bus = periphery.I2C(path)

    def writeto(self, address: int, data: bytes) -> None:
        self._bus.transfer(address, [periphery.I2C.Message(data)])

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None:
        answer = periphery.I2C.Message(bytes(len(buffer)), read=True)
        self._bus.transfer(address, [periphery.I2C.Message(bytes([register])), answer])
        buffer[:] = answer.data


class Timer:
    """Calls from a thread, at times that are fixed in advance so that lateness doesn't add up."""

    def __init__(self, callback: Callable[[object], object]) -> None:
        self._stopped = threading.Event()
        arguments = (callback, time.monotonic())
        self._thread = threading.Thread(target=self._run, args=arguments, daemon=True)
        self._thread.start()

    def deinit(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _run(self, callback: Callable[[object], object], began: float) -> None:
        period_s = PERIOD_US / 1e6
        while not self._stopped.wait(period_s - (time.monotonic() - began) % period_s):
            callback(self)


class Port:
    """A serial port that may come and go, as a USB gadget's does with its cable."""

    def __init__(self, path: str) -> None:
        self._serial = serial.Serial(None, 115200, timeout=0, write_timeout=_WRITE_WAIT_S)
        self._serial.port = path

    def wait(self, ms: int) -> None:
        select.select([self._serial] if self._serial.is_open else [], [], [], ms / 1000)

    def read(self) -> bytes:
        try:
            if not self._serial.is_open:
                self._serial.open()
            return self._serial.read(4096)
        except OSError:
            self._serial.close()
            return b""

    def write(self, data: Any) -> None:
        with contextlib.suppress(OSError):  # nobody is listening
            self._serial.write(bytes(data))
