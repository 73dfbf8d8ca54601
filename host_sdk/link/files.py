"""Reads a session's log from a unit."""

import binascii
from collections.abc import Callable

from edge import protocol
from host_sdk.errors import LinkError
from host_sdk.link.client import Client

_ATTEMPTS = 8


class RemoteLog:
    def __init__(self, client: Client, session_id: str) -> None:
        self._client = client
        self._name = protocol.SESSION_FOLDER + session_id + protocol.SESSION_SUFFIX

    async def size(self) -> int:
        return (await self._client.read(protocol.FILE_STATUS, name=self._name))["len"]

    async def holds(self, offset: int, data: bytes) -> bool:
        answer = await self._client.read(
            protocol.FILE_HASH, name=self._name, type="crc32", off=offset, len=len(data)
        )
        return (answer.get("len"), answer.get("output")) == (len(data), binascii.crc32(data))

    async def read(
        self, offset: int, length: int, reached: Callable[[int], None] | None = None
    ) -> bytes:
        """Checked against the unit's own CRC, since a radio can splice two answers into one."""
        for _ in range(_ATTEMPTS):
            data = bytearray()
            while len(data) < length:
                at = offset + len(data)
                answer = await self._client.read(protocol.FILE_DOWNLOAD, name=self._name, off=at)
                if answer.get("off") != at or not answer.get("data"):
                    break
                data += answer["data"][: length - len(data)]
                if reached:
                    reached(offset + len(data))
            if len(data) == length and await self.holds(offset, bytes(data)):
                return bytes(data)
        raise LinkError("A session keeps arriving damaged. Check the link and the card, and retry.")
