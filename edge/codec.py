"""Lossless compression of a block of frames."""

from edge.compat import const, micropython, ptr8, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from edge.channels import ChannelSpec

RAW = const(0)
HEADER_BYTES = const(3)


class Encoder:
    def __init__(self, channel_specs: "list[ChannelSpec]", max_frames: int) -> None:
        self._channels = len(channel_specs)
        self.max_bytes = HEADER_BYTES + 2 * self._channels * max_frames

    def encode(self, frames: "array[int]", count: int, out: bytearray, offset: int) -> int:
        out[offset] = RAW
        out[offset + 1] = count & 0xFF
        out[offset + 2] = count >> 8
        return HEADER_BYTES + _store(frames, count * self._channels, out, offset + HEADER_BYTES)


@micropython.viper
def _store(frames: object, values: int, out: object, offset: int) -> int:
    source = ptr16(frames)
    target = ptr8(out)
    for index in range(values):
        target[offset + 2 * index] = source[index] & 0xFF
        target[offset + 2 * index + 1] = (source[index] >> 8) & 0xFF
    return 2 * values
