"""Finds units by their advertisements."""

import asyncio
import contextlib
import sys
import weakref
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason as Reason,
    BleakError,
)

from edge.ble.packets import NAME_PREFIX, SMP_SERVICE
from host_sdk.errors import LinkError, PortError

# What bleak and the systems below it raise. EOFError is D-Bus going away.
BLUETOOTH_ERRORS: tuple[type[Exception], ...] = (BleakError, OSError, EOFError)
if sys.platform == "linux":
    from dbus_fast.errors import DBusFastError

    BLUETOOTH_ERRORS += (DBusFastError,)

_NO_ADAPTER = "This computer has no Bluetooth LE adapter. Plug one in, or use the cable (--port)."
_DENIED = "This program may not use Bluetooth. Allow it in the system's privacy settings."
_ADAPTER_ADVICE = {
    Reason.NO_BLUETOOTH: _NO_ADAPTER,
    Reason.NO_BLE_CENTRAL_ROLE: _NO_ADAPTER,
    Reason.POWERED_OFF: "Bluetooth is switched off. Switch it on, and retry.",
    Reason.DENIED_BY_USER: _DENIED,
    Reason.DENIED_BY_SYSTEM: _DENIED,
}


@dataclass(frozen=True)
class Sighting:
    device: BLEDevice
    name: str
    rssi_dbm: int | None = None

    @property
    def paired(self) -> bool | None:
        """Only BlueZ says."""
        details = self.device.details
        return details.get("props", {}).get("Paired") if isinstance(details, dict) else None

    def answers_to(self, wanted: str) -> bool:
        return names_unit(wanted, self.device.address, self.name)


def names_unit(wanted: str, address: str, name: str) -> bool:
    """A user may give an address, a name or a unit's id."""
    names = (address, address.replace(":", "-"), name, name.removeprefix(NAME_PREFIX))
    return wanted.strip().lower() in [text.lower() for text in names]


Listener = Callable[[Sighting], None]


@dataclass
class _Scan:
    listeners: list[Listener] = field(default_factory=list)
    scanner: BleakScanner | None = None
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    def on_advertisement(self, device: BLEDevice, data: AdvertisementData) -> None:
        name = data.local_name or device.name or ""
        if name.startswith(NAME_PREFIX):
            for listener in list(self.listeners):
                listener(Sighting(device, name, data.rssi))


# BlueZ allows a client one scan at a time, and bleak is one client an event loop.
_scans: weakref.WeakValueDictionary[int, _Scan] = weakref.WeakValueDictionary()


@contextlib.asynccontextmanager
async def listening(listener: Listener) -> AsyncIterator[None]:
    scan = _scans.setdefault(id(asyncio.get_running_loop()), _Scan())
    scan.listeners.append(listener)
    try:
        async with scan.turn:
            if not scan.scanner:
                with _adapter_errors():
                    scanner = BleakScanner(scan.on_advertisement, [SMP_SERVICE])
                    await scanner.start()
                scan.scanner = scanner
        yield
    finally:
        scan.listeners.remove(listener)
        async with scan.turn:
            if scan.scanner and not scan.listeners:
                scanner, scan.scanner = scan.scanner, None
                with contextlib.suppress(*BLUETOOTH_ERRORS):
                    await scanner.stop()


async def connected_units() -> list[Sighting]:
    """These don't advertise. BlueZ keeps a connection even after its program was killed."""
    with _adapter_errors():
        devices = await (await BleakAdapter.get()).get_connected_devices([SMP_SERVICE])
    named = [Sighting(device, device.name or "") for device in devices]
    return [unit for unit in named if unit.name.startswith(NAME_PREFIX)]


async def find(wanted: str, timeout_s: float) -> Sighting:
    for unit in await connected_units():
        if unit.answers_to(wanted):
            return unit
    found: asyncio.Future[Sighting] = asyncio.get_running_loop().create_future()

    def consider(unit: Sighting) -> None:
        if unit.answers_to(wanted) and not found.done():
            found.set_result(unit)

    async with listening(consider):
        await asyncio.wait([found], timeout=timeout_s)
    if not found.done():
        raise LinkError(
            f"No unit {wanted} is in Bluetooth range. Check that it is on, close by and not"
            " connected to another host. `gaitbelt scan` lists those that are."
        )
    return found.result()


@contextlib.contextmanager
def _adapter_errors() -> Iterator[None]:
    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        unknown = f"Bluetooth can't be used ({error.args[0]}). Switch it off and on, and retry."
        raise PortError(_ADAPTER_ADVICE.get(error.reason, unknown)) from error
    except BLUETOOTH_ERRORS as error:
        advice = "Check that it is switched on, or use the cable (--port)."
        if sys.platform == "linux":
            advice = "Install BlueZ and run `sudo systemctl start bluetooth`, or use --port."
        cause = getattr(error, "strerror", None) or error
        raise PortError(f"The Bluetooth service can't be reached ({cause}). {advice}") from error
