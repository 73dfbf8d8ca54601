"""A stand-in for the part of MicroPython's `bluetooth` module that a peripheral uses.

It keeps the attributes and the transmit buffers. The rest of the stack is at the other end of a
wire, in firmware_tools/virtual/radio. A message is a list: a name, and its arguments.
"""

import binascii
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ENOMEM, _ENODEV, _EINVAL, _ENOTCONN = 12, 19, 22, 107
_CONNECT, _DISCONNECT, _WRITE, _READ_REQUEST, _GET_SECRET, _SET_SECRET = 1, 2, 3, 4, 29, 30
_OWN_IDENTITY = 10
_BUFFERS = 12  # NimBLE's pool on the STM32
_ATTRIBUTE_BYTES = 20
_ADVERT_BYTES = 31


class Bluetooth:
    """Both the module and its one BLE object."""

    def __init__(self, address: bytes, send: "Callable[[list[Any]], None]") -> None:
        self._address, self._send = address, send
        self._handler: Any = None
        self._active = False
        self._values: dict[int, bytes] = {}
        self._room: dict[int, int] = {}
        self._queued: dict[int, int] = {}  # notifications, by connection
        self.buffers = _BUFFERS

    def BLE(self) -> "Bluetooth":
        return self

    def UUID(self, value: "int | str") -> bytes:
        if isinstance(value, int):
            return value.to_bytes(2, "little")
        return bytes(reversed(binascii.unhexlify(value.replace("-", ""))))

    def irq(self, handler: "Any") -> None:
        self._handler = handler

    def active(self, on: bool) -> None:
        if not self._raise(_GET_SECRET, [_OWN_IDENTITY, 0, b"irk"]):
            self._raise(_SET_SECRET, [_OWN_IDENTITY, b"irk", os.urandom(16)])
        self._active = on
        self._call("start", self._address)

    def config(self, *asked: str, **settings: "Any") -> "Any":
        if asked:
            return {"mac": (1, self._address)}[asked[0]]
        return self._call("config", settings)

    def gatts_register_services(self, services: "Any") -> "Any":
        handles, listed = [], []
        for service, characteristics in services:
            first = len(self._values) + 1
            mine = tuple(range(first, first + len(characteristics)))
            for handle in mine:
                self._values[handle], self._room[handle] = b"", _ATTRIBUTE_BYTES
            handles.append(mine)
            listed.append([service, list(zip(mine, characteristics))])
        self._call("register", listed)
        return tuple(handles)

    def gatts_set_buffer(self, handle: int, size: int) -> None:
        self._room[handle] = size

    def gatts_read(self, handle: int) -> bytes:
        return self._values[handle]

    def gatts_write(self, handle: int, value: bytes) -> None:
        self._values[handle] = bytes(value)

    def gatts_notify(self, connection: int, handle: int, value: "Any") -> None:
        if sum(self._queued.values()) >= self.buffers:
            raise OSError(_ENOMEM, "ENOMEM")
        self._call_about(connection, "notify", handle, bytes(value))
        self._queued[connection] += 1

    def gap_advertise(self, interval_us: "int | None", adv_data: bytes, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > _ADVERT_BYTES:
            raise OSError(_EINVAL, "EINVAL")
        self._call("advertise", interval_us, adv_data, resp_data)

    def gap_disconnect(self, connection: int) -> None:
        if connection in self._queued:
            self._call("disconnect", connection)

    def gap_pair(self, connection: int) -> None:
        self._call_about(connection, "ask_for_security")

    def gap_passkey(self, connection: int, action: int, passkey: int) -> None:
        self._call_about(connection, "passkey", passkey)

    def deliver(self, name: str, *arguments: "Any") -> "Any":
        """Act on a message from the stack. Returns the answer that "ask" and "read" wait for."""
        if name == "sent":
            if self._queued.get(arguments[0]):
                self._queued[arguments[0]] -= 1
            return None
        if name == "write":
            connection, handle, value = arguments
            self._values[handle] = value[: self._room[handle]]
            return self._raise(_WRITE, [connection, handle])
        if name == "read":
            return self._raise(_READ_REQUEST, arguments) or self._values[arguments[1]]
        event, data = arguments
        if event == _CONNECT:
            self._queued[data[0]] = 0
        elif event == _DISCONNECT:
            self._queued.pop(data[0], None)
        return self._raise(event, data)

    def _raise(self, event: int, data: "Any") -> "Any":
        """Buffers are views that last only for the call, as the real ones do."""
        lent = [bytearray(item) if isinstance(item, bytes) else item for item in data]
        views = tuple(memoryview(item) if isinstance(item, bytearray) else item for item in lent)
        try:
            return self._handler and self._handler(event, views)
        except Exception as error:
            print("Unhandled exception in IRQ callback handler", repr(error))
            self._handler = None
        finally:
            for item in lent:
                if isinstance(item, bytearray):
                    item[:] = bytes(len(item))

    def _call_about(self, connection: int, name: str, *arguments: "Any") -> None:
        if connection not in self._queued:
            raise OSError(_ENOTCONN, "ENOTCONN")
        self._call(name, connection, *arguments)

    def _call(self, *message: "Any") -> None:
        if not self._active:
            raise OSError(_ENODEV, "ENODEV")
        self._send(list(message))
