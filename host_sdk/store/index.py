"""The store's SQLite index. All but later edits can be rebuilt from the sessions' files."""

from __future__ import annotations

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from host_sdk.errors import StoreError
from host_sdk.recording import Label
from host_sdk.store.private import open_private, storing

STORE_FORMAT = 1
INDEX_NAME = "index.sqlite"
_LOCK_WAIT_S = 30

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS sessions (
    id TEXT PRIMARY KEY,
    file TEXT NOT NULL,
    subject TEXT,
    unit TEXT,
    start_time TEXT,
    rate_hz REAL NOT NULL,
    samples INTEGER NOT NULL,
    source TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS labels (
    session TEXT NOT NULL REFERENCES sessions ON DELETE CASCADE,
    text TEXT NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS labels_by_session ON labels (session);
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""


@dataclass(frozen=True)
class StoredSession:
    """A session's entry in a store. `Store.read` gives its samples and predictions."""

    id: str
    path: Path
    subject: str | None
    unit_id: str | None  # None for an imported file
    start_time: datetime | None
    rate_hz: float
    samples: int
    labels: tuple[Label, ...]
    source: str = "sensors"  # or "replayed" or "simulated"

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz


class Index:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        if not (folder / INDEX_NAME).exists():
            open_private(folder / INDEX_NAME).close()
        with self._transaction() as database:
            [version] = database.execute("PRAGMA user_version").fetchone()
            if version > STORE_FORMAT:
                raise StoreError(
                    f"The store {folder} has format {version}, newer than this software's"
                    f" {STORE_FORMAT}. Upgrade gaitbelt to open it."
                )
            if not version:
                database.executescript(_SCHEMA)

    def entries(self, session_id: str | None = None) -> list[StoredSession]:
        with self._transaction() as database:
            labels = defaultdict(list)
            for owner, *label in database.execute(
                "SELECT session, text, start, stop FROM labels"
                " WHERE :id IS NULL OR session = :id ORDER BY start, rowid",
                {"id": session_id},
            ):
                labels[owner].append(Label(*label))
            rows = database.execute(
                "SELECT id, file, subject, unit, start_time, rate_hz, samples, source FROM sessions"
                " WHERE :id IS NULL OR id = :id ORDER BY julianday(start_time), id",
                {"id": session_id},
            ).fetchall()
        return [
            StoredSession(
                name,
                self._folder / file,
                subject,
                unit,
                start and datetime.fromisoformat(start),
                rate_hz,
                samples,
                tuple(labels[name]),
                source,
            )
            for name, file, subject, unit, start, rate_hz, samples, source in rows
        ]

    def add(self, entry: StoredSession) -> None:
        """An entry that is there already keeps its edits, and only gains a date that it lacks."""
        file = entry.path.relative_to(self._folder).as_posix()
        start = entry.start_time and entry.start_time.isoformat()
        row = (entry.id, file, entry.subject, entry.unit_id, start, entry.rate_hz, entry.samples)
        with self._transaction() as database:
            if database.execute(
                "INSERT OR IGNORE INTO sessions VALUES (?,?,?,?,?,?,?,?)", (*row, entry.source)
            ).rowcount:
                _insert_labels(database, entry.id, entry.labels)
            database.execute(
                "UPDATE sessions SET start_time = ? WHERE id = ? AND start_time IS NULL",
                (start, entry.id),
            )

    def set_labels(self, session_id: str, labels: Iterable[Label]) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM labels WHERE session = ?", (session_id,))
            _insert_labels(database, session_id, labels)

    def set_subject(self, session_id: str, subject: str | None) -> None:
        with self._transaction() as database:
            database.execute("UPDATE sessions SET subject = ? WHERE id = ?", (subject, session_id))

    def resize(self, session_id: str, samples: int) -> None:
        with self._transaction() as database:
            database.execute("UPDATE sessions SET samples = ? WHERE id = ?", (samples, session_id))

    def remove(self, session_id: str) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM sessions WHERE id = ?", (session_id,))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """A connection each time, so that threads and processes can share a store."""
        path = self._folder / INDEX_NAME
        with storing(self._folder), closing(sqlite3.connect(path, _LOCK_WAIT_S)) as database:
            database.execute("PRAGMA foreign_keys = ON")
            database.execute("PRAGMA secure_delete = ON")  # an erased name must not linger
            with database:
                yield database


def _insert_labels(database: sqlite3.Connection, owner: str, labels: Iterable[Label]) -> None:
    rows = [(owner, label.text, int(label.start), int(label.stop)) for label in labels]
    database.executemany("INSERT INTO labels VALUES (?,?,?,?)", rows)
