"""An MCUboot image in a file: a header, the payload, then a trailer with a hash and a signature."""

import hashlib
import struct

from edge import protocol, storage
from edge.compat import const
from edge.protocol import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

IMAGE_MAGIC = b"\x3d\xb8\xf3\x96"

# The payload: this head, the plan, a CBOR map about the model, and the known answer's inputs.
PAYLOAD_HEAD = "<4sIII"  # magic, format, bytes of plan, bytes of CBOR
PAYLOAD_MAGIC = b"GBMD"
PAYLOAD_FORMAT = 1

_HEADER = "<4sIHHIIBBH"
_HEADER_BYTES = const(32)
_TRAILER_MAGIC = b"\x07\x69"
_LONGEST_TRAILER = const(1024)
_SHA256_ENTRY = const(0x10)
_RSA2048_ENTRY = const(0x20)


class Image:
    def __init__(self, path: str) -> None:
        """Reads the header and the trailer, or raises ValueError."""
        self.path = path
        size = storage.size_of(path) or 0
        if size < _HEADER_BYTES:
            raise ValueError
        with open(path, "rb") as file:
            header = struct.unpack_from(_HEADER, file.read(_HEADER_BYTES))
            magic, _, self.payload_offset, protected_bytes, payload_bytes = header[:5]
            self.version = "%d.%d.%d" % header[6:]
            self._hashed_bytes = self.payload_offset + payload_bytes + protected_bytes
            file.seek(min(self._hashed_bytes, size))
            trailer = file.read(_LONGEST_TRAILER)
        end = int.from_bytes(trailer[2:4], "little")
        if magic != IMAGE_MAGIC or trailer[:2] != _TRAILER_MAGIC or end > len(trailer):
            raise ValueError
        entries, at = {}, 4
        while at + 4 <= end:
            kind, length = struct.unpack_from("<HH", trailer, at)
            at += 4 + length
            entries[kind] = trailer[at - length : at]
        self.hash = entries.get(_SHA256_ENTRY, b"")
        self._signature = entries.get(_RSA2048_ENTRY, b"")

    def verify(self, key: bytes) -> "Any":
        if (yield from hash_file(self.path, self._hashed_bytes)) != self.hash:
            raise Refusal(protocol.CORRUPT, "bad_hash")
        if key:
            from edge.signature import is_signed

            if not is_signed(self.hash, self._signature, key):
                raise Refusal(protocol.DENIED, "bad_signature")


def hash_file(path: str, length: int) -> "Any":
    sha256 = hashlib.sha256()
    for piece in storage.pieces(path, 0, length):
        sha256.update(piece)
        yield
    return sha256.digest()
