"""Decodes the blocks that `edge.codec` writes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edge.codec import HEADER_BYTES, RAW
from host_sdk.errors import RecordingError

if TYPE_CHECKING:
    from edge.channels import ChannelSpec


def frame_count(payload: bytes) -> int:
    if len(payload) < HEADER_BYTES or payload[0] != RAW:
        raise RecordingError("A block of samples is damaged. Sync the session again.")
    return payload[1] | payload[2] << 8


def decode_blocks(
    payloads: Sequence[bytes], channel_specs: Sequence[ChannelSpec]
) -> list[NDArray[np.int16]]:
    blocks = []
    for payload in payloads:
        shape = (frame_count(payload), len(channel_specs))
        if len(payload) != HEADER_BYTES + 2 * shape[0] * shape[1]:
            raise RecordingError("A block of samples is damaged. Sync the session again.")
        blocks.append(np.frombuffer(payload, "<i2", offset=HEADER_BYTES).reshape(shape).copy())
    return blocks
