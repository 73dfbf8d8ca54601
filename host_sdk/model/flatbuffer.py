"""Reads FlatBuffers tables that can't be trusted.

The `flatbuffers` package has no verifier: it follows negative offsets and believes any length.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Damaged(Exception):
    """The bytes contradict the format. The message is a clause that says how."""


class Table:
    """Fields are asked for by slot, which is their position in the schema."""

    def __init__(self, content: bytes, pointer: int = 0) -> None:
        self._content = content
        self._start = pointer + self._unpack("I", pointer)
        self._slots = self._start - self._unpack("i", self._start)
        self._slots_bytes = self._unpack("H", self._slots)

    def number(self, slot: int, kind: str, default: Any = 0) -> Any:
        position = self._field(slot)
        return self._unpack(kind, position) if position else default

    def table(self, slot: int) -> Table | None:
        position = self._field(slot)
        return Table(self._content, position) if position else None

    def tables(self, slot: int, most: int) -> list[Table]:
        start, count = self._vector(slot, 4, most)
        return [Table(self._content, start + 4 * index) for index in range(count)]

    def array(self, slot: int, kind: str, most: int | None = None) -> NDArray[Any]:
        """A view, so its length costs nothing."""
        dtype = np.dtype("<" + kind)
        start, count = self._vector(slot, dtype.itemsize, most)
        return np.frombuffer(self._content, dtype, count, start)

    def numbers(self, slot: int, kind: str, most: int) -> tuple[Any, ...]:
        return tuple(self.array(slot, kind, most).tolist())

    def text(self, slot: int, most: int = 120) -> str:
        """The first `most` bytes, made safe to print."""
        text = self.array(slot, "B")[:most].tobytes().decode(errors="replace")
        return "".join(c if c.isprintable() else "?" for c in text)

    def _field(self, slot: int) -> int:
        entry = 4 + 2 * slot
        offset = self._unpack("H", self._slots + entry) if entry < self._slots_bytes else 0
        return self._start + offset if offset else 0

    def _vector(self, slot: int, item_bytes: int, most: int | None) -> tuple[int, int]:
        position = self._field(slot)
        if not position:
            return 0, 0
        position += self._unpack("I", position)
        count = self._unpack("I", position)
        if position + 4 + count * item_bytes > len(self._content):
            raise Damaged("a list runs past the end of the file")
        if most is not None and count > most:
            raise Damaged(f"a list has {count} entries where the limit is {most}")
        return position + 4, count

    def _unpack(self, kind: str, position: int) -> Any:
        if not 0 <= position <= len(self._content) - struct.calcsize(kind):
            raise Damaged("it points outside itself")
        return struct.unpack_from("<" + kind, self._content, position)[0]
