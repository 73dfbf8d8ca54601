"""What both ends of a Bluetooth link agree on. See docs/bluetooth.md."""

import binascii

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SMP_SERVICE = "8d53dc1d-1db7-4cd3-868b-8a527460aa84"
SMP_CHARACTERISTIC = "da2e7828-fbce-4e01-ae9e-261174997c48"
NAME_PREFIX = "gaitbelt-"  # then the unit's id
SMALLEST_PIECE_BYTES = 20

# SMP's pieces carry no numbers, so one that is repeated or late can spoil a packet unseen. With
# this bit in its flags, a packet ends in a CRC-32, which its length counts.
SEALED = 0x80
SEAL_BYTES = 4


def seal(packet: "Any") -> None:
    """Of a bytearray, in place."""
    packet[1] |= SEALED
    _add_to_length(packet, SEAL_BYTES)
    packet.extend(binascii.crc32(packet).to_bytes(SEAL_BYTES, "big"))


def unseal(packet: "Any") -> "Any":
    """The packet as plain SMP, or None if its seal is broken."""
    if not packet[1] & SEALED:
        return packet
    plain = packet[:-SEAL_BYTES]
    if binascii.crc32(plain).to_bytes(SEAL_BYTES, "big") != packet[-SEAL_BYTES:]:
        return None
    plain[1] ^= SEALED
    _add_to_length(plain, -SEAL_BYTES)
    return plain


def body_length(packet: "Any") -> int:
    return packet[2] << 8 | packet[3]


def _add_to_length(packet: "Any", count: int) -> None:
    packet[2], packet[3] = divmod((body_length(packet) + count) & 0xFFFF, 256)
