"""A board at MicroPython's prompt, through mpremote."""

from __future__ import annotations

import ast
import base64
import contextlib
import hashlib
import io
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from host_sdk.errors import LinkError, UnitError
from host_sdk.link.serial_port import open_port

Advance = Callable[[int], None]  # told of so many more bytes written

_CHUNK_BYTES = 2048
_READ_WAIT_S = 5
_WORK_WAIT_S = 60  # erasing a partition is one long call
_PROMPT_WAIT_S = 3
_RESET_WAIT_S = 0.2
_FAT_SECTOR_BYTES = 512
_ARCHITECTURES = {7: "armv7emsp", 10: "xtensawin"}

# All that is needed later is imported first, since an import may look in the ROMFS.
_PRELUDE = """
import binascii, gc, hashlib, machine, os, sys
def attempt(work, otherwise=None):
    try:
        return work()
    except (AttributeError, ImportError, OSError):
        return otherwise
def digest(pieces):
    sha256 = hashlib.sha256()
    for piece in pieces:
        sha256.update(piece)
    return sha256.digest()
def pieces_of(path):
    with open(path, "rb") as file:
        while piece := file.read(1024):
            yield piece
def remove_tree(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove_tree(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
vfs = attempt(lambda: __import__("vfs"))
rom = attempt(lambda: vfs.rom_ioctl(2, 0), 0)
gc.collect()
"""
_FACTS = """(
    getattr(sys.implementation, "_machine", sys.platform),
    sys.implementation.version[:3],
    getattr(sys.implementation, "_mpy", 0),
    0 if isinstance(rom, int) else len(memoryview(rom)),
    gc.mem_free() + gc.mem_alloc(),
    attempt(lambda: os.statvfs(os.getcwd())[0], 0),
    attempt(lambda: bool(__import__("emulator")), False),
)"""
# Interrupts whatever runs. An import is the last resort: it may call code that the ROMFS has lost.
_RESET = b"\x03\x03\x01machine.reset()\x04import machine\nmachine.reset()\x04"
_FORMAT_STM32 = """
import pyb
vfs.umount("/flash")
vfs.VfsLfs2.mkfs(pyb.Flash(start=0))
vfs.mount(vfs.VfsLfs2(pyb.Flash(start=0)), "/flash")
os.chdir("/flash")
"""


@dataclass(frozen=True)
class Device:
    machine: str
    version: str
    mpy_version: tuple[int, int]
    architecture: str
    rom_bytes: int  # 0 without a partition
    heap_bytes: int
    is_fat: bool
    is_emulated: bool


@contextlib.contextmanager
def open_repl(port: str) -> Iterator[Repl | None]:
    """None if no prompt answers. The board is reset afterwards, whatever has happened."""
    from mpremote.transport import TransportError
    from mpremote.transport_serial import SerialTransport

    open_port(port).close()  # for its errors, which say what is wrong
    try:
        transport = SerialTransport(port, timeout=_PROMPT_WAIT_S)
        # mpremote's own `close` drops DTR and RTS, which resets some boards into their bootloader.
        with contextlib.closing(transport.serial):
            transport.serial.write_timeout = _READ_WAIT_S
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    transport.enter_raw_repl(timeout_overall=_PROMPT_WAIT_S)
            except TransportError:
                yield None
                return
            transport.serial.timeout = _READ_WAIT_S
            try:
                yield Repl(transport)
            finally:
                with contextlib.suppress(OSError):
                    transport.serial.write(_RESET)
                    time.sleep(_RESET_WAIT_S)
    except (TransportError, OSError) as error:
        raise LinkError(
            f"The connection to {port} was lost. Sessions, keys and model are safe: check the"
            " cable, and run `gaitbelt firmware install` again."
        ) from error


class Repl:
    def __init__(self, transport: Any) -> None:
        self._transport = transport

    def describe(self) -> Device:
        """Comes before any other call."""
        self.run(_PRELUDE)
        machine, version, mpy, rom_bytes, heap_bytes, block_bytes, emulated = self.ask(_FACTS)
        return Device(
            machine=machine,
            version=".".join(map(str, version)),
            mpy_version=(mpy & 0xFF, mpy >> 8 & 3),
            architecture=_ARCHITECTURES.get(mpy >> 10 & 15, "another architecture"),
            rom_bytes=rom_bytes,
            heap_bytes=heap_bytes,
            is_fat=block_bytes == _FAT_SECTOR_BYTES,
            is_emulated=emulated,
        )

    def run(self, code: str) -> bytes:
        output, error = self._transport.exec_raw(code, timeout=_WORK_WAIT_S)
        if error:
            reason = error.decode(errors="replace").strip().splitlines()[-1]
            if reason.endswith((" 28", "ENOSPC")):
                raise UnitError(
                    "The board's flash is full. Remove files of your own with mpremote, and retry.",
                    "storage_full",
                )
            raise UnitError(f"The board failed ({reason}). Reset it, and retry.", "install_failed")
        return output

    def ask(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr({expression}))").decode().strip())

    def names(self) -> list[str]:
        return self.ask("attempt(os.listdir, [])")

    def read_text(self, path: str) -> str | None:
        content = self.ask(f"attempt(lambda: b''.join(pieces_of({path!r})))")
        return None if content is None else content.decode(errors="replace")

    def write_file(self, path: str, content: bytes, advance: Advance = lambda size: None) -> None:
        self.run(f"file = open({path!r}, 'wb')")
        for offset in range(0, len(content), _CHUNK_BYTES):
            chunk = content[offset : offset + _CHUNK_BYTES]
            self.run(f"file.write({_decoded(chunk)})")
            advance(len(chunk))
        self.run("file.close()")
        self._verify(f"pieces_of({path!r})", content)

    def replace_text(self, path: str, text: str) -> None:
        if self.read_text(path) != text:
            self.write_file("new.tmp", text.encode())
            self.run(f"os.rename('new.tmp', {path!r})")

    def format_as_littlefs(self) -> None:
        self.run(_FORMAT_STM32)

    def write_rom(self, image: bytes, advance: Advance) -> None:
        """The header goes last, so that half an image is never mounted."""
        image += bytes(-len(image) % _CHUNK_BYTES)
        self.run("attempt(lambda: vfs.umount('/rom'))")
        if block_bytes := self.ask("attempt(lambda: rom.ioctl(5, 0))"):  # the ESP32's is a device
            self.run(f"for block in range({-(-len(image) // block_bytes)}): rom.ioctl(6, block)")
            write = f"rom.writeblocks({{0}} // {block_bytes}, {{1}}, {{0}} % {block_bytes})"
        else:
            self.run(f"assert vfs.rom_ioctl(3, 0, {len(image)}) > 0")
            write = "assert not vfs.rom_ioctl(4, 0, {0}, {1})"
        for start, end in ((_CHUNK_BYTES, len(image)), (0, _CHUNK_BYTES)):
            for offset in range(start, end, _CHUNK_BYTES):
                self.run(write.format(offset, _decoded(image[offset : offset + _CHUNK_BYTES])))
                advance(_CHUNK_BYTES)
            self._verify(f"[memoryview(rom)[{start}:{end}]]", image[start:end])
        if not block_bytes:
            self.run("vfs.rom_ioctl(5, 0)")

    def _verify(self, pieces: str, content: bytes) -> None:
        if self.ask(f"digest({pieces})") != hashlib.sha256(content).digest():
            raise UnitError("The firmware arrived damaged. Check the cable, and retry.", "bad_hash")


def _decoded(data: bytes) -> str:
    return f"binascii.a2b_base64({base64.b64encode(data)!r})"
