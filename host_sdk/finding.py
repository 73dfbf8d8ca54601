"""Which units are within reach, by cable or by Bluetooth."""

import asyncio
import logging
from dataclasses import dataclass

from serial.tools import list_ports

from host_sdk.errors import PortError, UsageError
from host_sdk.known_units import known_units
from host_sdk.link.ble_scanner import Sighting, connected_units, listening

_log = logging.getLogger(__name__)
_LONGEST_SCAN_S = 3600


@dataclass(frozen=True)
class FoundUnit:
    """Give its `port` and `ble`, one of which is None, to `connect`."""

    name: str
    port: str | None = None
    ble: str | None = None
    paired: bool | None = None  # None for a port
    rssi_dbm: int | None = None


async def scan(seconds: float = 3.0) -> list[FoundUnit]:
    """USB serial ports, and then the units heard within `seconds`, the nearest first.

    No port is opened, since that may reset a board, so a port need not be a unit's. Without
    Bluetooth, a warning is logged and only ports are listed.
    """
    if not 0 <= seconds <= _LONGEST_SCAN_S:
        raise UsageError(f"A scan of {seconds} s is impossible. Give 0 to {_LONGEST_SCAN_S}.")
    ports = sorted(port for port in await asyncio.to_thread(list_ports.comports) if port.vid)
    found = [FoundUnit(port.product or port.description, port=port.device) for port in ports]
    try:
        heard = await _listen(seconds) if seconds else []
    except PortError as error:
        _log.warning("%s", error)
        return found
    known = known_units()
    for unit in sorted(heard, key=lambda unit: -(unit.rssi_dbm or 0)):
        address = unit.device.address
        paired = address in known if unit.paired is None else unit.paired
        found.append(FoundUnit(unit.name, ble=address, paired=paired, rssi_dbm=unit.rssi_dbm))
    return found


async def _listen(seconds: float) -> list[Sighting]:
    heard = {unit.device.address: unit for unit in await connected_units()}
    async with listening(lambda unit: heard.update({unit.device.address: unit})):
        await asyncio.sleep(seconds)
    return list(heard.values())
