"""The SMP server. No request, however bad, gets past it as an exception."""

import struct

from edge import cbor, heap, protocol
from edge.compat import const
from edge.groups import files, images, system, wearing
from edge.protocol import HEADER, HEADER_BYTES, READ, WRITE, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Link
    from edge.unit import Unit

_TOKENS_KEPT = const(8)
_VERSION_BITS = const(0x08)

# A handler returns the response, or a generator that yields often and then returns it.
_HANDLERS: "dict[int, tuple[Any, Any]]" = {}
for _group in (system, images, files, wearing):
    _HANDLERS.update(_group.handlers())


class Server:
    def __init__(self, unit: "Unit") -> None:
        self._unit = unit
        self._job: tuple[Link, bytes, Any] | None = None
        self._done: list[tuple[int, dict[str, Any]]] = []

    def poll(self) -> bool:
        """Serve one request a link, and one slice of a long one. True if there was any."""
        busy = False
        for link in self._unit.board.links:
            packet = link.receive()
            if packet and len(packet) >= HEADER_BYTES and not packet[0] & 1:
                busy = True
                self._accept(link, packet)
        if self._job:
            link, packet, steps = self._job
            self._attempt(link, packet, lambda: self._advance(steps))
            busy = True
        return busy

    def _accept(self, link: "Link", packet: bytes) -> None:
        if self._job:
            owner, running, steps = self._job
            if link is owner and packet == running:
                return  # the host is only repeating itself
            if link is not owner or running[0] & 7 == WRITE:
                self._reply(link, packet, {"rc": protocol.BUSY, "rsn": "busy"})
                return
            steps.close()  # the host no longer waits for it
            self._job = None
        self._attempt(link, packet, lambda: self._dispatch(link, packet))

    def _dispatch(self, link: "Link", packet: bytes) -> "dict[str, Any] | None":
        first, _, length, group, _, command = struct.unpack_from(HEADER, packet)
        if length != len(packet) - HEADER_BYTES or len(packet) > protocol.REQUEST_BYTES:
            raise Refusal(protocol.TOO_LARGE, "bad_length")
        operation = first & 7
        pair = _HANDLERS.get(group << 8 | command)
        handler = pair and operation in (READ, WRITE) and pair[operation == WRITE]
        if not handler:
            raise Refusal(protocol.UNSUPPORTED, "unsupported")
        try:
            request = cbor.load(packet, HEADER_BYTES) if length else {}
        except ValueError:
            request = None
        if not isinstance(request, dict):
            raise Refusal(protocol.INVALID, "bad_request")

        # A request that was repeated because its answer got lost must not act twice.
        token = protocol.field(request, "token", int, None)
        for seen, response in self._done:
            if seen == token:
                return response
        if operation == WRITE:
            heap.pack()
        result = handler(self._unit, request, link)
        if not isinstance(result, dict):
            self._job = (link, packet, result)
            return None
        if token is not None and operation == WRITE:
            self._done = self._done[1 - _TOKENS_KEPT :] + [(token, result)]
        return result

    def _advance(self, steps: "Any") -> "dict[str, Any] | None":
        job, self._job = self._job, None
        try:
            next(steps)
        except StopIteration as done:
            return done.value
        self._job = job
        return None

    def _attempt(self, link: "Link", packet: bytes, work: "Any") -> None:
        try:
            response = work()
            if response is not None:
                self._reply(link, packet, response)
            return
        except Refusal as refusal:
            code, reason = refusal.args
        except MemoryError:
            code, reason = protocol.NO_MEMORY, "no_memory"
        except OSError as error:
            code, reason = protocol.FAILED, "storage_failed: %s" % error.errno
        except Exception as error:
            code, reason = protocol.FAILED, "firmware_fault: %r" % error
        self._reply(link, packet, {"rc": code, "rsn": reason[: protocol.TEXT_BYTES]})

    def _reply(self, link: "Link", request: bytes, response: "dict[str, Any]") -> None:
        packet: Any = cbor.dump(response, bytearray(request[:HEADER_BYTES]))
        first = request[0] & _VERSION_BITS | request[0] & WRITE | 1
        struct.pack_into(">BBH", packet, 0, first, 0, len(packet) - HEADER_BYTES)
        link.send(packet)
