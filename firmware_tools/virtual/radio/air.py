"""Bumble's link layer, with what it lacks: range, timeouts, scan responses and a check of keys."""

from __future__ import annotations

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from bumble import att, hci, ll
from bumble.controller import Connection, Controller
from bumble.core import PhysicalTransport
from bumble.device import Device
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

_SUPERVISION_S = 0.1
_L2CAP_HEADER_BYTES = 4
_VALUE_HEADER_BYTES = {
    att.Opcode.ATT_READ_RESPONSE: 1,
    att.Opcode.ATT_WRITE_REQUEST: 3,
    att.Opcode.ATT_WRITE_COMMAND: 3,
    att.Opcode.ATT_HANDLE_VALUE_NOTIFICATION: 3,
}


class Air(LocalLink):
    """`traffic` counts the bytes of both directions: GATT "values", and whole "att" packets."""

    def __init__(self) -> None:
        super().__init__()
        self.out_of_range: set[str] = set()
        self.traffic: Counter[str] = Counter()
        self.stations: dict[str, Station] = {}
        self._tasks: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, Any]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def supervise(self) -> None:
        """End each connection whose other end has been silent for two checks."""
        doubtful: set[int] = set()
        while True:
            await asyncio.sleep(_SUPERVISION_S)
            silent = [
                (station, connection)
                for station in self.stations.values()
                for connection in station.le_connections.values()
                if not self.other_end(connection)
            ]
            for station, connection in silent:
                if id(connection) in doubtful:
                    timeout = hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR
                    station.on_le_disconnected(connection, timeout)
            doubtful = {id(connection) for _, connection in silent}

    def other_end(self, connection: Connection) -> Connection | None:
        peer = self._reach(connection.self_address, connection.peer_address)
        return peer.le_connections.get(connection.self_address) if peer else None

    def send_acl_data(
        self,
        sender_controller: Controller,
        destination_address: hci.Address,
        transport: PhysicalTransport,
        data: bytes,
    ) -> None:
        source = sender_controller.random_address
        if peer := self._reach(source, destination_address):
            if int.from_bytes(data[2:_L2CAP_HEADER_BYTES], "little") == att.ATT_CID:
                self._count(data[_L2CAP_HEADER_BYTES:])
            asyncio.get_running_loop().call_soon(peer.hear, source, data)

    def send_advertising_pdu(
        self, sender_controller: Controller, packet: ll.AdvertisingPdu
    ) -> None:
        if isinstance(packet, ll.AdvInd):
            response = sender_controller.le_legacy_advertiser.scan_response_data
            packet = ll.AdvInd(packet.advertiser_address, packet.data + response)
        for station in self.stations.values():
            reached = self._reach(sender_controller.random_address, station.random_address)
            if reached and station is not sender_controller:
                asyncio.get_running_loop().call_soon(station.on_ll_advertising_pdu, packet)

    def send_ll_control_pdu(
        self, sender_address: hci.Address, receiver_address: hci.Address, packet: ll.ControlPdu
    ) -> None:
        peer = self._reach(sender_address, receiver_address)
        if peer and sender_address in peer.le_connections:
            asyncio.get_running_loop().call_soon(peer.on_ll_control_pdu, sender_address, packet)

    def _reach(self, sender: hci.Address, receiver: hci.Address) -> Station | None:
        ends = {plain(sender), plain(receiver)}
        is_heard = ends <= self.stations.keys() and not ends & self.out_of_range
        return self.stations[plain(receiver)] if is_heard else None

    def _count(self, packet: bytes) -> None:
        self.traffic["att"] += len(packet)
        self.traffic["values"] += len(packet) - _VALUE_HEADER_BYTES.get(packet[0], len(packet))  # type: ignore[call-overload]


class Station(Controller):
    """A controller, and the `device` above it."""

    find_key: Callable[[int], Awaitable[bytes | None]]  # a peripheral's, given a connection

    def __init__(self, air: Air, address: str) -> None:
        super().__init__(address, link=air)
        self._air, self._address = air, address
        self.random_address = hci.Address(address)
        self.device = Device(address=self.random_address, host=Host(self, AsyncPipeSink(self)))
        air.stations[address] = self

    def switch_off(self) -> None:
        self.le_legacy_advertiser.stop()
        self._air.controllers.discard(self)
        if self._air.stations.get(self._address) is self:
            del self._air.stations[self._address]

    def hear(self, sender: hci.Address, data: bytes) -> None:
        if sender in self.le_connections:
            self.on_link_acl_data(sender, PhysicalTransport.LE, data)

    def on_hci_le_create_connection_cancel_command(
        self, _command: hci.HCI_LE_Create_Connection_Cancel_Command
    ) -> hci.HCI_StatusReturnParameters:
        if pending := self.pending_le_connection:
            self.pending_le_connection = None
            failure = hci.HCI_LE_Connection_Complete_Event(
                status=hci.HCI_ErrorCode.UNKNOWN_CONNECTION_IDENTIFIER_ERROR,
                connection_handle=0,
                role=hci.Role.CENTRAL,
                peer_address_type=pending.peer_address.address_type,
                peer_address=pending.peer_address,
                connection_interval=0,
                peripheral_latency=0,
                supervision_timeout=0,
                central_clock_accuracy=0,
            )
            self.send_hci_packet(failure)
        return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)

    def on_hci_le_enable_encryption_command(
        self, command: hci.HCI_LE_Enable_Encryption_Command
    ) -> None:
        self._send_hci_command_status(hci.HCI_COMMAND_STATUS_PENDING, command.op_code)
        if connection := self.find_le_connection_by_handle(command.connection_handle):
            self._air.spawn(self._encrypt(connection, command.long_term_key))

    async def _encrypt(self, ours: Connection, key: bytes) -> None:
        theirs = self._air.other_end(ours)
        if not theirs:
            return
        peer = self._air.stations[plain(ours.peer_address)]
        keys_agree = await peer.find_key(theirs.handle) == key
        if self.le_connections.get(ours.peer_address) is ours and self._air.other_end(ours):
            for station, connection in ((self, ours), (peer, theirs)):
                if keys_agree:
                    station.on_le_encrypted(connection)
                else:
                    reason = hci.HCI_ErrorCode.AUTHENTICATION_FAILURE_ERROR
                    station.on_le_disconnected(connection, reason)


def plain(address: hci.Address) -> str:
    return address.to_string(with_type_qualifier=False)
