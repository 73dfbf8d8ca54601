"""The SDK without `async`: the same calls, each returning when it is done.

The event loop runs in a thread of its own, so this also works where one is running already, as in a
notebook.
"""

from __future__ import annotations

import asyncio
import functools
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from host_sdk import unit as asynchronous
from host_sdk.errors import LinkError

if TYPE_CHECKING:
    from host_sdk.finding import FoundUnit

__all__ = ["Unit", "connect", "pair", "scan"]

_P = ParamSpec("_P")
_T = TypeVar("_T")
_AsyncUnit = asynchronous.Unit


@contextmanager
def connect(
    port: str | None = None,
    *,
    ble: str | None = None,
    timeout_s: float | None = None,
) -> Iterator[Unit]:
    """As `host_sdk.connect`."""
    with _background_loop() as loop:
        connection = asynchronous.connect(port, ble=ble, timeout_s=timeout_s)
        unit = _wait(loop, connection.__aenter__)
        try:
            yield Unit(unit, loop)
        finally:
            _wait(loop, lambda: connection.__aexit__(None, None, None))


def scan(seconds: float = 3.0) -> list[FoundUnit]:
    """As `host_sdk.scan`."""
    from host_sdk import finding

    with _background_loop() as loop:
        return _wait(loop, lambda: finding.scan(seconds))


def pair(ble: str, passkey: str | int | None = None) -> FoundUnit:
    """As `host_sdk.pair`."""
    from host_sdk import pairing

    with _background_loop() as loop:
        return _wait(loop, lambda: pairing.pair(ble, passkey))


@contextmanager
def _background_loop() -> Iterator[asyncio.AbstractEventLoop]:
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        _wait(loop, _end_other_tasks)
        _wait(loop, loop.shutdown_asyncgens)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _end_other_tasks() -> None:
    """bleak leaves one of its own running."""
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _wait(loop: asyncio.AbstractEventLoop, start: Callable[[], Awaitable[_T]]) -> _T:
    async def work() -> _T:
        return await start()

    if loop.is_closed():
        raise LinkError("The connection is closed. Use the unit inside its `with` block.")
    future = asyncio.run_coroutine_threadsafe(work(), loop)
    try:
        return future.result()
    finally:
        future.cancel()  # after Ctrl-C


def _call(
    method: Callable[Concatenate[_AsyncUnit, _P], Awaitable[_T]],
) -> Callable[Concatenate[Unit, _P], _T]:
    @functools.wraps(method)
    def call(self: Unit, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self.run(lambda unit: method(unit, *args, **kwargs))

    return call


def _iterate(
    method: Callable[Concatenate[_AsyncUnit, _P], AsyncIterator[_T]],
) -> Callable[Concatenate[Unit, _P], Iterator[_T]]:
    @functools.wraps(method)
    def iterate(self: Unit, /, *args: _P.args, **kwargs: _P.kwargs) -> Iterator[_T]:
        items = method(self._unit, *args, **kwargs)
        while (item := self.run(lambda _: anext(items, None))) is not None:
            yield item

    return iterate


class Unit:
    """The blocking twin of `host_sdk.Unit`."""

    def __init__(self, unit: _AsyncUnit, loop: asyncio.AbstractEventLoop) -> None:
        self._unit, self._loop = unit, loop
        self.info = unit.info

    def run(self, work: Callable[[_AsyncUnit], Awaitable[_T]]) -> _T:
        """Call an async function that takes a unit, such as `calibrate`."""
        return _wait(self._loop, lambda: work(self._unit))

    @contextmanager
    def labelled(self, text: str) -> Iterator[None]:
        """Label what is recorded while the `with` block runs."""
        self.begin_label(text)
        try:
            yield
        finally:
            self.end_label(text)

    status = _call(_AsyncUnit.status)
    set_clock = _call(_AsyncUnit.set_clock)
    start_recording = _call(_AsyncUnit.start_recording)
    stop_recording = _call(_AsyncUnit.stop_recording)
    wait_for_samples = _call(_AsyncUnit.wait_for_samples)
    label = _call(_AsyncUnit.label)
    mark = _call(_AsyncUnit.mark)
    begin_label = _call(_AsyncUnit.begin_label)
    end_label = _call(_AsyncUnit.end_label)
    live = _iterate(_AsyncUnit.live)
    live_samples = _iterate(_AsyncUnit.live_samples)
    live_predictions = _iterate(_AsyncUnit.live_predictions)
    sync = _call(_AsyncUnit.sync)
    settings = _call(_AsyncUnit.settings)
    change_settings = _call(_AsyncUnit.change_settings)
    calibration = _call(_AsyncUnit.calibration)
    set_calibration = _call(_AsyncUnit.set_calibration)
    restart = _call(_AsyncUnit.restart)
