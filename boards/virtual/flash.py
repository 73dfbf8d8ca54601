"""The emulated Cortex-M4's flash: littlefs on a file of the host, mounted at the root."""

import os

import emulator
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK_BYTES = 4096
_SIZES = {"readsize": 128, "progsize": 128}  # littlefs then caches 512 bytes, a card's sector
_READ_WRITE = 3
_COUNT_BLOCKS, _MEASURE_BLOCK = 4, 5
_MAIN = """import json
from boards.virtual.an386 import main
with open("/host/config.json", "rb") as file:
    config = json.loads(file.read())
main(config)
"""


class _Flash:
    def __init__(self, path: str) -> None:
        self._handle = emulator.open(path, _READ_WRITE)

    def readblocks(self, block: int, buffer: "Any", offset: int = 0) -> None:
        emulator.seek(self._handle, block * _BLOCK_BYTES + offset)
        emulator.readinto(self._handle, buffer)

    def writeblocks(self, block: int, buffer: "Any", offset: int = 0) -> None:
        emulator.seek(self._handle, block * _BLOCK_BYTES + offset)
        emulator.write(self._handle, buffer)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _COUNT_BLOCKS:
            return emulator.length(self._handle) // _BLOCK_BYTES
        return _BLOCK_BYTES if operation == _MEASURE_BLOCK else 0


def mount(path: str) -> None:
    flash: Any = _Flash(path)
    start = bytearray(2 * _BLOCK_BYTES)
    flash.readblocks(0, start)
    if not any(start):  # only a blank one: a failed mount must never cost what is stored
        vfs.VfsLfs2.mkfs(flash, **_SIZES)
    vfs.mount(vfs.VfsLfs2(flash, lookahead=256, mtime=False, **_SIZES), "/")
    os.chdir("/")
    if "main.py" not in os.listdir("/"):
        with open("main.py", "w") as file:
            file.write(_MAIN)
