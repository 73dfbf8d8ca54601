"""A connection to one unit."""

from __future__ import annotations

import asyncio
import os
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from datetime import datetime

from edge import protocol
from host_sdk.errors import LinkError, UnitError, UsageError
from host_sdk.link.client import Client
from host_sdk.link.transport import Transport
from host_sdk.live import LiveItem, Prediction, Samples, follow
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Channel, Label
from host_sdk.status import Settings, Status, UnitInfo, status_from
from host_sdk.store import Store, StoredSession
from host_sdk.sync import sync_sessions

_CLOCK_ATTEMPTS = 3
_SERIAL_TIMEOUT_S = 8.0
_BLE_TIMEOUT_S = 30.0  # long enough to walk to the next room and back


@asynccontextmanager
async def connect(
    port: str | None = None, *, ble: str | None = None, timeout_s: float | None = None
) -> AsyncIterator[Unit]:
    """Connect over a serial port or to a Bluetooth address.

    A request is repeated, and a lost link reopened, until `timeout_s` has passed without an answer:
    by default 8 s on a serial port and 30 s over Bluetooth.
    """
    transport: Transport
    if port and not ble:
        from host_sdk.link.serial_port import SerialTransport

        transport = SerialTransport(os.fspath(port))
    elif ble and not port:
        from host_sdk.link.ble import BleTransport

        transport = BleTransport(ble)
    else:
        raise UsageError("Give either a serial port or a Bluetooth address.")
    if timeout_s is None:
        timeout_s = _BLE_TIMEOUT_S if ble else _SERIAL_TIMEOUT_S
    async with connect_through(transport, timeout_s) as unit:
        yield unit


@asynccontextmanager
async def connect_through(transport: Transport, timeout_s: float) -> AsyncIterator[Unit]:
    if not 0 < timeout_s < float("inf"):
        raise UsageError(f"A timeout of {timeout_s} s is impossible. Give a positive one.")
    client = Client(transport, timeout_s)
    try:
        await client.open()
        yield Unit(client, await _describe(client))
    finally:
        await client.close()


async def _describe(client: Client) -> UnitInfo:
    address = client.transport.address
    try:
        body = await client.read(protocol.DESCRIBE)
    except UnitError as error:
        if error.reason == "busy":
            raise
        body = {}
    if "protocol" not in body:
        raise LinkError(f"{address} speaks SMP but is not a gaitbelt unit. Run `gaitbelt scan`.")
    if body["protocol"] > protocol.PROTOCOL_VERSION:
        raise LinkError(f"The firmware on {address} is newer than this software. Upgrade gaitbelt.")
    channels: list[Channel] = []
    while len(channels) < body["channels"]:
        page = (await client.read(protocol.CHANNELS, first=len(channels)))["channels"]
        channels += [Channel(name, unit) for name, unit, *_ in page]
    return UnitInfo(
        unit_id=body["unit"],
        board=body["board"],
        firmware=body["firmware"],
        rate_hz=body["rate_mhz"] / 1000,
        channels=tuple(channels),
        ram_bytes=body["ram_bytes"],
        flash_bytes=body["flash_bytes"],
        engine=body["engine"],
        kernel=body["kernel"],
        operators=tuple(body.get("operators", ())),
        details=body,
    )


