"""The SDK and the firmware in one process, joined by a serial line that a test can spoil."""

import asyncio
import random
from collections import Counter

from edge.serial_link import Deframer, SerialLink, frame
from host_sdk.errors import LinkError
from host_sdk.unit import connect_through

FAULTS = ("lost", "repeated", "late", "flipped", "cut", "noise", "dropped_link", "spliced")
_NOISE = b"MPY: soft reboot\r\nTraceback (most recent call last):\r\n\x03\x03\x06\x09\x04\xff>>> "


class Wire:
    """The host's transport, and the port of the unit's serial link."""

    address, silence_advice = "the test's wire", ""

    def __init__(self, seed=0, fault_rate=0.0):
        self.link = SerialLink(self)
        self.link.send = lambda packet: self.write(frame(packet))  # a fault is to strike a frame
        self.random, self.fault_rate = random.Random(seed), fault_rate
        self.faults = Counter()
        self.bytes_to_host = 0
        self.die_after = None  # packets
        self._to_unit, self._deframer = b"", Deframer(0xFFFF)
        self._late = {True: b"", False: b""}
        self._down_for = 0

    def attach(self, bench):
        self.bench = bench
        return self

    def read(self):
        data, self._to_unit = self._to_unit, b""
        return data

    def write(self, data):
        self.bytes_to_host += len(data)
        self._deframer.feed(self._spoil(bytes(data), to_host=True))

    async def open(self):
        if self._down_for:
            self._down_for -= 1
            raise LinkError("out of range")

    async def close(self):
        self._deframer = Deframer(0xFFFF)

    async def send(self, packet):
        if self.die_after is not None:
            self.die_after -= 1
            if self.die_after < 0:
                raise LinkError("gone")
        self._to_unit += self._spoil(bytes(frame(packet)), to_host=False)

    async def receive(self):
        while not (packet := self._deframer.take()):
            if self._down_for:
                raise LinkError("out of range")
            before = self.bench.time_ms
            self.bench.unit.turn()
            await asyncio.sleep((self.bench.time_ms - before) / 1000)
        return packet

    def _spoil(self, data, to_host):
        late, self._late[to_host] = self._late[to_host], b""
        if self.random.random() >= self.fault_rate:
            return late + data
        fault, at = self.random.choice(FAULTS), self.random.randrange(len(data))
        if fault == "spliced" and not (to_host and len(data) > 1000):
            fault = "flipped"
        self.faults[fault] += 1
        if fault == "late":
            self._late[to_host] = data
        elif fault == "dropped_link":
            self._down_for = self.random.randint(1, 3)
        elif fault == "spliced":  # wrong inside, yet well framed, as a radio can deliver it
            deframer = Deframer(0xFFFF)
            deframer.feed(data)
            packet = deframer.take()
            return late + frame(packet[:100] + packet[120:140] + packet[120:])
        return late + {
            "repeated": data * 2,
            "flipped": data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :],
            "cut": data[:at],
            "noise": _NOISE + data + _NOISE,
        }.get(fault, b"")


def with_unit(wire, work, timeout_s=600):
    """Run `work(unit)` on a loop whose waits take no real time."""

    async def main():
        async with connect_through(wire, timeout_s) as unit:
            return await work(unit)

    with asyncio.Runner(loop_factory=_InstantLoop) as runner:
        return runner.run(main())


class _InstantLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        super().__init__()
        self._now = 0.0
        select = self._selector.select

        def skip_ahead(timeout):
            self._now += timeout or 0
            return select(timeout and 0)

        self._selector.select = skip_ahead

    def time(self):
        return self._now
