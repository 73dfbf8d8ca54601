"""A virtual unit's Bluetooth stack: Bumble, made to behave as NimBLE does under MicroPython.

The firmware decides all that it would decide on a board. Its end is boards/virtual/bluetooth.py.
"""

from __future__ import annotations

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from bumble import att, gatt, smp
from bumble.core import UUID, BaseBumbleError
from bumble.device import Connection
from bumble.keys import PairingKeys
from bumble.pairing import PairingConfig, PairingDelegate

from edge import cbor
from edge.ble.bonds import OUR_KEYS, STRONG_BITS, THEIR_KEYS
from firmware_tools.virtual.radio.air import Air, Station

Interference = Callable[[str, bytes], Iterable[bytes]]
"""Given "write" or "notify" and a value, the values that arrive instead."""

_CONNECT, _DISCONNECT, _MTU, _ENCRYPTION = 1, 2, 21, 28
_GET_SECRET, _SET_SECRET, _PASSKEY = 29, 30, 31
_DISPLAY = 3
_READ_ENCRYPTED, _READ_AUTHENTICATED = 0x0200, 0x0400
_WRITE_ENCRYPTED, _WRITE_AUTHENTICATED = 0x1000, 0x2000
_ADVERTISE_EVERY_MS = 60  # whatever the firmware asks: timing is not modelled

_RECORD_BYTES = 80
_KEY_SIZE_AT, _LONG_TERM_KEY = 7, slice(24, 40)
_FLAGS_AT, _STRONG = STRONG_BITS[_RECORD_BYTES]
_AUTHENTICATED = 0b010


@dataclass
class _Peer:
    connection: Connection
    encrypted: bool = False
    authenticated: bool = False
    restored: bytes | None = None  # the record that its encryption came from
    passkey: asyncio.Future[int] = field(default_factory=asyncio.Future)

    @property
    def store_key(self) -> bytes:
        address = self.connection.peer_address
        return bytes([address.address_type & 1]) + bytes(address)


