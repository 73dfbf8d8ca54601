"""Live data is the open session's log, read from an offset, so a dropped link loses nothing."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass

import numpy as np

from edge import log as kinds, protocol
from host_sdk.decoder import decode_blocks
from host_sdk.errors import UnitError
from host_sdk.link.client import Client
from host_sdk.link.files import RemoteLog
from host_sdk.recording import Label, Recording
from host_sdk.session.blocks import Block, scan
from host_sdk.session.contents import Contents, split_prediction

_POLL_S = 0.2
_HEAD_BYTES = 2048
_BATCH_BYTES = 32 * 1024
_RECENT_BYTES = 8 * 1024


@dataclass(frozen=True)
class Samples:
    """About a second and a half of samples. A `start` beyond the last piece's end shows a gap."""

    session: str
    start: int
    recording: Recording


@dataclass(frozen=True)
class Prediction:
    """What the unit's model made of samples `start` up to `stop`."""

    session: str
    start: int
    stop: int
    model: str
    probabilities: dict[str, float]

    @property
    def most_likely(self) -> str:
        return max(self.probabilities, key=lambda name: self.probabilities[name])


LiveItem = Samples | Prediction | Label


async def follow(client: Client, from_start: bool, samples: bool = True) -> AsyncIterator[LiveItem]:
    status = await client.read(protocol.STATUS, scoring=True)
    session_id = status["session"]
    if not session_id:
        raise UnitError("The unit is not recording. Start it first.", "not_recording")
    while session_id:
        contents = Contents()
        if status["model"]:  # the block that introduces it may lie in the part that is skipped
            contents.add_model(status["model"])
        try:
            async for blocks in _new_blocks(client, session_id, contents, from_start):
                for item in _items(session_id, contents, blocks, samples):
                    yield item
        except UnitError as error:
            if error.reason != "no_such_session":  # it was closed, and synced under our feet
                raise
        session_id, from_start = (await client.read(protocol.STATUS))["session"], True


async def _new_blocks(
    client: Client, session_id: str, contents: Contents, from_start: bool
) -> AsyncIterator[list[Block]]:
    log = RemoteLog(client, session_id)
    offset, unread, is_open = 0, b"", True
    while True:
        size = await log.size()
        if offset == size:
            if not is_open:
                return
            await asyncio.sleep(_POLL_S)
            is_open = (await client.read(protocol.STATUS))["session"] == session_id
            continue
        data = await log.read(
            offset, min(size - offset, _BATCH_BYTES if from_start else _HEAD_BYTES)
        )
        offset, unread = offset + len(data), unread + data
        blocks = list(scan(unread))
        unread = unread[blocks[-1].end :] if blocks else unread
        for block in blocks:
            contents.add(block, keep_series=False)
        if not from_start and contents.samples:  # all that precedes the first samples is known
            from_start = True
            if size - offset > _RECENT_BYTES:
                offset, unread = size - _RECENT_BYTES, b""
                continue
        yield blocks


def _items(
    session_id: str, contents: Contents, blocks: list[Block], samples: bool
) -> Iterator[LiveItem]:
    if not contents.is_described:
        return
    specs = contents.channel_specs
    payloads = [block.payload for block in blocks if block.kind == kinds.SAMPLES and samples]
    decoded = iter(decode_blocks(payloads, specs) if payloads else ())
    for block in blocks:
        if block.kind == kinds.SAMPLES and samples:
            recording = Recording.from_counts(contents.rate_hz, specs, next(decoded))
            yield Samples(session_id, block.index, recording)
        elif block.kind == kinds.PREDICTION:
            key, span, outputs = split_prediction(block.payload)
            if model := contents.models.get(key):
                [row] = model.scoring.probabilities(np.frombuffer(outputs, np.int8)[None])
                probabilities = dict(zip(model.scoring.classes, row.tolist(), strict=True))
                start = max(0, block.index - span)
                yield Prediction(session_id, start, block.index, model.name, probabilities)
        elif block.kind == kinds.LABEL and (label := block.map())["stop"] is not None:
            yield Label(label["text"], block.index, label["stop"])
