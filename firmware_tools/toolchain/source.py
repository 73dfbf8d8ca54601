"""MicroPython's source: the user's own checkout, or Debian's source package."""

import hashlib
import os
import shutil
import tempfile
from pathlib import Path

from filelock import FileLock

from firmware_tools.toolchain.programs import run_program
from host_sdk.errors import MissingToolError
from host_sdk.paths import cache_folder

_PACKAGE_VERSION = "1.25.0+ds-1"
_SUITE = "trixie"
_DEBIAN_SUITES = ("bookworm", "trixie", "forky", "sid", "oldstable", "stable", "testing")
_TARBALL_SHA256 = "7b25be99a502f070b2de81dafc08da7051d992325d6e67daa9045a918fffdbea"
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_ADVICE = "Set MICROPYTHON_DIR to a checkout of MicroPython 1.25 to build from that instead."


def micropython_source() -> Path:
    if chosen := os.environ.get("MICROPYTHON_DIR"):
        if not Path(chosen, "py", "dynruntime.mk").is_file():
            raise MissingToolError(f"MICROPYTHON_DIR={chosen} is not MicroPython. {_ADVICE}")
        return Path(chosen).resolve()
    source = cache_folder("micropython") / f"source-{_PACKAGE_VERSION}"
    with FileLock(f"{source}.lock"):
        if not source.is_dir():
            with tempfile.TemporaryDirectory(dir=source.parent) as work:
                _fetch_from_debian(Path(work)).rename(source)
    return source


def _fetch_from_debian(work: Path) -> Path:
    """Uses lists and a cache of its own, so the system's apt set-up stays as it is."""
    if not (shutil.which("apt-get") and shutil.which("dpkg-source")):
        raise MissingToolError(f"Fetching MicroPython needs Debian and its dpkg-dev. {_ADVICE}")
    listing = ["apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"]
    sources = [line.split() for line in run_program(listing, work, _ADVICE).splitlines()]
    mirrors = [words[1] for words in sources if words[0] in _DEBIAN_SUITES]
    if not mirrors:
        raise MissingToolError(f"apt's sources name no Debian mirror. {_ADVICE}")
    (work / "sources.list").write_text(
        f"deb-src [signed-by={_KEYRING}] {mirrors[0]} {_SUITE} main\n"
    )
    places = {
        "Dir::Etc::SourceList": "sources.list",
        "Dir::Etc::SourceParts": "empty",
        "Dir::State::Lists": "lists",
        "Dir::Cache": "cache",
    }
    for folder in ("empty", "lists/partial", "cache/archives/partial"):
        (work / folder).mkdir(parents=True)
    apt = ["apt-get", *(f"-o{option}={work / name}" for option, name in places.items())]
    run_program([*apt, "update"], work, _ADVICE)
    run_program([*apt, "source", f"micropython={_PACKAGE_VERSION}"], work, _ADVICE)
    tarball = next(work.glob("*.orig.tar.*"))
    if hashlib.sha256(tarball.read_bytes()).hexdigest() != _TARBALL_SHA256:
        raise MissingToolError(f"{tarball.name} is not the release that we pinned. {_ADVICE}")
    return next(path for path in work.glob("micropython-*") if path.is_dir())
