"""The store's public face."""

from __future__ import annotations

import filecmp
import glob
import hashlib
import itertools
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from edge.protocol import SESSION_SUFFIX
from edge.sessions import id_in_name
from host_sdk.errors import GaitbeltError, StoreError, UsageError
from host_sdk.recording import Label, Recording
from host_sdk.session import Session, is_session_log, read_session
from host_sdk.session.contents import NewerLogError
from host_sdk.session.other_files import session_from_files
from host_sdk.store.index import INDEX_NAME, Index, StoredSession
from host_sdk.store.private import FILE_MODE, FOLDER_MODE, move_durably, storing
from host_sdk.store.tables import write_samples, write_tables

_log = logging.getLogger(__name__)
IMPORT_PREFIX = "file-"  # such a recording is kept as Parquet alone, which holds it exactly
UNIT_ID_NAME = "unit-id"  # the file that marks a folder as a virtual unit's storage
_AnyPath = str | os.PathLike[str]


def is_store(folder: _AnyPath) -> bool:
    return Path(folder, INDEX_NAME).is_file()


def edits_for(path: _AnyPath) -> StoredSession | None:
    """The entry of a file that lies in a store, which has its labels as they now stand."""
    path = Path(path).absolute()
    if path.parent.name != "sessions" or not is_store(path.parent.parent):
        return None
    return next(iter(Index(path.parent.parent).entries(path.stem)), None)


def read_with_edits(log: _AnyPath) -> Session:
    """A log's session, as last edited if the file lies in a store."""
    entry = edits_for(log)
    return Store(entry.path.parents[1], create=False).read(entry) if entry else read_session(log)


