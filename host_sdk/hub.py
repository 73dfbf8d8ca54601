"""The home hub: syncs each known unit whenever it is in range."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncGenerator, Coroutine, Iterable
from dataclasses import dataclass
from typing import Any

from host_sdk.errors import GaitbeltError, LinkError, NotPairedError, UsageError
from host_sdk.known_units import known_units
from host_sdk.link.ble import check_adapter
from host_sdk.link.ble_scanner import Sighting, listening
from host_sdk.progress import Progress, no_progress
from host_sdk.store import Store, StoredSession
from host_sdk.unit import connect

_log = logging.getLogger(__name__)

_AWAY_S = 120.0  # a unit unheard for this long has been out, and is synced when it is back
_FIRST_RETRY_S = 5.0
_RESCAN_S = 30.0  # a scan ends unannounced when the adapter is switched off
_MOST_AT_ONCE = 4  # adapters manage about five connections


@dataclass(frozen=True)
class Visit:
    """One sync of one unit. After an `error` it is tried again, and goes on where it stopped."""

    name: str
    ble: str
    sessions: tuple[StoredSession, ...] = ()
    error: GaitbeltError | None = None


@dataclass
class _Plan:
    heard_s: float
    due_s: float = 0.0
    retry_s: float = 0.0
    is_visited: bool = False


async def watch(
    store: Store | str | os.PathLike[str],
    units: Iterable[str] | None = None,
    *,
    every_s: float = 600.0,
    timeout_s: float | None = None,
    progress: Progress = no_progress,
) -> AsyncGenerator[Visit, None]:
    """Sync `units`, by default all that `pair` has added, until the caller stops iterating.

    A unit is synced when it comes into range, and every `every_s` while it stays. Between those it
    is left unconnected.
    """
    if not 0 < every_s < float("inf") or not 0 < (timeout_s or 1) < float("inf"):
        raise UsageError("The time between syncs and the timeout must be positive. Give seconds.")
    chosen = [units] if isinstance(units, str) else None if units is None else list(units)
    if not (known_units() if chosen is None else chosen):
        raise UsageError("No unit is paired with this computer. Run `gaitbelt pair` first.")
    await check_adapter()
    store = store if isinstance(store, Store) else Store(store)
    hub = _Hub(store, chosen, every_s, timeout_s, progress)
    hub.start(hub.listen())
    try:
        while True:
            yield await hub.visits.get()
    finally:
        for task in hub.tasks:
            task.cancel()
        await asyncio.gather(*hub.tasks, return_exceptions=True)


class _Hub:
    def __init__(
        self,
        store: Store,
        chosen: list[str] | None,
        every_s: float,
        timeout_s: float | None,
        progress: Progress,
    ) -> None:
        self._store, self._chosen, self._progress = store, chosen, progress
        self._every_s, self._timeout_s = every_s, timeout_s
        self._wanted: list[str] = []
        self._plans: dict[str, _Plan] = {}
        self._room = asyncio.Semaphore(_MOST_AT_ONCE)
        self.visits: asyncio.Queue[Visit] = asyncio.Queue()
        self.tasks: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)

    async def listen(self) -> None:
        complaint = None
        while True:
            try:
                self._wanted = self._chosen or list(known_units())
                async with listening(self._on_sighting):
                    complaint = None
                    await asyncio.sleep(_RESCAN_S)
            except GaitbeltError as error:
                if complaint != str(error):
                    complaint = str(error)
                    _log.warning("%s", complaint)
                await asyncio.sleep(_FIRST_RETRY_S)

    def _on_sighting(self, unit: Sighting) -> None:
        if not any(map(unit.answers_to, self._wanted)):
            return
        now_s = time.monotonic()
        plan = self._plans.setdefault(unit.device.address, _Plan(now_s))
        was_away, plan.heard_s = now_s - plan.heard_s > _AWAY_S, now_s
        if not plan.is_visited and (was_away or now_s >= plan.due_s):
            plan.is_visited = True
            self.start(self._visit(unit, plan))

    async def _visit(self, unit: Sighting, plan: _Plan) -> None:
        async with self._room:
            visit = await self._sync(unit.name, unit.device.address)
        may_pass = visit.error and not isinstance(visit.error, NotPairedError)
        plan.retry_s = min(max(2 * plan.retry_s, _FIRST_RETRY_S), self._every_s) if may_pass else 0
        plan.heard_s = time.monotonic()  # it doesn't advertise while it is connected
        plan.due_s = plan.heard_s + (plan.retry_s or self._every_s)
        plan.is_visited = False
        self.visits.put_nowait(visit)

    async def _sync(self, name: str, address: str) -> Visit:
        def progress(task: str, done: int, total: int) -> None:
            self._progress(f"{task} {name}", done, total)

        try:
            async with connect(ble=address, timeout_s=self._timeout_s) as unit:
                return Visit(name, address, tuple(await unit.sync(self._store, progress)))
        except GaitbeltError as error:
            return Visit(name, address, error=error)
        except Exception as cause:  # one unit's strange answer must not stop the others
            failure = LinkError(f"{name} can't be synced ({cause!r}). Check its firmware.")
            failure.__cause__ = cause
            return Visit(name, address, error=failure)
