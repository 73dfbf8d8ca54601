"""Keeps in touch with one unit: reconnects, syncs, and follows its live data."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import firmware_tools
import host_sdk
from gaitbelt.app import simulated
from gaitbelt.app.feed import Feed
from host_sdk import GaitbeltError, Label, LinkError, Status, Store, Unit, UnitError, UsageError
from host_sdk.calibration import CalibrationStep, InsoleCalibration

_log = logging.getLogger(__name__)
_POLL_S = 1.0
_UNWATCHED_POLL_S = 15.0  # every question costs the unit some battery
_WATCHED_FOR_S = 10.0
_RECONNECT_S = 2.0
_SYNC_AGAIN_S = 20.0
_VIRTUAL_TIMEOUT_S = 30.0  # it shares this computer, perhaps with training


@dataclass(frozen=True)
class Link:
    port: str | None = None
    ble: str | None = None
    timeout_s: float | None = None

    def __post_init__(self) -> None:
        if self.timeout_s is not None and not 0 < self.timeout_s < math.inf:
            raise UsageError(f"A timeout of {self.timeout_s} s is impossible. Give a positive one.")


@dataclass
class Work:
    kind: str
    text: str
    share: float | None = None


class Station:
    """Lives on the server's event loop. `status` is None while the unit can't be reached."""

    def __init__(self, store: Store, key: Path | None = None) -> None:
        self._store, self._key = store, key
        self.link: Link | None = None
        self.show: simulated.Show | None = None  # what a virtual unit plays
        self.unit: Unit | None = None
        self.status: Status | None = None
        self.trouble: GaitbeltError | None = None
        self.sync_trouble: GaitbeltError | None = None
        self.work: Work | None = None
        self.feed = Feed()
        self._turn, self._wake = asyncio.Lock(), asyncio.Event()
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._watched_at = self._live_watched_at = self._sync_failed_at = -math.inf
        self._virtual: firmware_tools.VirtualUnit | None = None
        self._state: TemporaryDirectory[str] | None = None

    def watch(self, live: bool = False) -> None:
        """Tells that a page is open, which makes the unit worth asking often."""
        if time.monotonic() - self._watched_at > _WATCHED_FOR_S:
            self._wake.set()
        self._watched_at = time.monotonic()
        if live:
            self._live_watched_at = self._watched_at

    async def use(self, link: Link | None) -> None:
        async with self._changing("Changing the unit"):
            if link:
                self._attach(link)

    async def simulate(self, show: simulated.Show) -> None:
        async with self._changing("Starting a simulated unit"):
            self.show, self._state = show, TemporaryDirectory(prefix="gaitbelt-unit-")
            try:
                link = await self._start_virtual(await asyncio.to_thread(show.play))
                async with _connect(link) as unit:
                    await unit.change_settings(subject=show.subject)
                    if show.model:
                        await firmware_tools.flash_model(show.model, unit)
            except BaseException:
                await self._let_go()
                raise
            self._attach(link)

    async def close(self) -> None:
        try:
            await self.use(None)
        except GaitbeltError as error:
            _log.warning("The simulated unit's last recording was not saved. %s", error)
            await self._stop_virtual()

    async def start(self, subject: str | None = None, label: str | None = None) -> str:
        session = await self._free_unit().start_recording(subject=subject, label=label)
        await self._cancel("live")
        self.feed.clear()
        await self._refresh()
        return session

    async def stop(self) -> str | None:
        session = await self._free_unit().stop_recording()
        await self._refresh()
        return session

    async def mark(self, text: str) -> Label:
        return await self._free_unit().mark(text)

    async def sync(self) -> None:
        async with self._working("syncing", "Saving recordings to this computer"):
            await self._sync(self._connected())
            await self._refresh()

    async def flash(self, model: host_sdk.Model) -> firmware_tools.FlashResult:
        async with self._working("flashing", "Installing the model"):
            unit = self._connected()
            result = await firmware_tools.flash_model(
                model, unit, key=self._key, progress=self._progress
            )
            await self._refresh()
            return result

    async def calibrate(self, weight_kg: float) -> dict[str, InsoleCalibration]:
        async def prompt(step: CalibrationStep) -> None:
            work.text = f"{step.number} of {step.steps}: {step.instruction}"

        async with self._working("calibrating", "Getting ready") as work:
            unit, show = self._connected(), self.show
            if (await unit.status()).recording:
                raise UnitError("The unit is recording.", "already_recording")
            if not show:
                return await host_sdk.calibrate(unit, weight_kg, prompt)
            walk = await asyncio.to_thread(show.play)
            if not (show.mass_kg and isinstance(walk, host_sdk.Recording)):
                raise UsageError("Only a simulated person on insoles can stand for a calibration.")
            await self._detach()
            try:
                link = await self._start_virtual(simulated.stands(walk, show.mass_kg))
                async with _connect(link) as unit:
                    return await host_sdk.calibrate(unit, weight_kg, prompt)
            finally:
                self._attach(await self._start_virtual(walk))

    def _connected(self) -> Unit:
        if self.unit is None:
            raise self.trouble or LinkError("No unit is connected. Choose one on Acquire.")
        return self.unit

    def _free_unit(self) -> Unit:
        if self.work and self.work.kind in ("calibrating", "connecting"):
            raise UnitError("The unit is busy.", "busy")
        return self._connected()

    @asynccontextmanager
    async def _working(self, kind: str, text: str) -> AsyncIterator[Work]:
        async with self._turn:
            self.work = Work(kind, text)
            try:
                yield self.work
            finally:
                self.work = None

    @asynccontextmanager
    async def _changing(self, text: str) -> AsyncIterator[None]:
        if not self.show:
            await self._cancel("sync")  # which may take minutes, and resumes another time
        async with self._working("connecting", text):
            await self._let_go()
            yield

    def _progress(self, task: str, done: int, total: int) -> None:
        if self.work:
            self.work.share = done / max(total, 1)

    async def _refresh(self) -> None:
        if unit := self.unit:
            with suppress(LinkError):  # what was asked for is done, and the next poll will tell
                status = await unit.status()
                self.status = status if unit is self.unit else self.status
        self._wake.set()

    def _attach(self, link: Link) -> None:
        self.link, self.trouble, self.sync_trouble = link, None, None
        self._spawn("link", self._stay_connected(link))

    async def _detach(self) -> None:
        await self._cancel("link")
        self.feed.clear()

    async def _let_go(self) -> None:
        """A real unit goes on by itself. A virtual one ends, so its sessions are saved first."""
        if self._virtual and self.unit:
            if (await self.unit.status()).recording:
                await self.unit.stop_recording()
            await self._sync(self.unit)
        await self._detach()
        await self._stop_virtual()
        if self._state:
            self._state.cleanup()
        self.link = self.show = self.trouble = self.sync_trouble = self._state = None

    async def _start_virtual(self, replay: Any) -> Link:
        assert self._state
        await self._stop_virtual()
        virtual = firmware_tools.VirtualUnit("python", self._state.name, replay=replay, loop=True)
        self._virtual = virtual
        await asyncio.to_thread(virtual.__enter__)
        return Link(virtual.port, timeout_s=_VIRTUAL_TIMEOUT_S)

    async def _stop_virtual(self) -> None:
        virtual, self._virtual = self._virtual, None
        if virtual:
            await asyncio.to_thread(virtual.__exit__)

    async def _stay_connected(self, link: Link) -> None:
        while True:
            try:
                async with _connect(link) as unit:
                    await self._attend(unit)
            except GaitbeltError as error:
                self.trouble = error
            except Exception:
                _log.exception("The link to the unit failed.")
                self.trouble = LinkError("The link to the unit failed. Check the unit and cable.")
            await asyncio.sleep(_RECONNECT_S)

    async def _attend(self, unit: Unit) -> None:
        try:
            while True:
                self._wake.clear()
                status = await unit.status()
                self.unit, self.status, self.trouble = unit, status, None
                now = time.monotonic()
                may_sync = not self._turn.locked() and now - self._sync_failed_at > _SYNC_AGAIN_S
                if status.sessions_waiting and may_sync:
                    self._spawn("sync", self.sync())
                if now - self._live_watched_at > _WATCHED_FOR_S:
                    await self._cancel("live")
                    self.feed.clear()
                elif status.recording:
                    self._spawn("live", self._follow(unit))
                is_watched = now - self._watched_at < _WATCHED_FOR_S
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_S if is_watched else _UNWATCHED_POLL_S):
                        await self._wake.wait()
        finally:
            self.unit = self.status = None
            await self._cancel("live")
            await self._cancel("sync")

    async def _sync(self, unit: Unit) -> None:
        try:
            await unit.sync(self._store, self._progress)
        except GaitbeltError as error:
            self.sync_trouble, self._sync_failed_at = error, time.monotonic()
            raise
        else:
            self.sync_trouble = None

    async def _follow(self, unit: Unit) -> None:
        self.feed.begin(unit.info)
        async for item in unit.live():
            if not isinstance(item, Label):
                self.feed.add(item)

    def _spawn(self, name: str, work: Coroutine[Any, Any, None]) -> None:
        """One task of a name at a time. A lost link ends it quietly: polling reports that."""
        if name in self._tasks and not self._tasks[name].done():
            return work.close()
        self._tasks[name] = asyncio.create_task(work)
        self._tasks[name].add_done_callback(_report_fault)

    async def _cancel(self, name: str) -> None:
        if task := self._tasks.pop(name, None):
            task.cancel()
            await asyncio.wait([task])


def _connect(link: Link) -> Any:
    return host_sdk.connect(link.port, ble=link.ble, timeout_s=link.timeout_s)


def _report_fault(task: asyncio.Task[None]) -> None:
    error = None if task.cancelled() else task.exception()
    if error and not isinstance(error, GaitbeltError):
        _log.error("Following the unit failed.", exc_info=error)
