"""File operations that behave alike on littlefs, FAT and a host's disk."""

import os

from edge.compat import IS_MICROPYTHON, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE_BYTES = const(1024)
_NO_SUCH_FILE = const(2)
_INPUT_OUTPUT_ERROR = const(5)
_NO_SPACE = const(28)

_os: "Any" = os  # the two libraries differ, and each branch below suits one


def make_folder(path: str) -> None:
    if size_of(path) is None:
        os.mkdir(path)


def size_of(path: str) -> "int | None":
    try:
        return os.stat(path)[6]
    except OSError as error:
        if error.errno != _NO_SUCH_FILE:
            raise
        return None


def remove(path: str) -> None:
    if size_of(path) is not None:
        os.remove(path)


def names_in(folder: str) -> "Any":
    """One at a time, since a month's list would not fit the heap."""
    if IS_MICROPYTHON:
        return (entry[0] for entry in _os.ilistdir(folder))
    return os.listdir(folder)


def write(file: "Any", data: "Any") -> None:
    if file.write(data) != len(data):
        raise OSError(_NO_SPACE, "full")


def commit(file: "Any") -> None:
    """When this returns, what was written survives a power cut."""
    file.flush()
    if not IS_MICROPYTHON:
        _os.fsync(file.fileno())


def close_quietly(file: "Any") -> None:
    try:
        file.close()
    except OSError:
        pass


def is_full(error: OSError) -> bool:
    return error.errno == _NO_SPACE


def pieces(path: str, offset: int, length: int) -> "Any":
    """Part of a file as views of one small buffer."""
    buffer = memoryview(bytearray(_PIECE_BYTES))
    with open(path, "rb") as file:
        file.seek(offset)
        while length:
            count = file.readinto(buffer[: min(length, _PIECE_BYTES)])
            if not count:
                raise OSError(_INPUT_OUTPUT_ERROR, "short")
            length -= count
            yield buffer[:count]