class Store:
    """Threads and processes may share one. docs/formats.md describes the folder."""

    def __init__(self, folder: _AnyPath, create: bool = True) -> None:
        self.folder = Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111
        self._sessions, self._incoming = self.folder / "sessions", self.folder / "incoming"
        self._set_aside = self.folder / "unreadable"
        if not (create or is_store(self.folder) or self._sessions.is_dir()):
            raise StoreError(f"{self.folder} is not a store. `gaitbelt sync --store` makes one.")
        with storing(self.folder):
            if (self.folder / UNIT_ID_NAME).exists():  # the unit would free the file just stored
                raise StoreError(f"{self.folder} is a virtual unit's storage. Use another folder.")
            self.folder.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
            if not any(self.folder.iterdir()):  # a folder with other uses keeps its permissions
                self.folder.chmod(FOLDER_MODE)
            self._index = Index(self.folder)
            self._sessions.mkdir(FOLDER_MODE, exist_ok=True)
            self._incoming.mkdir(FOLDER_MODE, exist_ok=True)
            self._index_strays()

    def sessions(self, subject: str | None = None) -> list[StoredSession]:
        """Oldest first."""
        return [entry for entry in self._index.entries() if subject in (None, entry.subject)]

    def session(self, session_id: str) -> StoredSession:
        if _is_text(session_id) and (entries := self._index.entries(session_id)):
            return entries[0]
        raise StoreError(
            f"The store {self.folder} has no session {session_id}. `gaitbelt sessions` lists them."
        )

    def read(self, session: str | StoredSession) -> Session:
        """With its subject and labels as last edited."""
        entry = self.session(session if isinstance(session, str) else session.id)
        read = _read(entry.path)
        return replace(
            read, labels=entry.labels, subject=entry.subject, start_time=entry.start_time
        )

    def recording(self, session: str | StoredSession) -> Recording:
        return self.read(session).recording

    def chunks(self, session: str | StoredSession) -> Iterator[Recording]:
        return self.read(session).chunks()

    def add_file(
        self, path: _AnyPath | Sequence[_AnyPath], subject: str | None = None, **options: Any
    ) -> StoredSession:
        """Import any recording, with `read_recording`'s options. A repeat adds nothing."""
        paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(p) for p in path]
        from host_sdk.files import read_chunks

        chunks = read_chunks(paths if len(paths) > 1 else paths[0], **options)
        first = next(iter(chunks))  # so that a bad file fails as a recording, not as the store
        with storing(self.folder):
            with paths[0].open("rb") as file:
                is_log = len(paths) == 1 and is_session_log(file.read(4096))
            entry = self._add_log(paths[0]) if is_log else self._add_other(first, chunks)
        if subject:
            self.set_subject(entry.id, subject)
        return self.session(entry.id)

    def set_labels(self, session_id: str, labels: Iterable[Label]) -> None:
        """Replace a session's labels. Its log keeps those that were made on the unit."""
        labels, samples = list(labels), self.session(session_id).samples
        for label in labels:
            if not _is_text(label.text) or not 0 <= label.start <= label.stop <= samples:
                raise UsageError(
                    f"{label} doesn't fit {session_id}. Give text, and a span within its"
                    f" {samples} samples."
                )
        self._index.set_labels(session_id, labels)

    def set_subject(self, session_id: str, subject: str | None) -> None:
        if subject and not _is_text(subject):
            raise UsageError(f"{subject!r} can't name a subject. Give plain text.")
        self._index.set_subject(self.session(session_id).id, subject or None)

    def delete(self, session_id: str) -> None:
        self.session(session_id)
        with storing(self.folder):
            # Files first: an entry without a file shows that work is left, a stray file comes back.
            for path in self.folder.glob(f"*/{glob.escape(session_id)}.*"):
                if path.parent in (self._sessions, self._incoming, self._set_aside):
                    path.unlink()
        self._index.remove(session_id)

    def erase_subject(self, subject: str) -> list[str]:
        """Delete all of one person, half-synced sessions too. Returns the sessions' ids."""
        if not subject:
            raise UsageError("Name the subject to erase.")
        erased = [entry.id for entry in self.sessions(subject)]
        for session_id in erased:
            self.delete(session_id)
        with storing(self.folder):
            for path in [*self._incoming.glob("*"), *self._set_aside.glob("*")]:
                with suppress(GaitbeltError):
                    if path.suffix == SESSION_SUFFIX and read_session(path).subject == subject:
                        path.unlink()
                        erased.append(path.stem)
        return erased

    @contextmanager
    def _receiving(self, session_id: str) -> Iterator[Path]:
        """The file to download a log into. It starts as whatever is already held of that log."""
        path = self._incoming / (session_id + SESSION_SUFFIX)
        lock = path.with_suffix(".lock")
        try:
            with FileLock(lock, timeout=0, mode=FILE_MODE):
                if (self._sessions / path.name).exists() and not path.exists():
                    shutil.copy(self._sessions / path.name, path)
                yield path
        except Timeout:
            raise StoreError(f"Another program is syncing {session_id}. Let it finish.") from None
        lock.unlink(missing_ok=True)

    def _accept(self, received: Path, boot_times: Mapping[int, datetime]) -> StoredSession | None:
        """Make a whole log durable. `boot_times` dates one that was made with the clock unset."""
        path = self._sessions / received.name
        try:
            session = read_session(received)
        except NewerLogError:
            raise  # the unit keeps it until this software has been upgraded
        except GaitbeltError as error:
            _log.warning("%s It is kept as %s.", error, self._put_aside(received))
            return None
        if path.exists() and not filecmp.cmp(path, received, shallow=False):
            self._supersede(path, session)
        move_durably(received, path)
        session = read_session(path)
        if session._boot and not session.start_time and session._boot[0] in boot_times:
            boot, uptime_ms = session._boot
            session = replace(session, start_time=boot_times[boot] + timedelta(0, uptime_ms / 1000))
        self._enter(path, session)
        write_tables(session, path.with_suffix(".parquet"), received.with_suffix(".parquet"))
        return self.session(path.stem)

    def _supersede(self, path: Path, newer: Session) -> None:
        """The log held so far was a copy of its start, or has been damaged. Edits carry over."""
        logged: tuple[Label, ...] = ()
        with suppress(GaitbeltError):
            logged = read_session(path).labels
        for entry in self._index.entries(path.stem):
            kept = [each for each in entry.labels if each not in logged or each in newer.labels]
            added = [each for each in newer.labels if each not in logged and each not in kept]
            self._index.set_labels(entry.id, kept + added)
            self._index.set_subject(entry.id, entry.subject or newer.subject)
            self._index.resize(entry.id, newer.samples)
        path.with_suffix(".parquet").unlink(missing_ok=True)
        self._put_aside(path)

    def _add_log(self, source: Path) -> StoredSession:
        session = read_session(source)
        if not id_in_name(f"{session.id}{SESSION_SUFFIX}"):
            raise StoreError(f"{source} has an id that no unit gives. Export it, and import that.")
        for entry in self._index.entries(session.id):
            if entry.samples >= session.samples:
                return entry
        with self._receiving(session.id) as path:
            shutil.copyfile(source, path)
            path.chmod(FILE_MODE)
            self._accept(path, {})
        return self.session(session.id)

    def _add_other(self, first: Recording, rest: Iterable[Recording]) -> StoredSession:
        digest = hashlib.sha256(repr((first.rate_hz, first.channels)).encode())

        def hashed() -> Iterator[Recording]:
            for chunk in itertools.chain([first], rest):
                digest.update(chunk.samples.tobytes())
                for warning in chunk.warnings:
                    _log.warning("%s", warning)
                yield chunk

        with tempfile.TemporaryDirectory(dir=self._incoming) as work:
            written = Path(work, "samples.parquet")
            write_samples(hashed(), written, Path(work, "scratch.parquet"))
            path = self._sessions / f"{IMPORT_PREFIX}{digest.hexdigest()[:12]}.parquet"
            move_durably(written, path)
        self._enter(path, session_from_files([path]))
        return self.session(path.stem)

    def _enter(self, path: Path, session: Session) -> None:
        self._index.add(
            StoredSession(
                path.stem,
                path,
                session.subject,
                session.unit_id,
                session.start_time,
                session.rate_hz,
                session.samples,
                session.labels,
                session.source,
            )
        )

    def _put_aside(self, path: Path) -> Path:
        self._set_aside.mkdir(FOLDER_MODE, exist_ok=True)
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:8]
        kept = self._set_aside / f"{path.stem}.{digest}{path.suffix}"
        move_durably(path, kept)
        return kept

    def _index_strays(self) -> None:
        """Files with no entry: the host died just after storing them, or the index is new."""
        known = {entry.id for entry in self._index.entries()}
        for pattern in (f"*{SESSION_SUFFIX}", f"{IMPORT_PREFIX}*.parquet"):
            for path in self._sessions.glob(pattern):
                if path.stem not in known:
                    try:
                        self._enter(path, _read(path))
                    except GaitbeltError as error:
                        _log.warning("%s", error)


def _read(path: Path) -> Session:
    return read_session(path) if path.suffix == SESSION_SUFFIX else session_from_files([path])


def _is_text(text: str) -> bool:
    return bool(text.strip()) and text == text.encode(errors="replace").decode()
