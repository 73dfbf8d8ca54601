"""Pairs with a passkey on Linux, which bleak can't. BlueZ asks the agent of whoever pairs."""

from bleak.exc import BleakDBusError
from dbus_fast import BusType, DBusError, Message, MessageType
from dbus_fast.aio import MessageBus
from dbus_fast.annotations import DBusObjectPath, DBusUInt32
from dbus_fast.service import ServiceInterface, dbus_method

_AGENT_PATH = "/gaitbelt/agent"


class _Agent(ServiceInterface):
    """It has no other method, so it confirms no pairing that lacks a passkey."""

    def __init__(self, device_path: str, passkey: int) -> None:
        super().__init__("org.bluez.Agent1")
        self._device_path, self._passkey = device_path, passkey

    @dbus_method()
    def RequestPasskey(self, device: DBusObjectPath) -> DBusUInt32:
        if device != self._device_path:
            raise DBusError("org.bluez.Error.Rejected", "That is another device")
        return self._passkey


async def pair_with_passkey(device_path: str, passkey: int) -> None:
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    try:
        bus.export(_AGENT_PATH, _Agent(device_path, passkey))
        agent = [_AGENT_PATH, "KeyboardOnly"]
        await _call(bus, "/org/bluez", "AgentManager1", "RegisterAgent", "os", agent)
        await _call(bus, device_path, "Device1", "Pair", "", [])
    finally:
        bus.disconnect()  # which also withdraws the agent


async def _call(
    bus: MessageBus, path: str, interface: str, member: str, signature: str, body: list[str]
) -> None:
    reply = await bus.call(
        Message("org.bluez", path, f"org.bluez.{interface}", member, signature=signature, body=body)
    )
    if reply.message_type == MessageType.ERROR:
        raise BleakDBusError(str(reply.error_name), reply.body)
