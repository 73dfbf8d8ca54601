"""Moves sessions from a unit to a store, a checked segment at a time."""

import asyncio
import os
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from edge import protocol
from edge.sessions import id_in_name
from host_sdk.errors import GaitbeltError, LinkError, UnitError
from host_sdk.link.client import Client
from host_sdk.link.files import RemoteLog
from host_sdk.progress import Progress
from host_sdk.session.contents import NewerLogError
from host_sdk.store import Store, StoredSession
from host_sdk.store.private import open_private, storing

_SEGMENT_BYTES = 16 * 1024


async def sync_sessions(client: Client, store: Store, progress: Progress) -> list[StoredSession]:
    status = await client.read(protocol.STATUS)
    booted = datetime.now().astimezone() - timedelta(milliseconds=status["uptime_ms"])
    sizes = await _closed_sessions(client)
    total, done = sum(sizes.values()), 0
    stored: list[StoredSession] = []
    failures: dict[str, GaitbeltError] = {}

    def reached(offset: int) -> None:
        progress("Syncing", done + offset, total)

    for session_id, size in sizes.items():
        try:
            if size:
                with storing(store.folder), store._receiving(session_id) as path:
                    await _mirror(RemoteLog(client, session_id), size, path, reached)
                    session = await asyncio.to_thread(store._accept, path, {status["boot"]: booted})
                stored += [session] if session else []
            await client.write(protocol.SESSIONS, slow=True, id=session_id, len=size)
        except (UnitError, NewerLogError) as error:
            failures[session_id] = error  # it must not hold up those after it
        done += size
    if failures:
        session_id, failure = next(iter(failures.items()))
        raise UnitError(
            f"{len(stored)} session(s) were synced, and {len(failures)} stay on the unit."
            f" {session_id}: {failure}",
            getattr(failure, "reason", "newer_format"),
        )
    return stored


async def _closed_sessions(client: Client) -> dict[str, int]:
    sizes, after = {}, ""
    while page := (await client.read(protocol.SESSIONS, after=after))["sessions"]:
        for entry in page:
            # The id becomes a file's name here, so it is not taken on trust.
            if not id_in_name(entry["id"] + protocol.SESSION_SUFFIX) or entry["id"] <= after:
                raise LinkError("The unit lists a session under a bad id. Reinstall its firmware.")
            after = entry["id"]
            if not entry["open"]:
                sizes[after] = entry["len"]
    return sizes


async def _mirror(log: RemoteLog, size: int, path: Path, reached: Callable[[int], None]) -> None:
    """Make the file equal to the log. What an earlier attempt left is kept where it is right."""
    with open_private(path) as file:
        for offset in range(0, size, _SEGMENT_BYTES):
            length = min(_SEGMENT_BYTES, size - offset)
            file.seek(offset)
            held = file.read(length)
            if not held or not await log.holds(offset, held):
                held = b""
            if len(held) < length:
                data = await log.read(offset + len(held), length - len(held))
                file.seek(offset + len(held))
                file.write(data)
                file.flush()
            reached(offset + length)
        file.truncate(size)
        os.fsync(file.fileno())
