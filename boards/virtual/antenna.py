"""Gives a virtual board Bluetooth, by a socket to the host's simulated radio."""

import binascii
import select
import socket
import sys

from boards.virtual.bluetooth import Bluetooth
from edge import cbor
from edge.ble import BleLink
from edge.compat import IS_MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_NAP_MS = 10
_socket: "Any" = socket  # MicroPython's stubs know no Unix sockets


class Antenna:
    """Also the board as the link sees it: hosts live in real time, however fast the replay runs."""

    def __init__(self, path: str, board: "Any", real_ms: "Callable[[], int]") -> None:
        self.name, self.unit_id, self.state_path = board.name, board.unit_id, board.state_path
        self.ticks_ms, self._console = real_ms, board.console
        self._wire = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
        family = _socket.AF_UNIX.to_bytes(2, sys.byteorder)
        self._wire.connect(family + path.encode() + b"\0" if IS_MICROPYTHON else path)
        self._poller: Any = select.poll()
        self._poller.register(self._wire, select.POLLIN)
        self._bluetooth = Bluetooth(b"\xc6\x42" + binascii.unhexlify(self.unit_id), self._send)
        self.link = BleLink(self._bluetooth, self)

    def wait(self, ms: int) -> bool:
        """Events arrive meanwhile. As on a board, only console input cuts it short."""
        for start in range(0, ms, _NAP_MS):
            self.listen(min(ms - start, _NAP_MS))
            if self._console.wait(0):
                return True
        return False

    def listen(self, ms: int = 0) -> None:
        while self._poller.poll(ms):
            message = cbor.load(self._read(int.from_bytes(self._read(2), "big")))
            answer = self._bluetooth.deliver(*message)
            if message[0] in ("ask", "read"):
                self._send(["answer", answer])
            ms = 0

    def _read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            data += self._wire.recv(count - len(data)) or sys.exit()  # the radio has gone
        return data

    def _send(self, message: "list[Any]") -> None:
        data = cbor.dump(message, bytearray(2))
        data[0], data[1] = divmod(len(data) - 2, 256)
        (self._wire.write if IS_MICROPYTHON else self._wire.sendall)(data)
