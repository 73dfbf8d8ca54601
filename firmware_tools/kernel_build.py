"""Builds the engine's C kernel as a native module: python -m firmware_tools.kernel_build [ARCH...]

Without arguments, rebuilds every module that the package carries.
"""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from edge.engine import plan
from firmware_tools.toolchain import micropython_source
from firmware_tools.toolchain.programs import find_program, run_program
from host_sdk.errors import GaitbeltError, MissingToolError, UsageError

SOURCE_FOLDER = Path(plan.__file__).parent / "kernel"

_MODULE = "gaitbelt_kernel.mpy"
_ARM = ("arm-none-eabi-gcc", "gcc-arm-none-eabi libnewlib-arm-none-eabi")
# The compiler of each architecture that the package carries, and its Debian packages.
COMPILERS = {
    "armv6m": _ARM,
    "armv7m": _ARM,
    "armv7emsp": _ARM,
    "armv7emdp": _ARM,
    "rv32imc": ("riscv64-unknown-elf-gcc", "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf"),
    "x86": ("gcc", "gcc gcc-multilib"),
}
_XTENSA_PREFIXES = ("xtensa-esp32s3-elf-", "xtensa-esp32-elf-")


def packaged_kernel(architecture: str) -> Path:
    return SOURCE_FOLDER.parent / "native" / architecture / _MODULE


def copy_sources(folder: Path) -> None:
    """The C sources, and the header that gives them the plan format."""
    shutil.copytree(SOURCE_FOLDER, folder, dirs_exist_ok=True)
    numbers = {name: n for name, n in vars(plan).items() if name.isupper() and isinstance(n, int)}
    lines = "".join(f"    {name} = {number},\n" for name, number in numbers.items())
    (folder / "plan.h").write_text(f"#pragma once\nenum {{\n{lines}}};\n", encoding="ascii")


def build_kernel(architecture: str) -> bytes:
    prefix = _compiler_prefix(architecture)
    command = [
        find_program("make", "make"),
        f"ARCH={architecture}",
        f"MPY_DIR={micropython_source()}",
        f"PYTHON={sys.executable}",
        f"CROSS={prefix}",
    ]
    with tempfile.TemporaryDirectory() as work:
        copy_sources(Path(work))
        run_program(command, Path(work), "It also needs: pip install pyelftools ar.")
        return Path(work, _MODULE).read_bytes()


def _compiler_prefix(architecture: str) -> str:
    if architecture in COMPILERS:
        find_program(*COMPILERS[architecture])
        return COMPILERS[architecture][0].removesuffix("gcc")
    if architecture != "xtensawin":
        choices = ", ".join([*COMPILERS, "xtensawin"])
        raise UsageError(f"There is no architecture {architecture!r}. Choose from {choices}.")
    for prefix in _XTENSA_PREFIXES:
        if shutil.which(f"{prefix}gcc"):
            return prefix
    raise MissingToolError(
        f"{_XTENSA_PREFIXES[0]}gcc is not on the PATH. Install ESP-IDF and run its export script."
    )


def main(architectures: Sequence[str]) -> None:
    for architecture in architectures or COMPILERS:
        module = build_kernel(architecture)
        path = packaged_kernel(architecture)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_bytes(module)
        partial.replace(path)
        print(f"{path}: {len(module):,} bytes")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except GaitbeltError as error:
        sys.exit(str(error))
