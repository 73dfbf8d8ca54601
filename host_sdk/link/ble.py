"""SMP over Bluetooth LE, through bleak."""

import asyncio
import contextlib
import time

from bleak import BleakClient
from bleak.exc import BleakDBusError, BleakGATTProtocolError, BleakGATTProtocolErrorCode as Code

from edge.ble.packets import SMALLEST_PIECE_BYTES, SMP_CHARACTERISTIC
from host_sdk.errors import LinkError, NotPairedError
from host_sdk.link.ble_pieces import Pieces
from host_sdk.link.ble_scanner import BLUETOOTH_ERRORS, Sighting, find, listening

FIND_S = 10.0
_CONNECT_S = 20.0
_ATTEMPTS = 3  # connections often fail to be made, for no lasting reason
_FIRMWARE_REVISION = "2a26"
_WANTS_A_BOND = (
    Code.INSUFFICIENT_AUTHENTICATION,
    Code.INSUFFICIENT_AUTHORIZATION,
    Code.INSUFFICIENT_ENCRYPTION,
)


async def check_adapter() -> None:
    """Raise PortError unless this computer can scan."""
    async with listening(lambda unit: None):
        pass


class BleTransport:
    """`address` may also be the unit's name or id."""

    silence_advice = "Bring the unit closer, and check that it is on."

    def __init__(self, address: str) -> None:
        self.address = address
        self._client: BleakClient | None = None
        self._pieces = Pieces()
        self._packets: asyncio.Queue[bytes | LinkError] = asyncio.Queue()

    async def open(self) -> None:
        for attempts_left in reversed(range(_ATTEMPTS)):
            unit = await find(self.address, FIND_S)
            if unit.paired is False:
                raise self._not_paired()  # BlueZ would try to pair by itself, with no passkey
            try:
                return await self._connect(unit)
            except BLUETOOTH_ERRORS as error:
                await self.close()
                if _wants_a_bond(error):
                    raise self._not_paired() from error
                if not attempts_left:
                    raise LinkError(
                        f"{self.address} is in Bluetooth range but drops the connection. Bring it"
                        " closer. If it has forgotten this computer, run `gaitbelt pair` again."
                    ) from error

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with contextlib.suppress(*BLUETOOTH_ERRORS):
                await client.disconnect()

    async def send(self, packet: bytes) -> None:
        for piece in self._pieces.cut(packet, time.monotonic()):
            if not (self._client and self._client.is_connected):
                raise self._lost()
            try:
                await self._client.write_gatt_char(SMP_CHARACTERISTIC, piece, response=False)
            except BLUETOOTH_ERRORS as error:
                if len(piece) <= SMALLEST_PIECE_BYTES:
                    raise self._lost() from error
                self._pieces.shorten_writes()
                return await self.send(packet)

    async def receive(self) -> bytes:
        while not (packet := await self._packets.get()):
            await self.send(self._pieces.request)  # at once, where a timeout would take seconds
        if isinstance(packet, LinkError):
            raise packet
        return packet

    async def _connect(self, unit: Sighting) -> None:
        pieces = self._pieces = Pieces()
        packets = self._packets = asyncio.Queue()

        def on_notification(_: object, piece: bytearray) -> None:
            if (packet := pieces.add(bytes(piece), time.monotonic())) is not None:
                packets.put_nowait(packet)

        client = self._client = BleakClient(
            unit.device, lambda _: packets.put_nowait(self._lost()), timeout=_CONNECT_S
        )
        await client.connect()
        # A refused write goes unnoticed. A read has the system encrypt the link, or say why not.
        await client.read_gatt_char(_FIRMWARE_REVISION)
        await client.start_notify(SMP_CHARACTERISTIC, on_notification)

    def _lost(self) -> LinkError:
        return LinkError(f"The connection to {self.address} was lost. Bring it closer, and retry.")

    def _not_paired(self) -> NotPairedError:
        return NotPairedError(
            f"This computer is not paired with {self.address}. Hold the unit's button for 3 s, and"
            f" run `gaitbelt pair --ble {self.address}`."
        )


def _wants_a_bond(error: Exception) -> bool:
    if isinstance(error, BleakGATTProtocolError):
        return error.code in _WANTS_A_BOND
    return isinstance(error, BleakDBusError) and error.dbus_error_details == "Not paired"
