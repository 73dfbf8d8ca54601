"""Lossless compression of a block of frames, one channel at a time. docs/codec.md is the format."""

from edge.codec.symbols import HALF_OCTAVES, Symbols
from edge.codec.tables import CUMULATIVE
from edge.compat import IS_MICROPYTHON, const, micropython, ptr8, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from edge.channels import ChannelSpec

CODEC_ID = const(1)
HEADER_BYTES = const(2)
MAX_FRAMES = const(255)
RAW = const(255)  # in place of a channel's length: its samples follow as they are
TOKENS = const(34)
PROBABILITY_BITS = const(12)

# Viper's pointers read bytes as 16-bit numbers; CPython needs a view that does.
_TABLE = CUMULATIVE if IS_MICROPYTHON else memoryview(CUMULATIVE).cast("H")  # type: ignore[attr-defined]


class Encoder:
    def __init__(self, channel_specs: "Sequence[ChannelSpec]", max_frames: int) -> None:
        if not 1 <= max_frames <= MAX_FRAMES:
            raise ValueError("a block holds 1 to %d frames" % MAX_FRAMES)
        self._channels = len(channel_specs)
        self._max_frames = max_frames
        self._symbols = Symbols(max_frames)
        self.max_bytes = HEADER_BYTES + self._channels * (1 + 2 * max_frames)

    def encode(self, frames: "array[int]", count: int, out: bytearray, offset: int) -> int:
        """Write the first `count` frames at `out[offset]` as one payload; return its length."""
        channels = self._channels
        symbols = self._symbols
        # Viper checks no bounds.
        if not 1 <= count <= self._max_frames or len(frames) < count * channels:
            raise ValueError("wrong number of frames")
        if not 0 <= offset <= len(out) - HEADER_BYTES - channels * (1 + 2 * count):
            raise ValueError("no room for the block")
        out[offset] = CODEC_ID
        out[offset + 1] = count
        at = offset + HEADER_BYTES
        room = min(RAW - 1, 2 * count - 1)
        for channel in range(channels):
            total = symbols.describe(frames, channel, channels, count)
            length = _range_code(symbols.contexts, symbols.numbers, total, out, at + 1, room)
            if length < 0:
                out[at] = RAW
                length = _store(frames, channel, channels, count, out, at + 1)
            else:
                out[at] = length
            at += 1 + length
        return at - offset


@micropython.viper
def _store(frames: object, index: int, stride: int, count: int, out: object, at: int) -> int:
    source = ptr16(frames)
    target = ptr8(out)
    end = at + 2 * count
    while at < end:
        target[at] = source[index] & 0xFF
        target[at + 1] = (source[index] >> 8) & 0xFF
        index += stride
        at += 2
    return 2 * count


@micropython.viper
def _range_code(
    context_list: object, number_list: object, total: int, out: object, start: int, room: int
) -> int:
    """The length of the stream written at `out[start]`, or -1 if it needs more than `room`."""
    contexts = ptr8(context_list)
    numbers = ptr16(number_list)
    table = ptr16(_TABLE)
    half_octaves = ptr8(HALF_OCTAVES)
    target = ptr8(out)
    at = start
    low = 0
    width = 1 << 24
    number = 0
    extra_bits = 0
    index = 0
    unfinished = 1
    while unfinished:
        if extra_bits:
            width >>= extra_bits
            low += width * (number & ((1 << extra_bits) - 1))
            extra_bits = 0
        elif total - index:
            number = numbers[index]
            entry = contexts[index] * TOKENS
            index += 1
            width >>= PROBABILITY_BITS
            if number:
                token = number
                if number >> 3:
                    token = 3
                    top = number
                    while top >> 8:
                        top >>= 4
                        token += 8
                    token += half_octaves[top]
                    extra_bits = (token >> 1) - 2
                entry += token
                below = table[entry - 1]
                low += width * below
                width *= table[entry] - below
            else:
                width *= table[entry]
        else:
            # End on the roundest number of the interval, and push out its one nonzero byte.
            roundest = (low + 0xFFFFFF) >> 24 << 24
            low = roundest if roundest < low + width else low + 0xFFFF
            width = 0xFFFF
            unfinished = 0
        while not width >> 16:
            if at - start >= room:
                return -1
            if low >> 24:
                carry = at - 1
                while target[carry] == 0xFF:
                    target[carry] = 0
                    carry -= 1
                target[carry] += 1
            target[at] = (low >> 16) & 0xFF
            at += 1
            low = (low & 0xFFFF) << 8
            width <<= 8
    while at > start and target[at - 1] == 0:  # a decoder reads zeros past the end
        at -= 1
    return at - start
