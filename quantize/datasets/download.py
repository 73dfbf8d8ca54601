"""Fetches a PhysioNet set file by file, checking each against the publisher's SHA-256 list."""

import hashlib
import http.client
import os
import re
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from filelock import FileLock, Timeout

from host_sdk.errors import DataError, UsageError
from host_sdk.paths import data_folder
from host_sdk.progress import Progress, no_progress

VERSIONS = {"gaitpdb": "1.0.0", "gaitndd": "1.0.0"}
_PHYSIONET = "https://physionet.org/files"
_MANIFEST = "SHA256SUMS.txt"
_MANIFEST_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(\w[\w.+-]*(?:/\w[\w.+-]*)*)", re.ASCII)
_ADDRESS = re.compile(r"https?://([\w-]{1,63}\.)*[\w-]{1,63}(:\d{1,5})?(/[!-~]*)?", re.ASCII)
_LARGEST_FILE_BYTES = 64 << 20  # the largest in either set is under 3 MB
_CHUNK_BYTES = 1 << 16
_TIMEOUT_S = 30
_PAUSES_S = (0.2, 1.0, 3.0)


@dataclass(frozen=True)
class Download:
    folder: Path
    files: int
    fetched: int  # the others were there already


def download(
    name: str, folder: Path | None = None, url: str | None = None, progress: Progress = no_progress
) -> Download:
    """Safe to stop and to run again. `url` is the address of a mirror of the set's folder."""
    if name not in VERSIONS:
        raise UsageError(f"{name} can't be downloaded. Choose {' or '.join(VERSIONS)}.")
    base = (url or f"{_PHYSIONET}/{name}/{VERSIONS[name]}").rstrip("/")
    if not _ADDRESS.fullmatch(base):
        raise UsageError(f"{base} is not a web address. Give one that starts with https://.")
    folder = folder or data_folder() / name
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".download.lock", timeout=0):
            return _download(name, base, folder, progress)
    except Timeout:
        raise DataError(f"Another download into {folder} is running. Let it finish.") from None


def _download(name: str, base: str, folder: Path, progress: Progress) -> Download:
    listing = _partial(folder / _MANIFEST)
    listing.unlink(missing_ok=True)
    _fetch(f"{base}/{_MANIFEST}", listing)
    sums = _read_manifest(listing, base)
    fetched = 0
    for done, (file_name, digest) in enumerate(sums.items(), 1):
        path = folder / file_name
        if not (path.is_file() and _sha256(path) == digest):
            _fetch_checked(f"{base}/{urllib.parse.quote(file_name)}", path, digest)
            fetched += 1
        progress(f"Downloading {name}", done, len(sums))
    listing.replace(folder / _MANIFEST)
    return Download(folder, len(sums), fetched)


def _read_manifest(path: Path, base: str) -> dict[str, str]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    entries = [_MANIFEST_LINE.fullmatch(line.strip()) for line in lines if line.strip()]
    if not entries or not all(entries):
        path.unlink()
        raise DataError(
            f"{base}/{_MANIFEST} is not a list of checksums and plain file names."
            " Check the address, and whether this network wants you to sign in first."
        )
    return {entry[2]: entry[1].lower() for entry in entries if entry}


def _fetch_checked(url: str, path: Path, digest: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = _partial(path)
    # The second try starts afresh, in case the first went on from a part that was damaged.
    for _ in range(2):
        _fetch(url, partial)
        if _sha256(partial) == digest:
            partial.replace(path)
            return
        partial.unlink()
    raise DataError(
        f"{url} does not match its published checksum, so it was not kept."
        " Try again later; the files that passed are kept."
    )


def _fetch(url: str, partial: Path) -> None:
    for pause_s in (*_PAUSES_S, None):
        try:
            return _fetch_rest(url, partial)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and partial.exists():
                return None  # it was whole already
            reason = f"the server answered {error.code} {error.reason}"
            if error.code < 500 and error.code != HTTPStatus.TOO_MANY_REQUESTS:
                break
        except (
            urllib.error.URLError,
            http.client.HTTPException,
            ssl.SSLError,
            ConnectionError,
            TimeoutError,
        ) as error:
            reason = str(getattr(error, "reason", error))
        time.sleep(pause_s or 0)
    raise DataError(
        f"{url} could not be fetched: {reason}. Check the connection and the address, then run"
        " the command again; it goes on where it stopped."
    )


def _fetch_rest(url: str, partial: Path) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
    with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response:
        # A server that ignores the range sends the whole file.
        with partial.open("ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb") as file:
            while file.tell() <= _LARGEST_FILE_BYTES and (chunk := response.read1(_CHUNK_BYTES)):
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())
        if partial.stat().st_size > _LARGEST_FILE_BYTES:
            partial.unlink()
            raise DataError(f"{url} is larger than any file of the set. Check the address.")
        if response.length:
            raise ConnectionError("the connection closed in mid-file")


def _partial(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
