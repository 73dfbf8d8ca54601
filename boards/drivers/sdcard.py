"""An SD card in SPI mode, as a block device, after the SD Physical Layer Simplified Specification.

It waits in bytecode, so that a soft timer's callbacks go on while the card is busy.
"""

import struct

from edge.board import elapsed
from edge.compat import const, micropython, ptr8
from edge.serial_link import crc16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_GO_IDLE = const(0)
_CHECK_VOLTAGE = const(8)
_SEND_CSD = const(9)
_SEND_STATUS = const(13)
_SET_BLOCK_LENGTH = const(16)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_START_UP = const(41)
_APPLICATION = const(55)
_READ_OCR = const(58)
_CHECK_CRCS = const(59)

_IDLE = const(1)
_HIGH_CAPACITY = const(0x40)
_DATA_TOKEN = const(0xFE)
_ACCEPTED = const(5)

_BLOCK_BYTES = const(512)
_WAKING_BAUD = const(250_000)
_BAUD = const(8_000_000)
_PATIENCE_MS = const(1000)
_TRIES = const(3)
_COUNT_BLOCKS = const(4)
_MEASURE_BLOCK = const(5)
_INPUT_OUTPUT_ERROR = const(5)


class SdCard:
    """One insertion of one card. Once it has failed it stays so, and a new one is made: what a
    file system remembers of this card must never be written to the next.
    """

    def __init__(self, spi: "Any", select: "Any", ticks_ms: "Callable[[], int]") -> None:
        self._spi, self._select, self._ticks_ms = spi, select, ticks_ms
        self._byte, self._packet = bytearray(1), bytearray(6)
        self._blocks, self._address_step = 0, _BLOCK_BYTES
        self.failed = False
        spi.init(baudrate=_WAKING_BAUD)
        select(1)
        spi.write(b"\xff" * 10)
        _require(self._attempt(self._wake, 0, None))
        spi.init(baudrate=_BAUD)

    def is_present(self) -> bool:
        """False if it has been out of its slot, even if it is back."""
        return self._attempt(self._check_status, 0, None)

    def readblocks(self, block: int, buffer: "Any") -> int:
        return self._each_block(self._read, block, buffer)

    def writeblocks(self, block: int, buffer: "Any") -> int:
        return self._each_block(self._write, block, buffer)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _COUNT_BLOCKS:
            return self._blocks
        return _BLOCK_BYTES if operation == _MEASURE_BLOCK else 0

    def _each_block(self, work: "Any", block: int, buffer: "Any") -> int:
        view = memoryview(buffer)
        for at in range(0, len(view), _BLOCK_BYTES):
            if not self._attempt(work, block * self._address_step, view[at : at + _BLOCK_BYTES]):
                return -_INPUT_OUTPUT_ERROR
            block += 1
        return 0

    def _attempt(self, work: "Any", address: int, data: "Any") -> bool:
        for _ in range(0 if self.failed else _TRIES):
            self._select(0)
            try:
                work(address, data)
                return True
            except OSError:
                if self.failed:
                    break
            finally:
                self._select(1)
                self._spi.write(b"\xff")  # the card lets go of its output only on a clock
        self.failed = True
        return False

    def _wake(self, *unused: object) -> None:
        _require(self._command(_GO_IDLE) == _IDLE)
        reply, offer = bytearray(4), 0
        if self._command(_CHECK_VOLTAGE, 0x1AA) == _IDLE:  # cards before version 2 refuse it
            self._spi.readinto(reply, 0xFF)
            _require(reply[2:] == b"\x01\xaa")
            offer = _HIGH_CAPACITY << 24
        self._command(_CHECK_CRCS, 1)
        began = self._ticks_ms()
        while self._command(_APPLICATION) > _IDLE or self._command(_START_UP, offer):
            self._be_patient(began)
        _require(self._command(_READ_OCR) <= _IDLE)
        self._spi.readinto(reply, 0xFF)
        if reply[0] & _HIGH_CAPACITY:
            self._address_step = 1
        else:
            _require(not self._command(_SET_BLOCK_LENGTH, _BLOCK_BYTES))
        csd = bytearray(16)
        self._read(0, csd, _SEND_CSD)
        if csd[0] >> 6:
            self._blocks = ((csd[7] & 0x3F) << 16 | csd[8] << 8 | csd[9]) + 1 << 10
        else:
            size = (csd[6] & 3) << 10 | csd[7] << 2 | csd[8] >> 6
            multiplier = (csd[9] & 3) << 1 | csd[10] >> 7
            self._blocks = size + 1 << multiplier + 2 + (csd[5] & 15) - 9

    def _read(self, address: int, data: "Any", command: int = _READ_BLOCK) -> None:
        _require(not self._command(command, address))
        began = self._ticks_ms()
        while (token := self._next()) == 0xFF:
            self._be_patient(began)
        _require(token == _DATA_TOKEN)
        self._spi.readinto(data, 0xFF)
        _require(self._next() << 8 | self._next() == crc16(data, 0, len(data)))

    def _write(self, address: int, data: "Any") -> None:
        _require(not self._command(_WRITE_BLOCK, address))
        self._spi.write(b"\xff\xfe")
        self._spi.write(data)
        self._spi.write(crc16(data, 0, len(data)).to_bytes(2, "big"))
        _require(self._next() & 0x1F == _ACCEPTED)
        self._check_status()  # a card that is pulled while busy looks like one that has finished

    def _check_status(self, *unused: object) -> None:
        _require(not self._command(_SEND_STATUS) | self._next())

    def _command(self, number: int, argument: int = 0) -> int:
        """Returns the card's first byte of status, or 255 for none."""
        began = self._ticks_ms()
        while self._next() != 0xFF and number != _GO_IDLE:  # before that, the line means nothing
            self._be_patient(began)
        struct.pack_into(">BI", self._packet, 0, 0x40 | number, argument)
        self._packet[5] = _crc7(self._packet) | 1
        self._spi.write(self._packet)
        for _ in range(9):
            if self._next() < 0x80:
                break
        return self._byte[0]

    def _next(self) -> int:
        self._spi.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _be_patient(self, began: int) -> None:
        if elapsed(self._ticks_ms(), began) > _PATIENCE_MS:
            self.failed = True  # more tries would outlast the sensors' buffers
            raise OSError(_INPUT_OUTPUT_ERROR)


@micropython.viper
def _crc7(packet: object) -> int:
    """Of its first five bytes, in the upper seven bits."""
    data, crc = ptr8(packet), 0
    for at in range(5):
        crc ^= data[at]
        crc ^= (crc >> 4) ^ (crc >> 7)
        crc = (crc << 1 ^ crc << 4) & 0xFF
    return crc


def _require(condition: bool) -> None:
    if not condition:
        raise OSError(_INPUT_OUTPUT_ERROR)