class Peripheral:
    def __init__(
        self, air: Air, writer: asyncio.StreamWriter, interfere: Callable[[], Interference | None]
    ) -> None:
        self._air, self._writer, self._interfere = air, writer, interfere
        self._station: Station | None = None
        self._settings: dict[str, Any] = {}
        self._attributes: dict[int, gatt.Characteristic[bytes]] = {}
        self._peers: dict[int, _Peer] = {}
        self._questions: deque[asyncio.Future[Any]] = deque()
        self._turn = asyncio.Lock()  # NimBLE finishes one event before it starts the next

    async def serve(self, reader: asyncio.StreamReader) -> None:
        """Until the firmware's process ends, which is the board losing power."""
        try:
            while True:
                size = int.from_bytes(await reader.readexactly(2), "big")
                name, *arguments = cbor.load(await reader.readexactly(size))
                with contextlib.suppress(BaseBumbleError):  # the connection has just ended
                    await getattr(self, f"_do_{name}")(*arguments)
        except (asyncio.IncompleteReadError, ConnectionError):
            pass
        finally:
            self._writer.close()
            for question in self._questions:
                question.cancel()
            if self._station:
                self._station.switch_off()

    async def _do_start(self, address: bytes) -> None:
        self._station = Station(self._air, address.hex(":").upper())
        self._station.find_key = self._find_key
        self._device = self._station.device
        self._device.pairing_config_factory = self._pairing_config
        self._device.on("connection", self._on_connection)
        await self._device.power_on()
        self._device.keystore = None  # the firmware is the only store

    async def _do_config(self, settings: dict[str, Any]) -> None:
        self._settings.update(settings)
        self._device.gatt_server.max_mtu = self._settings.get("mtu", att.ATT_DEFAULT_MTU)

    async def _do_register(self, services: list[Any]) -> None:
        for service, listed in services:
            characteristics = [self._attribute(handle, *rest) for handle, rest in listed]
            self._device.add_service(gatt.Service(UUID.from_bytes(service), characteristics))

    async def _do_advertise(self, interval_us: int | None, data: bytes, response: bytes) -> None:
        await self._device.stop_advertising()
        if interval_us:
            await self._device.start_advertising(
                advertising_data=data,
                scan_response_data=response,
                advertising_interval_min=_ADVERTISE_EVERY_MS,
                advertising_interval_max=_ADVERTISE_EVERY_MS,
            )

    async def _do_notify(self, handle: int, attribute: int, value: bytes) -> None:
        if peer := self._peers.get(handle):
            for arriving in self._arrivals("notify", value):
                await self._device.gatt_server.notify_subscriber(
                    peer.connection, self._attributes[attribute], arriving, force=True
                )
        self._tell("sent", handle)

    async def _do_disconnect(self, handle: int) -> None:
        if peer := self._peers.get(handle):
            await peer.connection.disconnect()

    async def _do_ask_for_security(self, handle: int) -> None:
        if peer := self._peers.get(handle):
            peer.connection.request_pairing()

    async def _do_passkey(self, handle: int, passkey: int) -> None:
        if (peer := self._peers.get(handle)) and not peer.passkey.done():
            peer.passkey.set_result(passkey)

    async def _do_answer(self, answer: Any) -> None:
        question = self._questions.popleft()
        if not question.done():
            question.set_result(answer)

    def _attribute(self, handle: int, uuid: bytes, flags: int) -> gatt.Characteristic[bytes]:
        def refusal(connection: Connection, encryption: int, authentication: int) -> bool:
            peer = self._peers[connection.handle]
            lacking = encryption * (not peer.encrypted) | authentication * (not peer.authenticated)
            return bool(flags & lacking)

        async def read(connection: Connection) -> bytes:
            if not flags & gatt.Characteristic.Properties.READ:
                raise att.ATT_Error(att.ErrorCode.READ_NOT_PERMITTED)
            if refusal(connection, _READ_ENCRYPTED, _READ_AUTHENTICATED):
                raise att.ATT_Error(att.ErrorCode.INSUFFICIENT_AUTHENTICATION)
            async with self._turn:
                answer = await self._ask("read", connection.handle, handle)
            if isinstance(answer, int):
                raise att.ATT_Error(answer)
            return answer

        async def write(connection: Connection, value: bytes) -> None:
            if not flags & gatt.Characteristic.Properties.WRITE:
                raise att.ATT_Error(att.ErrorCode.WRITE_NOT_PERMITTED)
            if refusal(connection, _WRITE_ENCRYPTED, _WRITE_AUTHENTICATED):
                raise att.ATT_Error(att.ErrorCode.INSUFFICIENT_AUTHENTICATION)
            async with self._turn:
                for arriving in self._arrivals("write", value):
                    self._tell("write", connection.handle, handle, arriving)

        self._attributes[handle] = gatt.Characteristic(
            UUID.from_bytes(uuid),
            gatt.Characteristic.Properties(flags & 0xFF),
            att.Attribute.READABLE | att.Attribute.WRITEABLE,
            att.AttributeValue(read, write),
        )
        return self._attributes[handle]

    def _arrivals(self, operation: str, value: bytes) -> Iterable[bytes]:
        interfere = self._interfere()
        return interfere(operation, value) if interfere else [value]

    def _on_connection(self, connection: Connection) -> None:
        handle = connection.handle
        peer = self._peers[handle] = _Peer(connection)
        who = [handle, peer.store_key[0], peer.store_key[:0:-1]]

        def on_disconnection(reason: int) -> None:
            del self._peers[handle]
            self._event(_DISCONNECT, *who)

        connection.on("disconnection", on_disconnection)
        connection.on(
            "connection_att_mtu_update", lambda: self._event(_MTU, handle, connection.att_mtu)
        )
        connection.on("connection_encryption_change", lambda: self._on_encryption(peer))
        connection.on("pairing", lambda keys: self._on_pairing(peer, keys))
        connection.on(
            "pairing_failure", lambda reason: self._event(_ENCRYPTION, handle, 0, 0, 0, 0)
        )
        self._event(_CONNECT, *who)

    async def _find_key(self, handle: int) -> bytes | None:
        peer = self._peers[handle]
        if session := self._device.smp_manager.sessions.get(handle):
            return session.ltk if session.sc else session.stk
        async with self._turn:
            peer.restored = await self._secret(_GET_SECRET, OUR_KEYS, 0, peer.store_key)
        return peer.restored and peer.restored[_LONG_TERM_KEY]

    def _on_encryption(self, peer: _Peer) -> None:
        peer.encrypted = True
        if record := peer.restored:
            peer.restored, peer.authenticated = None, bool(record[_FLAGS_AT] & _AUTHENTICATED)
            state = (1, int(peer.authenticated), 1, record[_KEY_SIZE_AT])
            self._event(_ENCRYPTION, peer.connection.handle, *state)

    def _pairing_config(self, connection: Connection) -> PairingConfig:
        peer, settings, stack = self._peers[connection.handle], self._settings, self

        class Delegate(PairingDelegate):
            async def accept(self) -> bool:
                async with stack._turn:  # a bond with this address is deleted, unasked
                    while await stack._secret(_GET_SECRET, THEIR_KEYS, 0, peer.store_key):
                        await stack._unpair(peer.store_key)
                return True

            async def generate_passkey(self) -> int:
                stack._event(_PASSKEY, connection.handle, _DISPLAY, 0)
                return await peer.passkey

        return PairingConfig(
            sc=settings.get("le_secure", False),  # which allows legacy pairing all the same
            mitm=settings.get("mitm", False),
            bonding=settings.get("bond", False),
            delegate=Delegate(PairingDelegate.IoCapability(settings.get("io", 3))),
            identity_address_type=PairingConfig.AddressType.RANDOM,
        )

    def _on_pairing(self, peer: _Peer, keys: PairingKeys) -> None:
        session = self._device.smp_manager.sessions[peer.connection.handle]
        peer.authenticated = session.pairing_method != smp.PairingMethod.JUST_WORKS
        record = bytearray(_RECORD_BYTES)
        record[:_KEY_SIZE_AT], record[_LONG_TERM_KEY] = peer.store_key, session.ltk
        record[_KEY_SIZE_AT] = len(session.ltk)
        record[_FLAGS_AT] = _AUTHENTICATED * peer.authenticated
        record[_FLAGS_AT] |= (_STRONG ^ _AUTHENTICATED) * session.sc
        state = (1, int(peer.authenticated), int(session.bonding), len(session.ltk))
        self._event(_ENCRYPTION, peer.connection.handle, *state)
        if session.bonding:
            self._air.spawn(self._store(peer.store_key, bytes(record)))

    async def _store(self, key: bytes, record: bytes) -> None:
        """A refusal is taken for a full store, and costs the oldest bond."""
        async with self._turn:
            for kind in (OUR_KEYS, THEIR_KEYS):
                while not await self._secret(_SET_SECRET, kind, key, record):
                    oldest = await self._secret(_GET_SECRET, THEIR_KEYS, 0, None)
                    if not oldest:
                        return
                    await self._unpair(oldest[:_KEY_SIZE_AT])

    async def _unpair(self, key: bytes) -> None:
        for kind in (OUR_KEYS, THEIR_KEYS):
            while await self._secret(_SET_SECRET, kind, key, None):
                pass

    def _event(self, event: int, *data: Any) -> None:
        async def in_turn() -> None:
            async with self._turn:
                self._tell("event", event, data)

        self._air.spawn(in_turn())

    async def _secret(self, event: int, *data: Any) -> Any:
        return await self._ask("ask", event, data)

    async def _ask(self, *message: Any) -> Any:
        if self._writer.is_closing():
            raise asyncio.CancelledError
        question = asyncio.get_running_loop().create_future()
        self._questions.append(question)
        self._tell(*message)
        return await question

    def _tell(self, *message: Any) -> None:
        if not self._writer.is_closing():
            data = cbor.dump(message, bytearray())
            self._writer.write(len(data).to_bytes(2, "big") + data)
