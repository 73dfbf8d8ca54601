"""The two MicroPython builds. Each is cached under a hash of all that goes into it."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import mpy_cross
from filelock import FileLock

import boards.virtual
from firmware_tools.toolchain.programs import find_program, run_program
from firmware_tools.toolchain.source import micropython_source
from host_sdk.paths import cache_folder

_BOARD_FOLDER = Path(__file__).parent / "an386"
_BOOT_SCRIPT = Path(boards.virtual.__file__).parent / "frozen" / "_boot.py"
_UNIX_PACKAGES = "make gcc gcc-multilib"
_ARM_PACKAGES = "make gcc-arm-none-eabi libnewlib-arm-none-eabi"


def unix_interpreter() -> Path:
    """32 bits and float32, which show the overflows and allocations that 64 bits would hide."""
    options = [
        "MICROPY_FORCE_32BIT=1",
        "FROZEN_MANIFEST=",
        "CFLAGS_EXTRA=-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT -msse2 -mfpmath=sse",
        *(f"MICROPY_PY_{module}=0" for module in ("BTREE", "FFI", "SSL", "THREAD")),
    ]
    return _build("unix", "micropython", options, [], "gcc", _UNIX_PACKAGES)


def cortex_m4_image() -> Path:
    options = ["BOARD=AN386", "BOARD_DIR={work}/board", "FROZEN_MANIFEST={work}/manifest.py"]
    files = [*sorted(_BOARD_FOLDER.glob("*.*")), _BOOT_SCRIPT]
    return _build("qemu", "firmware.elf", options, files, "arm-none-eabi-gcc", _ARM_PACKAGES)


def _build(
    port: str, product: str, options: list[str], files: Sequence[Path], compiler: str, packages: str
) -> Path:
    recipe = repr((options, os.environ.get("MICROPYTHON_DIR"), [f.read_bytes() for f in files]))
    built = (
        cache_folder("micropython") / f"{port}-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"
    )
    if built.exists():
        return built
    find_program(compiler, packages)
    make = find_program("make", packages)
    with FileLock(f"{built}.lock"), tempfile.TemporaryDirectory(dir=built.parent) as folder:
        if built.exists():
            return built
        print(f"Building MicroPython's {port} port, once: about a minute.", file=sys.stderr)
        work = Path(folder)
        (work / "board").mkdir()
        for file in files:
            shutil.copy(file, work / "board")
        (work / "manifest.py").write_text(f"freeze('board', {_BOOT_SCRIPT.name!r})\n")
        command = [
            make,
            f"-j{os.cpu_count()}",
            f"BUILD={work}/build",
            f"PYTHON={sys.executable}",
            f"MICROPY_MPYCROSS={mpy_cross.mpy_cross}",
            "MICROPY_MPYCROSS_DEPENDENCY=",
            *(option.format(work=work) for option in options),
        ]
        run_program(command, micropython_source() / "ports" / port, f"It needs: {packages}.")
        (work / "build" / product).rename(built)
    return built
