"""Finds the sound blocks of a log. Damage costs the blocks that it touches, and no others."""

import binascii
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import cbor2

from edge.log import BLOCK_HEAD, CRC_BYTES, HEAD_BYTES, SIGNATURE, SYNC

_LAST_KIND = 31  # later releases may add kinds up to here, which this one passes over
_LONGEST_BLOCK = HEAD_BYTES + 0xFFFF + CRC_BYTES
_READ_BYTES = 1 << 20
_SNIFF_BYTES = 4096


class Block(NamedTuple):
    kind: int
    index: int  # type: ignore[assignment]
    payload: bytes
    end: int  # the offset just after it

    @property
    def start(self) -> int:
        return self.end - CRC_BYTES - len(self.payload) - HEAD_BYTES

    def map(self) -> dict[str, Any]:
        return dict(cbor2.loads(self.payload, str_errors="replace"))


def is_session_log(first_bytes: bytes) -> bool:
    return first_bytes.startswith(SIGNATURE) or any(scan(first_bytes[:_SNIFF_BYTES]))


def scan(data: bytes, base: int = 0, stop: int | None = None) -> Iterator[Block]:
    """The blocks that begin before `stop`. `base` is where `data` lies in its file."""
    view, at = memoryview(data), 0
    while 0 <= (at := data.find(SYNC, at, stop)) <= len(data) - HEAD_BYTES:
        _, kind, length, index = struct.unpack_from(BLOCK_HEAD, data, at)
        end = at + HEAD_BYTES + length
        crc = data[end : end + CRC_BYTES]
        if (
            0 < kind <= _LAST_KIND
            and len(crc) == CRC_BYTES
            and binascii.crc32(view[at:end]) == int.from_bytes(crc, "little")
        ):
            yield Block(kind, index, data[at + HEAD_BYTES : end], base + end + CRC_BYTES)
            at = end + CRC_BYTES
        else:
            at += 1


def scan_file(file: BinaryIO) -> Iterator[Block]:
    offset = 0
    while True:
        file.seek(offset)
        data = file.read(_READ_BYTES + _LONGEST_BLOCK)
        if not data:
            return
        following = offset + _READ_BYTES
        for block in scan(data, offset, _READ_BYTES):
            following = max(following, block.end)
            yield block
        offset = following
