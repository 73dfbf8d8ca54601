"""A stand-in for BlueZ, as far as bleak and a pairing agent use it, over a Bumble central."""

import asyncio
import contextlib
import os
import uuid
from collections.abc import AsyncIterator, Awaitable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeVar

from bumble import att, core, hci
from bumble.device import Advertisement, Connection, Peer
from bumble.gatt_client import CharacteristicProxy
from bumble.keys import JsonKeyStore
from bumble.pairing import PairingConfig, PairingDelegate
from dbus_fast import Message, MessageType
from dbus_fast.aio import MessageBus
from dbus_fast.annotations import DBusBytes, DBusDict, DBusObjectPath, DBusSignature, DBusStr
from dbus_fast.service import dbus_method

from firmware_tools.virtual.radio.air import Air, Station, plain
from firmware_tools.virtual.radio.dbus_objects import BluezObject, refusal, stored

_T = TypeVar("_T")
_ADDRESS = "C0:00:00:00:00:01"
_CONNECT_S = 2.0
_ATT_HEADER_BYTES = 3


@dataclass
class Quirks:
    """How this computer's Bluetooth behaves, from the next connection on."""

    mtu: int = 517  # what it offers
    reported_mtu: int | None = None  # what it tells programs, if that is not the truth
    longest_write: int | None = None  # if that is less than the MTU allows
    reports_long_writes: bool = True  # or else they just vanish
    encrypts_unasked: bool = True


class AgentManager1(BluezObject):
    @dbus_method()
    def RegisterAgent(self, agent: DBusObjectPath, capability: DBusStr) -> None:
        pass  # the adapter notes it, with its sender


class Adapter1(BluezObject):
    Address = stored("Address", "s")
    Powered = stored("Powered", "b", writable=True)
    Roles = stored("Roles", "as")

    def __init__(self, bus: MessageBus, air: Air, quirks: Quirks, keys: Path) -> None:
        super().__init__(bus, "/org/bluez/hci0", Address=_ADDRESS, Powered=True, Roles=["central"])
        AgentManager1(bus, "/org/bluez")
        self.air, self.quirks = air, quirks
        self.central = Station(air, _ADDRESS).device
        self.keys = self.central.keystore = JsonKeyStore(_ADDRESS, str(keys))
        self.central.on("advertisement", self._on_advertisement)
        self.connecting = asyncio.Lock()
        self.spare_descriptor = os.open(os.devnull, os.O_WRONLY)
        self.bonded: set[str] = set()
        self.agents: dict[str, str] = {}  # by owner
        self.pairing_for = ""
        self._scanning_for: set[str] = set()
        self._devices: dict[str, Device1] = {}
        bus.add_message_handler(self._note_sender)

    async def start(self) -> None:
        await self.central.power_on()
        self.bonded = {name for name, _ in await self.keys.get_all()}
        rule = "type='signal',member='NameOwnerChanged'"
        daemon = "org.freedesktop.DBus"
        await self.bus.call(Message(daemon, "/", daemon, "AddMatch", signature="s", body=[rule]))
        await self.bus.request_name("org.bluez")

    @dbus_method()
    def SetDiscoveryFilter(self, wanted: DBusDict) -> None:
        pass

    @dbus_method()
    async def StartDiscovery(self) -> None:
        await self._scan_if_wanted()

    @dbus_method()
    async def StopDiscovery(self) -> None:
        await self._scan_if_wanted()

    @dbus_method()
    async def RemoveDevice(self, path: DBusObjectPath) -> None:
        device = next((known for known in self._devices.values() if known.path == path), None)
        if not device:
            raise refusal("DoesNotExist", "Does Not Exist")
        await device.hang_up()
        address = device.values["Address"]
        if address in self.bonded:
            self.bonded.remove(address)
            await self.keys.delete(address)
        del self._devices[address]
        self.bus.unexport(path)

    def _note_sender(self, message: Message) -> Message | None:
        """BlueZ keeps scans and agents by client, and methods aren't told who calls them."""
        sender = message.sender or ""
        if message.member == "StartDiscovery":
            if sender in self._scanning_for:
                return Message.new_error(message, "org.bluez.Error.InProgress", "In Progress")
            self._scanning_for.add(sender)
        elif message.member == "StopDiscovery":
            self._scanning_for.discard(sender)
        elif message.member == "RegisterAgent":
            self.agents[sender] = message.body[0]
        elif message.member == "Pair":
            self.pairing_for = sender
        elif message.member == "NameOwnerChanged" and not message.body[2]:
            self.agents.pop(message.body[0], None)
            self._scanning_for.discard(message.body[0])
            self.air.spawn(self._scan_if_wanted())
        return None

    async def _scan_if_wanted(self) -> None:
        if self._scanning_for and not self.central.is_scanning:
            await self.central.start_scanning()
        elif self.central.is_scanning and not self._scanning_for:
            await self.central.stop_scanning()

    def _on_advertisement(self, seen: Advertisement) -> None:
        address = plain(seen.address)
        if address in self._devices:
            self._devices[address].change(RSSI=seen.rssi)
        else:
            self._devices[address] = Device1(self, seen)


