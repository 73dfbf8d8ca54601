"""A session log: a signature, then self-checking blocks. docs/formats.md has the layouts."""

import binascii
import struct

from edge import cbor, storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOG_FORMAT = 1
SIGNATURE = b"\x89GAITLOG"

SYNC = 0xB7
BLOCK_HEAD = "<BBHI"  # SYNC, kind, payload length, sample index; the payload and a CRC-32 follow
HEAD_BYTES = 8
CRC_BYTES = 4
CHANNELS_PER_PAGE = 24

HEADER = 1
CHANNELS = 2
SAMPLES = 3
LABEL = 4
MODEL = 5
PREDICTION = 6
STEPS = 7
GAP = 8
CLOCK = 9
FAULTS = 10
END = 11

PREDICTION_HEAD = "<4sH"  # the start of the model's hash, and the samples that the window spans
STEP = "<hB"  # samples from the block's index, and the kind times 4 plus the side


class LogWriter:
    """After a failed write it writes nothing more, and keeps the error for the recorder to see."""

    def __init__(self, path: str, session_id: str) -> None:
        self.session_id = session_id
        self.error: OSError | None = None
        self.committed_bytes = self._bytes = 0
        self._head = bytearray(HEAD_BYTES)
        self._file = open(path, "wb")
        self._write(SIGNATURE)

    def add(self, kind: int, index: int, payload: "Any") -> None:
        struct.pack_into(BLOCK_HEAD, self._head, 0, SYNC, kind, len(payload), index)
        self._write(self._head)
        self._write(payload)
        self._write(binascii.crc32(payload, binascii.crc32(self._head)).to_bytes(4, "little"))

    def add_map(self, kind: int, index: int, content: "dict[str, Any]") -> None:
        self.add(kind, index, cbor.dump(content, bytearray()))

    def commit(self) -> None:
        if self._bytes > self.committed_bytes and not self.error:
            try:
                storage.commit(self._file)
                self.committed_bytes = self._bytes
            except OSError as error:
                self.error = error

    def close(self) -> None:
        self.commit()
        storage.close_quietly(self._file)

    def _write(self, data: "Any") -> None:
        if not self.error:
            try:
                storage.write(self._file, data)
                self._bytes += len(data)
            except OSError as error:
                self.error = error
