"""Decodes the blocks that `edge.codec` writes. docs/codec.md is the format, and names the terms.

Each channel of each block is a stream of its own, so thousands of streams advance together, one
symbol at a time, as the elements of numpy arrays.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edge.channels import FULL_SCALE
from edge.codec import CODEC_ID, HEADER_BYTES, PROBABILITY_BITS, RAW, TOKENS, symbols, tables
from host_sdk.errors import RecordingError

if TYPE_CHECKING:
    from edge.channels import ChannelSpec

_Ints = NDArray[np.int32]

_STREAMS_AT_ONCE = 4096  # enough to hide numpy's overhead, few enough to stay in the cache

_CUMULATIVE = np.frombuffer(tables.CUMULATIVE, "<u2").reshape(-1, TOKENS).astype(np.int32)
_FREQUENCY = np.diff(_CUMULATIVE, prepend=np.int32(0)).ravel()
_BELOW = _CUMULATIVE.ravel() - _FREQUENCY
_ENTRY_OF_SLOT = np.repeat(np.arange(len(_FREQUENCY), dtype=np.int16), _FREQUENCY)
_TOKEN = np.arange(len(_FREQUENCY), dtype=np.int32) % TOKENS
_EXTRA_BITS = np.where(_TOKEN < 8, 0, _TOKEN // 2 - 2)
_LEAST_NUMBER = np.where(_TOKEN < 8, _TOKEN, (2 + _TOKEN % 2) << _EXTRA_BITS)

_WEIGHTS = np.frombuffer(tables.WEIGHTS, np.uint8).reshape(-1, 3).T.astype(np.int32, "C") - 128
_LEVEL_STARTS = [(2 + level % 2) << (level // 2) for level in range(2 * symbols.OCTAVES - 1)]
_LEVEL_OF_SIZE = np.digitize(np.arange(_LEVEL_STARTS[-1] + 1), _LEVEL_STARTS).astype(np.int32)


def frame_count(payload: bytes) -> int:
    if len(payload) >= HEADER_BYTES and payload[0] > CODEC_ID:
        raise RecordingError(
            f"A block of samples uses codec {payload[0]}, and this version of gaitbelt knows only"
            f" codec {CODEC_ID}. Upgrade gaitbelt to read it."
        )
    if len(payload) < HEADER_BYTES or payload[0] != CODEC_ID or payload[1] == 0:
        raise _damaged("it has no valid header")
    return payload[1]


def decode_blocks(
    payloads: Sequence[bytes], channel_specs: Sequence[ChannelSpec]
) -> list[NDArray[np.int16]]:
    """The counts of each payload, a row a frame. Hundreds of payloads a call is fastest."""
    channels = len(channel_specs)
    blocks = []
    coded: dict[int, list[tuple[bytes, NDArray[np.int16]]]] = defaultdict(list)
    for payload in payloads:
        count = frame_count(payload)
        parts = _split(bytes(payload), count, channels)
        block = np.zeros((count, channels), np.int16)
        blocks.append(block)
        for channel, part in enumerate(parts):
            if part[0] == RAW:
                block[:, channel] = np.frombuffer(part, "<i2", offset=1)
            elif part[0]:
                coded[count].append((part[1:], block[:, channel]))
                if len(coded[count]) == _STREAMS_AT_ONCE:
                    _fill_columns(coded.pop(count), count)
    for count, waiting in coded.items():
        _fill_columns(waiting, count)
    return blocks


def _damaged(cause: str) -> RecordingError:
    return RecordingError(
        f"A block of samples is damaged: {cause}. Sync the session again, or use another copy."
    )


def _split(payload: bytes, count: int, channels: int) -> list[bytes]:
    """Each channel's length byte with what follows it."""
    parts: list[bytes] = []
    start = HEADER_BYTES
    while start < len(payload) and len(parts) < channels:
        end = start + 1 + (2 * count if payload[start] == RAW else payload[start])
        parts.append(payload[start:end])
        start = end
    if start != len(payload) or len(parts) != channels:
        raise _damaged(f"its length does not fit {channels} channels")
    return parts


def _fill_columns(waiting: list[tuple[bytes, NDArray[np.int16]]], count: int) -> None:
    reader = _Reader([stream for stream, _ in waiting])
    profile = reader.read(symbols.PROFILE_CONTEXT)
    if profile.max() >= symbols.PROFILES:
        raise _damaged("it names a profile that does not exist")
    base = _signed(reader.read(symbols.BASE_CONTEXT))
    values = _read_positions(reader, profile, count)
    _leave_grid(reader, values, np.flatnonzero(profile == symbols.GRID))
    reader.check_finished()
    if values.min(axis=1).any() or (values.max(axis=1) + base).max() > FULL_SCALE:
        raise _damaged("its samples are out of range")
    values += base[:, None]
    for (_, column), row in zip(waiting, values.astype(np.int16), strict=True):
        column[:] = row


