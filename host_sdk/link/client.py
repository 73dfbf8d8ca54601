"""Requests that survive a bad link.

smpclient gives up at the first late or broken packet. Here a request is repeated, and the link
reopened, until the unit answers or patience runs out. Every request is safe to repeat.
"""

import asyncio
import secrets
import struct
from typing import Any

import cbor2

from edge import protocol
from host_sdk.errors import LinkError, NoAnswerError, NotPairedError, UsageError
from host_sdk.link.refusals import refusal_in
from host_sdk.link.transport import Transport

Body = dict[str, Any]

_SMP_VERSION_2 = 0x08
_FIRST_WAIT_SHARE = 1 / 8  # of the timeout; each wait is half as long again as the last
_LONGEST_FIRST_WAIT_S = 2.0
_LONGEST_WAIT_S = 5.0
_LONG_JOB_FACTOR = 20


class Client:
    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.transport = transport
        self.timeout_s = timeout_s
        self._turn = asyncio.Lock()
        self._sequence = secrets.randbelow(256)
        self._is_open = self._closed = False

    async def open(self) -> None:
        await self.transport.open()
        self._is_open = True

    async def close(self) -> None:
        self._closed = True
        await self._drop_link()

    async def read(self, command: int, *, slow: bool = False, **fields: Any) -> Body:
        return await self._request(protocol.READ, command, fields, slow)

    async def write(self, command: int, *, slow: bool = False, **fields: Any) -> Body:
        return await self._request(protocol.WRITE, command, fields, slow)

    async def write_once(self, command: int, **fields: Any) -> Body:
        """For what must not happen twice: the unit knows a repeat by its token."""
        return await self.write(command, token=secrets.randbits(30), **fields)

    async def _request(self, operation: int, command: int, fields: Body, slow: bool) -> Body:
        if self._closed:
            raise LinkError("The connection is closed. Use the unit inside its `with` block.")
        try:
            body = cbor2.dumps({name: item for name, item in fields.items() if item is not None})
        except (UnicodeError, cbor2.CBORError) as error:
            raise UsageError(f"That can't be sent to a unit ({error}). Use plain text.") from error
        if protocol.HEADER_BYTES + len(body) > protocol.REQUEST_BYTES:
            raise UsageError(f"That is too long. Text is limited to {protocol.TEXT_BYTES} bytes.")
        async with self._turn:
            self._sequence = (self._sequence + 1) % 256
            group, number = divmod(command, 256)
            first = _SMP_VERSION_2 | operation
            header = struct.pack(
                protocol.HEADER, first, 0, len(body), group, self._sequence, number
            )
            patience_s = self.timeout_s * (_LONG_JOB_FACTOR if slow else 1)
            response = await self._insist(header + body, patience_s)
        if refusal := refusal_in(response):
            raise refusal
        return response

    async def _insist(self, packet: bytes, patience_s: float) -> Body:
        now = asyncio.get_running_loop().time
        deadline = now() + patience_s
        link_deadline = now() + self.timeout_s
        wait_s = min(self.timeout_s * _FIRST_WAIT_SHARE, _LONGEST_FIRST_WAIT_S)
        while True:
            outcome: Body | LinkError
            try:
                outcome = await self._try(packet, min(wait_s, max(deadline - now(), wait_s / 4)))
                # We checked the length, so a complaint about it means that the line garbled it.
                if outcome.get("rc") != protocol.BUSY and outcome.get("rsn") != "bad_length":
                    return outcome
                await asyncio.sleep(wait_s / 4)
            except NotPairedError:
                raise
            except TimeoutError:
                link_deadline = now() + self.timeout_s
                outcome = NoAnswerError(
                    f"No answer from {self.transport.address} in {patience_s:g} s. "
                    + self.transport.silence_advice
                )
            except LinkError as error:
                outcome = error
                await self._drop_link()
                if now() >= link_deadline:
                    raise
                await asyncio.sleep(wait_s / 4)
            if now() >= deadline:
                if isinstance(outcome, LinkError):
                    raise outcome
                return outcome
            wait_s = min(wait_s * 1.5, self.timeout_s / 2, _LONGEST_WAIT_S)

    async def _try(self, packet: bytes, wait_s: float) -> Body:
        if not self._is_open:
            await self.open()
        await self.transport.send(packet)
        async with asyncio.timeout(wait_s):
            while True:
                response = _answer_to(packet, await self.transport.receive())
                if response is not None:
                    return response

    async def _drop_link(self) -> None:
        self._is_open = False
        await self.transport.close()


def _answer_to(request: bytes, packet: bytes) -> Body | None:
    """None for anything else: a late answer to an earlier request, an echo of ours, or noise."""
    size = protocol.HEADER_BYTES
    if (
        len(packet) < size
        or packet[4:size] != request[4:size]
        or packet[0] & 7 != request[0] & 7 | 1
    ):
        return None
    try:
        body = cbor2.loads(packet[size:])
    except (cbor2.CBORError, ValueError):
        return None
    return body if isinstance(body, dict) else None