class Unit:
    """Get one from `connect`. Tasks may share it: their requests take turns.

    Positions in a recording are sample numbers of the open session, as in `Status.samples`.
    """

    def __init__(self, client: Client, info: UnitInfo) -> None:
        self._client = client
        self.info = info

    async def status(self, *, diagnostics: bool = False) -> Status:
        return status_from(
            await self._client.read(protocol.STATUS, diagnostics=diagnostics or None)
        )

    async def set_clock(self, when: datetime | None = None) -> None:
        """To now, by default. The unit also keeps the zone, which decides where its days end."""
        for _ in range(_CLOCK_ATTEMPTS):
            began, moment = time.monotonic(), when or datetime.now()
            zoned = moment if moment.tzinfo else moment.astimezone()
            await self._client.write(
                protocol.DATETIME, datetime=zoned.isoformat("T", "milliseconds")
            )
            if when or time.monotonic() - began < 1:  # a request that was held up is stale
                return

    async def start_recording(
        self, *, subject: str | None = None, label: str | None = None, set_clock: bool = True
    ) -> str:
        """Returns the session's id. The label lasts until recording stops."""
        if set_clock:
            await self.set_clock()
        fields = {"on": True, "subject": subject, "label": label}
        return (await self._client.write_once(protocol.RECORD, **fields))["session"]

    async def stop_recording(
        self, *, subject: str | None = None, label: str | None = None
    ) -> str | None:
        """Returns the session's id. A subject or a label given here is for all of that session."""
        fields = {"on": False, "subject": subject, "label": label}
        return (await self._client.write_once(protocol.RECORD, **fields))["session"]

    async def wait_for_samples(self, count: int, progress: Progress = no_progress) -> Status:
        """Return once the open session holds `count` samples, or has ended or rolled over."""
        began, first = time.monotonic(), await self.status()
        status = first
        while status.recording and status.session == first.session and status.samples < count:
            progress("Recording", status.samples, count)
            # Each question costs the unit some battery, so ask again when it should be done.
            share_left = (count - status.samples) / max(status.samples - first.samples, 1)
            await asyncio.sleep(min(max((time.monotonic() - began) * share_left, 0.05), 1.0))
            status = await self.status()
        progress("Recording", count, count)
        return status

    async def label(self, text: str, start: int, stop: int | None = None) -> Label:
        """Label samples `start` up to `stop`, or up to now."""
        return await self._label(text, start=int(start), stop=stop if stop is None else int(stop))

    async def mark(self, text: str) -> Label:
        """Label this moment."""
        return await self._label(text)

    async def begin_label(self, text: str) -> int:
        """Label from now until `end_label`, or until recording stops. Returns the first sample."""
        return (await self._client.write_once(protocol.LABEL, text=text, action="begin"))["start"]

    async def end_label(self, text: str) -> Label:
        return await self._label(text, action="end")

    @asynccontextmanager
    async def labelled(self, text: str) -> AsyncIterator[None]:
        """Label what is recorded while the `async with` block runs."""
        await self.begin_label(text)
        try:
            yield
        finally:
            await self.end_label(text)

    def live(self, *, from_start: bool = False) -> AsyncIterator[LiveItem]:
        """Samples, predictions and labels as the unit logs them, until recording stops."""
        return follow(self._client, from_start)

    async def live_samples(self, *, from_start: bool = False) -> AsyncIterator[Samples]:
        async for item in self.live(from_start=from_start):
            if isinstance(item, Samples):
                yield item

    async def live_predictions(self, *, from_start: bool = False) -> AsyncIterator[Prediction]:
        async for item in follow(self._client, from_start, samples=False):
            if isinstance(item, Prediction):
                yield item

    async def sync(
        self, store: Store | str | os.PathLike[str], progress: Progress = no_progress
    ) -> list[StoredSession]:
        """Move every closed session into the store, and set the unit's clock.

        The unit frees a session only once it is safely stored. An interrupted sync resumes.
        """
        store = store if isinstance(store, Store) else Store(store)
        stored = await sync_sessions(self._client, store, progress)
        await self.set_clock()
        return stored

    async def settings(self) -> Settings:
        return _settings_from(await self._client.read(protocol.SETTINGS))

    async def change_settings(
        self,
        *,
        auto_record: bool | None = None,
        subject: str | None = None,
        rollover_s: int | None = None,
    ) -> Settings:
        changes = {"auto_record": auto_record, "subject": subject, "rollover_s": rollover_s}
        return _settings_from(await self._client.write_once(protocol.SETTINGS, **changes))

    async def calibration(self) -> dict[str, tuple[int, int]]:
        """For each calibrated channel, its zero in counts and its gain in 4096ths."""
        channels = (await self._client.read(protocol.CALIBRATION))["channels"]
        return {name: (zero, gain) for name, (zero, gain) in channels.items()}

    async def set_calibration(self, channels: Mapping[str, tuple[int, int]]) -> None:
        await self._client.write(protocol.CALIBRATION, channels=dict(channels))

    async def restart(self) -> None:
        """A recording goes on afterwards, in a new session."""
        await self._client.write_once(protocol.RESET)

    async def _label(self, text: str, **fields: object) -> Label:
        span = await self._client.write_once(protocol.LABEL, text=text, **fields)
        return Label(text, span["start"], span["stop"])


def _settings_from(body: Mapping[str, object]) -> Settings:
    return Settings(bool(body["auto_record"]), str(body["subject"]), int(str(body["rollover_s"])))
