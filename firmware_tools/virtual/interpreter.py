"""Starts the interpreter of each kind of virtual unit, with the firmware on its path."""

import ctypes
import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import edge
from firmware_tools.bytecode import compiled_firmware, rom_image
from firmware_tools.toolchain import cortex_m4_image, unix_interpreter
from firmware_tools.toolchain.programs import find_program
from host_sdk.errors import UnitError, UsageError

KINDS = ("python", "micropython", "cortex-m4")
BOARD_HEAP_BYTES = 160 * 1024
LARGEST_HEAP_BYTES = 16 << 20
ARCHITECTURES = {"micropython": "x86", "cortex-m4": "armv7emsp"}

QEMU_CHATTER = re.compile(r"(qemu-system-arm: )?warning: nic .*\n")

_MOUNT_ROM = """import sys, vfs
rom = bytearray({size})
with open("bundled.romfs", "rb") as file:
    file.readinto(rom)
vfs.mount(vfs.VfsRom(rom), "/rom")
sys.path.append("/rom")
"""
_FINISHED = "script finished"
_SCRIPT_RUNNER = f"""
import os, sys
if "emulator" in globals():
    os.chdir("/host")
try:
    with open("script.py", "rb") as file:
        exec(file.read(), {{"__name__": "__main__"}})
    print({_FINISHED!r})
except BaseException as error:
    if not hasattr(sys, "print_exception"):
        raise
    sys.print_exception(error)
if "emulator" in globals():
    import machine
    machine.reset()
"""


def check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise UsageError(f"There is no unit of kind {kind!r}. Choose from {', '.join(KINDS)}.")


def launch(
    kind: str,
    program: str,
    folder: Path,
    *,
    heap_bytes: int = BOARD_HEAP_BYTES,
    sources: Sequence[str] = ("edge",),
    native: bool = True,
    stderr: int = subprocess.PIPE,
) -> "tuple[subprocess.Popen[bytes], int]":
    """Run `program` in `folder`. Returns the process and a descriptor that writes to its input."""
    check_kind(kind)
    if kind == "python":
        prologue = f"import sys\nsys.path.append({str(Path(edge.__file__).parent.parent)!r})\n"
        command = [sys.executable, "-P", "start.py"]
    else:
        rom = rom_image(compiled_firmware(ARCHITECTURES[kind], sources, native))
        (folder / "bundled.romfs").write_bytes(rom)
        if kind == "micropython":
            # A process has no flash, so its heap grows by the image that it holds instead.
            prologue = _MOUNT_ROM.format(size=len(rom))
            heap = f"heapsize={heap_bytes + len(rom)}"
            command = [str(unix_interpreter()), "-X", heap, "start.py"]
        else:
            prologue, command = "import emulator\n", _qemu_command(heap_bytes)
    (folder / "start.py").write_text(prologue + program, encoding="utf-8")

    console, keyboard = os.pipe()
    options: dict[str, Any] = {"start_new_session": True}  # Ctrl-C is for the parent to handle
    if kind == "cortex-m4":
        os.set_blocking(console, False)
        if sys.platform == "linux":
            options["preexec_fn"] = _end_with_parent()
    try:
        process = subprocess.Popen(
            command, cwd=folder, stdin=console, stdout=subprocess.PIPE, stderr=stderr, **options
        )
    finally:
        os.close(console)
    return process, keyboard


def run_script(kind: str, script: str, folder: Path, timeout_s: float = 240, **options: Any) -> str:
    """Run a script that may open the files of `folder` in binary mode; return what it printed.

    `options` are those of `launch`. On cortex-m4, `emulator.instructions()` counts to within 40.
    """
    (folder / "script.py").write_text(script, encoding="utf-8")
    process, keyboard = launch(kind, _SCRIPT_RUNNER, folder, stderr=subprocess.STDOUT, **options)
    with process:
        try:
            printed = process.communicate(timeout=timeout_s)[0].decode(errors="replace")
        except subprocess.TimeoutExpired:
            raise UnitError(f"The {kind} unit did not finish in {timeout_s:g} s.", "hung") from None
        finally:
            process.kill()
            os.close(keyboard)
    printed = QEMU_CHATTER.sub("", printed.replace("\r\n", "\n"))
    output, finished, _ = printed.rpartition(_FINISHED)
    if not finished:
        raise UnitError(f"The {kind} unit failed ({process.returncode}):\n{printed}", "crashed")
    return output


def _qemu_command(heap_bytes: int) -> list[str]:
    return [
        find_program("qemu-system-arm", "qemu-system-arm"),
        *("-machine", "mps2-an386", "-icount", "shift=0", "-kernel", str(cortex_m4_image())),
        *("-display", "none", "-monitor", "none", "-serial", "null", "-nic", "none"),
        *("-semihosting-config", f"enable=on,target=native,arg={heap_bytes}"),
    ]


def _end_with_parent() -> Any:
    """QEMU can't tell the end of its input from a pause, so it would outlive a killed parent."""
    set_parent_death_signal = 1
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)
