"""Microchip's MCP3208: eight 12-bit inputs on SPI, which is one insole."""

from edge.compat import const, micropython, ptr8, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Converter = tuple[Any, Any]  # its SPI's `write_readinto`, and its chip select

BAUD = const(1_000_000)  # its limit at 2.7 V
NO_ANSWER = const(0x1000)

# A start bit, "single-ended" and the input's number, placed so that the result ends the reply.
_COMMANDS = (
    b"\x06\x00\x00",
    b"\x06\x40\x00",
    b"\x06\x80\x00",
    b"\x06\xc0\x00",
    b"\x07\x00\x00",
    b"\x07\x40\x00",
    b"\x07\x80\x00",
    b"\x07\xc0\x00",
)
_LOW, _HIGH = 0, 1  # not constants, which viper would box anew for every call
_reply = bytearray(3)


@micropython.viper
def convert(at: int, converters: object, codes: object) -> int:
    """Put every input of every converter into `codes`, without allocating or raising."""
    reply, low, high = _reply, _LOW, _HIGH
    received, out = ptr8(reply), ptr16(codes)
    for transfer, select in converters:  # type: ignore[attr-defined]
        end = at + 8
        try:
            for command in _COMMANDS:
                select(low)
                transfer(command, reply)
                select(high)
                # A live chip leaves the pulled-up line alone at first, then sends a 0 and 12 bits.
                out[at] = (received[1] & 0x1F) << 8 | received[2] if received[0] else NO_ANSWER
                at += 1
        except Exception:
            select(high)
            while at < end:
                out[at] = NO_ANSWER
                at += 1
    return 0