class Device1(BluezObject):
    Address, AddressType = stored("Address", "s"), stored("AddressType", "s")
    Name, Alias = stored("Name", "s"), stored("Alias", "s")
    Adapter, RSSI, UUIDs = stored("Adapter", "o"), stored("RSSI", "n"), stored("UUIDs", "as")
    Connected, Paired = stored("Connected", "b"), stored("Paired", "b")
    ServicesResolved = stored("ServicesResolved", "b")
    Trusted = stored("Trusted", "b", writable=True)

    def __init__(self, adapter: Adapter1, seen: Advertisement) -> None:
        address, kinds = plain(seen.address), core.AdvertisingData.Type
        name = seen.data.get(kinds.COMPLETE_LOCAL_NAME) or ""
        services = seen.data.get(kinds.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
        self.adapter = adapter
        self._connection: Connection | None = None
        self._children: list[BluezObject] = []
        self._busy = asyncio.Lock()
        super().__init__(
            adapter.bus,
            f"{adapter.path}/dev_{address.replace(':', '_')}",
            **dict.fromkeys(("Connected", "ServicesResolved", "Trusted"), False),
            **dict.fromkeys(("Name", "Alias"), name),
            Address=address,
            AddressType="random",
            Adapter=adapter.path,
            RSSI=seen.rssi,
            UUIDs=[_text(service) for service in services],
            Paired=address in adapter.bonded,
        )

    @dbus_method()
    async def Connect(self) -> None:
        await self._connect()

    @dbus_method()
    async def Disconnect(self) -> None:
        await self.hang_up()

    @dbus_method()
    async def Pair(self) -> None:
        owner = self.adapter.pairing_for
        if self.values["Paired"]:
            raise refusal("AlreadyExists", "Already Exists")
        connection = await self._connect()
        self.adapter.central.pairing_config_factory = lambda _: PairingConfig(
            delegate=_Agent(self, owner), identity_address_type=PairingConfig.AddressType.RANDOM
        )
        async with _failing_as("AuthenticationFailed", "AuthenticationCanceled"):
            await connection.pair()
        self.adapter.bonded.add(self.values["Address"])
        self.change(Paired=True)

    async def hang_up(self) -> None:
        async with self._busy:
            with contextlib.suppress(core.BaseBumbleError):
                if self._connection:
                    await self._connection.disconnect()

    async def while_connected(self, work: Awaitable[_T]) -> _T:
        task = asyncio.ensure_future(work)
        if not self._connection:
            task.cancel()
            raise refusal("Failed", "Not connected")
        async with _failing_as("Failed", "Failed"):
            return await self._connection.cancel_on_disconnection(task)

    async def _connect(self) -> Connection:
        async with self._busy:
            if self._connection:
                return self._connection
            address = hci.Address(self.values["Address"])
            async with self.adapter.connecting, _failing_as("Failed", "Failed"):
                connection = await self.adapter.central.connect(address, timeout=_CONNECT_S)
            self._connection = connection
            connection.on("disconnection", self._on_disconnection)
            self.change(Connected=True)
            await self.while_connected(self._resolve(connection))
            return connection

    async def _resolve(self, connection: Connection) -> None:
        quirks, asked = self.adapter.quirks, asyncio.Event()
        connection.on("security_request", lambda _: asked.set())
        if self.values["Paired"]:
            if not quirks.encrypts_unasked:
                await asked.wait()
            await connection.encrypt()
        peer = Peer(connection)
        mtu = await peer.request_mtu(quirks.mtu)
        for service in await peer.discover_services():
            path = f"{self.path}/service{service.handle:04x}"
            facts = {"UUID": _text(service.uuid), "Device": self.path, "Primary": True}
            self._children.append(GattService1(self.bus, path, **facts))
            for proxy in await service.discover_characteristics():
                self._children.append(GattCharacteristic1(self, path, proxy, mtu))
        self.change(ServicesResolved=True)

    def _on_disconnection(self, reason: int) -> None:
        self._connection = None
        self.change(ServicesResolved=False, Connected=False)
        while self._children:
            self.bus.unexport(self._children.pop().path)


class GattService1(BluezObject):
    UUID, Device, Primary = stored("UUID", "s"), stored("Device", "o"), stored("Primary", "b")


class GattCharacteristic1(BluezObject):
    UUID, Service, Flags = stored("UUID", "s"), stored("Service", "o"), stored("Flags", "as")
    MTU, Value = stored("MTU", "q"), stored("Value", "ay")

    def __init__(
        self, device: Device1, service: str, proxy: "CharacteristicProxy[bytes]", mtu: int
    ) -> None:
        self._device, self._proxy, self._quirks = device, proxy, device.adapter.quirks
        self._longest_write = self._quirks.longest_write or mtu - _ATT_HEADER_BYTES
        super().__init__(
            device.bus,
            f"{service}/char{proxy.handle:04x}",
            UUID=_text(proxy.uuid),
            Service=service,
            Flags=[str(flag.name).lower().replace("_", "-") for flag in proxy.properties],
            MTU=self._quirks.reported_mtu or mtu,
            Value=b"",
        )

    @dbus_method()
    async def ReadValue(self, options: DBusDict) -> DBusBytes:
        return await self._device.while_connected(self._proxy.read_value())

    @dbus_method()
    async def WriteValue(self, value: DBusBytes, options: DBusDict) -> None:
        if len(value) <= self._longest_write:
            is_request = options["type"].value == "request"
            await self._device.while_connected(self._proxy.write_value(bytes(value), is_request))
        elif self._quirks.reports_long_writes:
            raise refusal("Failed", "Failed to initiate write")

    @dbus_method()
    def AcquireWrite(self, options: DBusDict) -> Annotated[list[int], DBusSignature("hq")]:
        """Only as a way to learn the MTU."""
        return [self._device.adapter.spare_descriptor, self.values["MTU"]]

    @dbus_method()
    async def StartNotify(self) -> None:
        await self._device.while_connected(self._proxy.subscribe(self._on_value))

    @dbus_method()
    async def StopNotify(self) -> None:
        await self._device.while_connected(self._proxy.unsubscribe(self._on_value))

    def _on_value(self, value: bytes) -> None:
        self.change(Value=value)


class _Agent(PairingDelegate):
    """The caller's agent is asked for the passkey. Without one, pairing is by Just Works."""

    def __init__(self, device: Device1, owner: str) -> None:
        self._device, self._owner = device, owner
        self._path = device.adapter.agents.get(owner)
        super().__init__(self.KEYBOARD_INPUT_ONLY if self._path else self.NO_OUTPUT_NO_INPUT)

    async def get_number(self) -> int | None:
        question = Message(
            self._owner,
            self._path,
            "org.bluez.Agent1",
            "RequestPasskey",
            signature="o",
            body=[self._device.path],
        )
        reply = await self._device.bus.call(question)
        return None if reply.message_type == MessageType.ERROR else reply.body[0]


@contextlib.asynccontextmanager
async def _failing_as(refused: str, disconnected: str) -> AsyncIterator[None]:
    try:
        yield
    except att.ATT_Error as error:
        if error.error_code == att.ErrorCode.INSUFFICIENT_AUTHENTICATION:
            raise refusal("NotPermitted", "Not paired") from error
        text = f"Operation failed with ATT error: 0x{error.error_code:02x}"
        raise refusal("Failed", text) from error
    except core.BaseBumbleError as error:
        raise refusal(refused, str(error) or "Timed out") from error
    except asyncio.CancelledError:  # which is how Bumble reports a disconnection
        raise refusal(disconnected, "Not connected") from None


def _text(number: core.UUID) -> str:
    return str(uuid.UUID(bytes=number.to_bytes(force_128=True)[::-1]))