class _Reader:
    """A range decoder for each stream."""

    def __init__(self, streams: list[bytes]) -> None:
        # Three zeros follow each stream, and a decoder that reaches them stays there.
        data = np.frombuffer(bytes(3).join([*streams, b""]), np.uint8).astype(np.int32)
        lengths = np.array([len(stream) for stream in streams], np.int32)
        self._pairs = data[:-1] << 8 | data[1:]
        self._end = np.cumsum(lengths + 3, dtype=np.int32) - 3
        start = self._end - lengths
        self._code = self._pairs[start] << 8 | data[start + 2]
        self._width = np.full(len(streams), 1 << 24, np.int32)
        self._at = np.minimum(start + 3, self._end)

    def reorder(self, order: NDArray[np.intp]) -> None:
        for state in (self._code, self._width, self._at, self._end):
            state[:] = state[order]

    def read(self, context: _Ints | int, streams: int | None = None) -> _Ints:
        """The next number of every stream, or of the first `streams`."""
        code, width = self._code[:streams], self._width[:streams]
        width >>= PROBABILITY_BITS
        slot = code // width
        if slot.max() >> PROBABILITY_BITS:
            raise _damaged("it holds an impossible code")
        entry = _ENTRY_OF_SLOT.take(slot + (context << PROBABILITY_BITS)).astype(np.intp)
        code -= width * _BELOW.take(entry)
        width *= _FREQUENCY.take(entry)
        self._refill(streams)
        number = _LEAST_NUMBER.take(entry)
        extra_bits = _EXTRA_BITS.take(entry)
        if extra_bits.any():
            width >>= extra_bits
            extra = code // width
            if (extra >> extra_bits).any():
                raise _damaged("it holds an impossible code")
            code -= width * extra
            self._refill(streams)
            number += extra
        return number

    def check_finished(self) -> None:
        if (self._at < self._end).any():
            raise _damaged("it has bytes left over")

    def _refill(self, streams: int | None) -> None:
        code, width, at = self._code[:streams], self._width[:streams], self._at[:streams]
        wanted = np.add(width < 0x10000, width < 0x100, dtype=np.int32)
        bits = wanted << 3
        width <<= bits
        code <<= bits
        code |= self._pairs.take(at) >> (16 - bits)
        np.minimum(at + wanted, self._end[:streams], out=at)


def _signed(number: _Ints) -> _Ints:
    return (number >> 1) ^ -(number & 1)


def _corrected(rounded: _Ints, fraction: _Ints, number: _Ints) -> _Ints:
    towards = fraction >> 31 | 1
    return (rounded - towards * _signed(number)) & 0xFFFF


def _read_positions(reader: _Reader, profile: _Ints, count: int) -> _Ints:
    """A row a stream."""
    positions = np.empty((count, len(profile)), np.int32)
    previous = positions[0] = reader.read(symbols.FIRST_CONTEXT)
    spread = 2 * previous
    slopes = [np.zeros_like(previous)] * 3
    first_set = profile.astype(np.intp) * symbols.OCTAVES
    for frame in range(1, count):
        level = _LEVEL_OF_SIZE.take((spread >> 3) + 1, mode="clip")
        octave = level >> 1
        weight_set = first_set + octave
        expected = previous << 5
        for weights, slope in zip(_WEIGHTS, slopes, strict=True):
            expected += weights.take(weight_set) * slope
        np.maximum(expected, 0, out=expected)
        rounded = (expected + 16) >> 5
        fraction = expected - (rounded << 5)

        floor = rounded == 0
        odd = (floor & (previous == 0)) | (~floor & (np.abs(fraction) > 8))
        split = (level << 2) + (floor.view(np.int8) * 2 + odd)
        context = np.where(level < symbols.SPLIT_LEVELS, split, octave + symbols.OCTAVE_CONTEXTS)
        position = positions[frame] = _corrected(rounded, fraction, reader.read(context))

        spread = (spread + np.abs((position << 5) - expected)) >> 1
        slopes = [position - previous, *slopes[:2]]
        previous = position
    return np.ascontiguousarray(positions.T)


def _leave_grid(reader: _Reader, values: _Ints, rows: NDArray[np.intp]) -> None:
    """Replace the positions in `rows` with the counts above the base that they stand for."""
    count = values.shape[1]
    keys = np.sort(values[rows] << 8 | np.arange(count, dtype=np.int32), axis=1)
    rises = np.diff(keys >> 8, axis=1)
    gap_counts = np.count_nonzero(rises, axis=1)
    if not gap_counts.any():
        return
    if (keys[:, 0] >> 8).any():
        raise _damaged("its samples are out of range")

    # With the longest lists first, the streams that are still being read are always a prefix.
    order = np.argsort(-gap_counts)
    rows, keys, rises, gap_counts = rows[order], keys[order], rises[order], gap_counts[order]
    reader.reorder(np.concatenate([rows, np.setdiff1d(np.arange(len(values)), rows)]))
    present = np.arange(gap_counts[0]) < gap_counts[:, None]
    steps = np.zeros(present.shape, np.int32)
    rising = rises > 0
    steps[present] = rises[rising]
    rises[rising] = _read_gaps(reader, np.ascontiguousarray(steps.T)).T[present]
    values[rows[:, None], keys[:, 1:] & 0xFF] = np.cumsum(rises, axis=1, dtype=np.int32)


def _read_gaps(reader: _Reader, all_steps: _Ints) -> _Ints:
    """Gaps in counts from gaps in steps: a column a stream, with zeros after its last gap."""
    gaps = np.zeros_like(all_steps)
    actives = np.count_nonzero(all_steps, axis=1).tolist()
    step = reader.read(symbols.STEP_CONTEXT, actives[0]) << 4
    phase = trust = np.zeros_like(step)
    for row, active in enumerate(actives):
        steps, step, trust = all_steps[row, :active], step[:active], trust[:active]
        expected = phase[:active] + steps * step
        rounded = (expected + 8) >> 4
        fraction = expected - (rounded << 4)
        context = 4 * np.add(steps > 1, steps > 3, dtype=np.int32)
        context += np.int32(2) * (trust > 2) + (np.abs(fraction) > 3)
        number = reader.read(context + symbols.GAP_CONTEXTS, active)
        gap = gaps[row, :active] = _corrected(rounded, fraction, number)

        error = (gap << 4) - expected
        trust = trust * (np.abs(error) <= 16)
        phase = (-error >> 1) * (trust > 0)
        trust = trust + steps
        step = np.maximum(step + (2 * error + trust) // (2 * trust), 16)
        trust = np.minimum(trust, 6)
    return gaps
