"""What only real boards have (FAT on flash, a partition that is a block device), stood in for."""

import ast
import contextlib
import os
from dataclasses import replace

import pytest

from firmware_tools import installing
from firmware_tools.repl import Repl
from firmware_tools.virtual.interpreter import launch
from host_sdk.errors import UnitError
from host_sdk.progress import no_progress
from tests.support.needs import need_kind

BOARD = """
import os, sys, vfs as real

class Flash:
    data = bytearray(192 * 1024)
    def __init__(self, start=None):
        self.size = 512 if start is None else 4096
    def readblocks(self, block, buffer, offset=0):
        at = block * self.size + offset
        buffer[:] = self.data[at : at + len(buffer)]
    def writeblocks(self, block, buffer, offset=0):
        at = block * self.size + offset
        self.data[at : at + len(buffer)] = buffer
    def ioctl(self, operation, argument):
        return {4: len(self.data) // self.size, 5: self.size}.get(operation, 0)

partition = bytearray(144 * 1024)
class Partition(bytearray):
    def ioctl(self, operation, block):
        if operation == 6:
            memoryview(self)[block * 4096 : block * 4096 + 4096] = b"\\xff" * 4096
        return 4096
    def writeblocks(self, block, data, offset):
        part = memoryview(self)[block * 4096 + offset :][: len(data)]
        assert bytes(part) == b"\\xff" * len(data)
        part[:] = data

class Modules:
    Flash, VfsLfs2, mount, umount = Flash, real.VfsLfs2, real.mount, real.umount
    def rom_ioctl(operation, number):
        return Partition(partition)
sys.modules["pyb"] = sys.modules["vfs"] = Modules
real.VfsFat.mkfs(Flash())
real.mount(real.VfsFat(Flash()), "/flash")
os.chdir("/flash")
scope = {}
while line := sys.stdin.readline():
    try:
        exec(eval(line), scope)
        print("\\x04b''")
    except Exception as error:
        print("\\x04" + repr(repr(error).encode()))
"""


class Prompt(Repl):
    def describe(self):
        return replace(super().describe(), machine="STM32WB55", architecture="armv7emsp")


@pytest.fixture
def board(tmp_path):
    process, keyboard = launch(need_kind("micropython"), BOARD, tmp_path, heap_bytes=2 << 20)

    class Transport:
        def exec_raw(self, code, timeout):
            os.write(keyboard, f"{code!r}\n".encode())
            output = b""
            while (line := process.stdout.readline()) and not line.startswith(b"\x04"):
                output += line
            return output, ast.literal_eval(line[1:].decode())

    with process, contextlib.closing(os.fdopen(keyboard, "wb")):
        prompt = Prompt(Transport())
        prompt.describe()
        yield prompt


def install(board, **changes):
    return installing._install(board, "nucleo_wb55", changes, no_progress)


def test_a_new_board_gets_littlefs_and_its_entry_point(board):
    board.write_file("main.py", b"# main.py\r\n")
    board.write_file("boot.py", b"# boot.py\r\nimport machine\r\nimport pyb\r\n")
    assert board.describe().is_fat
    assert install(board, imus=["left_foot"])[1] == "romfs"
    assert not board.describe().is_fat
    install(board, force_curve=[1])
    assert sorted(board.names()) == ["hardware.json", "main.py"]
    assert "from boards.nucleo_wb55.board import main\nmain()\n" in board.read_text("main.py")
    assert '"imus": ["left_foot"], "force_curve": [1]' in board.read_text("hardware.json")


def test_someones_own_files_are_kept(board, caplog):
    board.write_file("main.py", b"print('mine')")
    install(board)
    install(board)
    assert board.describe().is_fat and "stays FAT" in caplog.text
    assert board.read_text("main.py.old") == "print('mine')"


def test_settings_from_a_newer_release_stop_a_downgrade(board):
    board.write_file("hardware.json", b'{"format": 2}')
    with pytest.raises(UnitError, match="newer"):
        install(board)
    assert board.names() == ["hardware.json"]
