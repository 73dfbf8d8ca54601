"""The firmware as a MicroPython board holds it: compiled to .mpy, with its native kernel."""

import hashlib
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import mpy_cross
from filelock import FileLock

import edge
from firmware_tools.toolchain.programs import run_program
from host_sdk.paths import cache_folder

_ROOT = Path(edge.__file__).parent.parent
_KERNELS = _ROOT / "edge" / "engine" / "native"


def compiled_firmware(architecture: str, sources: Sequence[str], native: bool = True) -> Path:
    """A folder for `sys.path`, from files and folders such as "edge" and "boards/console.py"."""
    files = {"boards/__init__.mpy": _compiled(_ROOT / "boards" / "__init__.py", architecture)}
    for source in (_ROOT / name for name in sources):
        for path in sorted(source.rglob("*.py")) if source.is_dir() else [source]:
            name = path.relative_to(_ROOT).with_suffix(".mpy").as_posix()
            files[name] = _compiled(path, architecture)
    if native:
        for kernel in (_KERNELS / architecture).glob("*.mpy"):
            files[kernel.name] = kernel
    listing = repr([(name, path.read_bytes()) for name, path in sorted(files.items())])
    folder = cache_folder("firmware") / f"{architecture}-{_digest(listing.encode())}"
    with FileLock(folder.parent / "lock"):
        if not folder.is_dir():
            with tempfile.TemporaryDirectory(dir=folder.parent) as work:
                for name, path in files.items():
                    copy = Path(work, "lib", name)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, copy)
                Path(work, "lib").rename(folder)
    return folder


def rom_image(folder: Path) -> bytes:
    """The folder as a ROMFS image. Bytecode runs in place from one, and so takes no heap."""
    from mpremote.romfs import VfsRomWriter

    def add(path: Path) -> None:
        for entry in sorted(path.iterdir()):
            if entry.is_dir():
                writer.opendir(entry.name)
                add(entry)
                writer.closedir()
            else:
                writer.mkfile(entry.name, entry.read_bytes())

    writer = VfsRomWriter()
    add(folder)
    return bytes(writer.finalise())


def _compiled(path: Path, architecture: str) -> Path:
    name = path.relative_to(_ROOT).as_posix()
    key = _digest(f"{name} {architecture} ".encode() + path.read_bytes())
    compiled = cache_folder("firmware", "modules") / f"{key}.mpy"
    if not compiled.exists():
        with tempfile.TemporaryDirectory(dir=compiled.parent) as work:
            command = [mpy_cross.mpy_cross, f"-march={architecture}", "-s", name, "-o", "out.mpy"]
            run_program([*command, path], Path(work), f"MicroPython can't compile {name}.")
            Path(work, "out.mpy").replace(compiled)
    return compiled


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
