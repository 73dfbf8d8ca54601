"""Makes and ends the bond between this computer and a unit."""

import asyncio
import contextlib
import re
import sys

from bleak import BleakClient

from host_sdk.errors import LinkError, NotPairedError, PortError, UsageError
from host_sdk.finding import FoundUnit
from host_sdk.known_units import known_units, set_known
from host_sdk.link import ble as transport
from host_sdk.link.ble_scanner import BLUETOOTH_ERRORS, Sighting, find, names_unit

_PAIRING_S = 60.0
_SETTLE_S = 1.0
_HOW = (
    "Hold the unit's button for 3 s, until the light blinks fast in blue, and give the passkey that"
    " `gaitbelt status --port PORT` shows."
)
_HOW_ELSEWHERE = " On Windows, add the unit under Settings, Bluetooth first, and run this again."


async def pair(ble: str, passkey: str | int | None = None) -> FoundUnit:
    """Bond with a unit whose button has just been held, and add it to those that `watch` syncs.

    A bond that already works is kept. Only Linux takes the `passkey` from a program: macOS asks for
    it, and on Windows the unit is added in Settings first.
    """
    number = _checked(passkey)
    unit = await find(ble, transport.FIND_S)
    address = unit.device.address
    if not await _is_served(address):
        if unit.paired is None:
            raise NotPairedError(f"{ble} did not pair. {_HOW}{_HOW_ELSEWHERE}")
        if number is None:
            raise NotPairedError(f"Pairing with {ble} needs its passkey. {_HOW}")
        await _bond(unit, number)
    set_known(address, unit.name)
    return FoundUnit(unit.name, ble=address, paired=True, rssi_dbm=unit.rssi_dbm)


async def unpair(ble: str) -> str:
    """Forget a unit, which need not be in range. Returns its address."""
    for address, name in known_units().items():
        if names_unit(ble, address, name):
            set_known(address, None)
            await _remove_bond(address)
            return address
    raise UsageError(f"{ble} was not paired through gaitbelt. `gaitbelt scan` lists the units.")


def _checked(passkey: str | int | None) -> int | None:
    if passkey is None:
        return None
    digits = f"{passkey:06}" if isinstance(passkey, int) else re.sub(r"[\s-]", "", passkey)
    if not re.fullmatch(r"[0-9]{6}", digits):
        raise UsageError("A passkey has six digits. `gaitbelt status --port PORT` shows it.")
    return int(digits)


async def _is_served(address: str) -> bool:
    link = transport.BleTransport(address)
    try:
        await link.open()
    except PortError:
        raise
    except LinkError:
        return False
    finally:
        await link.close()
    return True


async def _bond(unit: Sighting, passkey: int) -> None:
    from host_sdk.link.bluez_agent import pair_with_passkey

    address = unit.device.address
    if unit.paired:  # by a key that the unit no longer has
        await find(address, transport.FIND_S)  # raises if it has merely left, and the key is good
        await _remove_bond(address)
        unit = await find(address, transport.FIND_S)
    try:
        async with asyncio.timeout(_PAIRING_S):
            await pair_with_passkey(unit.device.details["path"], passkey)
    except BLUETOOTH_ERRORS as error:
        await _remove_bond(address)
        if "AuthenticationFailed" in str(error):
            cause = "refused the passkey. After three wrong ones it stops pairing"
        else:
            cause = "is not open for pairing, or is too far away"
        raise NotPairedError(f"{unit.name} {cause}. {_HOW}") from error
    if await _is_served(address):
        return
    await asyncio.sleep(_SETTLE_S)  # bleak may not have heard of the bond yet
    if not await _is_served(address):
        await _remove_bond(address)
        raise NotPairedError(
            f"{unit.name} refused the bond. It needs LE Secure Connections, which came with"
            " Bluetooth 4.2. Bring it closer, or try another adapter."
        )


async def _remove_bond(address: str) -> None:
    if sys.platform != "darwin":  # where only System Settings can
        with contextlib.suppress(*BLUETOOTH_ERRORS):
            await BleakClient(address).unpair()
