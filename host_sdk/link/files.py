"""Reads a session's log from a unit."""

import binascii

from edge import protocol
from host_sdk.errors import UnitError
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

    async def read(self, offset: int, length: int) -> bytes:
        """Checked against the unit's own CRC, since a radio can splice two answers into one."""
        starts = range(offset, offset + length, protocol.DOWNLOAD_BYTES)
        spans = [(start, min(protocol.DOWNLOAD_BYTES, offset + length - start)) for start in starts]
        pieces = [await self._fetch(*span) for span in spans]
        data = b"".join(pieces)
        if len(data) == length and await self.holds(offset, data):
            return data
        return b"".join(
            [await self._mend(*span, old) for span, old in zip(spans, pieces, strict=True)]
        )

    async def _mend(self, offset: int, length: int, piece: bytes) -> bytes:
        for _ in range(_ATTEMPTS):
            if len(piece) == length and await self.holds(offset, piece):
                return piece
            piece = await self._fetch(offset, length)
        raise UnitError("It keeps arriving damaged. Check the link and the card.", "damaged")

    async def _fetch(self, offset: int, length: int) -> bytes:
        piece = b""
        while len(piece) < length:
            at = offset + len(piece)
            data = (await self._client.read(protocol.FILE_DOWNLOAD, name=self._name, off=at)).get(
                "data"
            )
            if not data or not isinstance(data, bytes):
                break
            piece += data
        return piece[:length]
