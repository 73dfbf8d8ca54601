"""Frozen into the emulated Cortex-M4: mounts the folder QEMU runs in, and runs its start.py."""

import io

import emulator
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MODES = {"r": 1, "+": 3, "w": 5, "a": 9}  # semihosting's numbers for rb, r+b, wb and ab
_STREAM_CLOSE = 4


class HostFile(io.IOBase):
    def __init__(self, path: str, mode: str) -> None:
        self.handle = emulator.open(path, _MODES["+" if "+" in mode else mode[0]])

    def readinto(self, buffer: "Any") -> int:
        return emulator.readinto(self.handle, buffer)

    def read(self, size: int = -1) -> bytes:
        data = bytearray(emulator.length(self.handle) if size < 0 else size)
        return bytes(memoryview(data)[: self.readinto(data)])

    def write(self, data: "Any") -> int:
        return emulator.write(self.handle, data)

    def seek(self, offset: int, whence: int = 0) -> int:
        emulator.seek(self.handle, offset)
        return offset

    def ioctl(self, request: int, argument: int) -> int:
        if request != _STREAM_CLOSE:
            return -1
        self.close()
        return 0

    def close(self) -> None:
        emulator.close(self.handle)

    def __enter__(self) -> "HostFile":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class HostFolder:
    """As much of a file system as semihosting allows: files can be opened, but not listed."""

    def __init__(self, root: str) -> None:
        self._root = root + "/"

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def chdir(self, path: str) -> None:
        pass

    def open(self, path: str, mode: str) -> HostFile:
        return HostFile(self._root + path, mode)

    def stat(self, path: str) -> "tuple[int, ...]":
        try:
            self.open(path + "/.", "r").close()
            kind, size = 0x4000, 0
        except OSError:
            with self.open(path, "r") as file:
                kind, size = 0x8000, emulator.length(file.handle)
        return (kind, 0, 0, 0, 0, 0, size, 0, 0, 0)


def _start() -> None:
    vfs.mount(HostFolder("."), "/host")
    with open("/host/start.py", "rb") as file:
        exec(file.read(), {})


_start()
