"""A bench with Bluetooth, and phones that raise NimBLE's events on it directly, in its order.

This file also runs under MicroPython, pasted after bench.py.
"""

from boards.virtual.bluetooth import Bluetooth
from edge import cbor, protocol
from edge.ble import BleLink
from tests.support.bench import Bench, PacketLink

CONNECT, DISCONNECT, MTU, ENCRYPTION, GET_SECRET, SET_SECRET, PASSKEY = 1, 2, 21, 28, 29, 30, 31
SMP, BATTERY, FIRMWARE = 1, 2, 6  # handles
OURS, THEIRS = 1, 2


class RadioBench(Bench):
    def boot(self):
        self.calls, self.adverts, self.advertising, self.phones = [], [], False, {}
        self.stack = Bluetooth(b"\xc6\x42\x0b\xad\xca\xfe", self._on_call)
        self.link = BleLink(self.stack, self)
        self.links = [PacketLink(), self.link]
        return super().boot()

    def hold_button(self):
        self.button = True
        self.run(3100)
        self.button = False
        self.run(40)

    def passkey(self):
        return int(self.read(protocol.DESCRIBE)["passkey"])

    def event(self, event, *data):
        return self.stack.deliver("event", event, data)

    def rest(self, busy):
        calls, self.calls = self.calls, []
        for name, handle, *arguments in calls:
            if handle in self.phones:
                self.phones[handle].on_call(name, *arguments)
        super().rest(busy)

    def _on_call(self, message):
        if message[0] == "advertise":
            self.advertising = bool(message[1])
            self.adverts.append(tuple(message[2:]))
        elif message[0] == "register":
            self.services = message[1]
        elif message[0] not in ("start", "config"):
            self.calls.append(message)


class Phone:
    """Its reads and writes pass the attributes' flags, so only the firmware can refuse them."""

    def __init__(self, bench, number, mtu=247):
        self.bench, self.mtu, self.handle = bench, mtu, None
        self.address = bytes((1, number, 2, 3, 4, 5, 0xC6))
        self.key = self.shown = None
        self.heard, self.asked_to_encrypt = [], False

    def connect(self):
        bench = self.bench
        assert bench.advertising
        bench.advertising = False
        self.handle = max(bench.phones, default=0) + 1
        bench.phones[self.handle] = self
        bench.event(CONNECT, self.handle, 1, bytes(reversed(self.address[1:])))
        bench.event(MTU, self.handle, self.mtu)
        bench.run(40)
        return self

    def leave(self):
        if self.handle:
            del self.bench.phones[self.handle]
            self.bench.event(DISCONNECT, self.handle, 1, bytes(6))
            self.handle = None

    def pair(self, passkey, secure=True, bonding=True, size=16, layout=80, keys_first=False):
        """Without a passkey, by Just Works."""
        bench, self.shown = self.bench, None
        for _ in range(3):
            if bench.event(GET_SECRET, THEIRS, 0, self.address):
                self._unpair()
        assert not bench.event(GET_SECRET, THEIRS, 0, self.address), "NimBLE would loop for ever"
        if passkey is not None:
            bench.event(PASSKEY, self.handle, 3, 0)
            bench.run(40)
            if self.handle and self.shown != passkey:
                bench.event(ENCRYPTION, self.handle, 0, 0, 0, 0)
            if self.shown != passkey:
                bench.run(40)
                return self
        authenticated = passkey is not None
        self.key = bytes([self.address[1], bench.time_ms // 20 % 256]) * 8
        record = bytearray(layout)
        record[:7], record[24:40] = self.address, self.key
        bits = authenticated | secure << 1
        record[74 if layout == 80 else 80] = bits << 1 if layout == 80 else bits
        for is_keys in (keys_first, not keys_first):
            if not is_keys:
                bench.event(ENCRYPTION, self.handle, 1, authenticated, bonding, size)
            elif bonding:
                for kind in (OURS, THEIRS):
                    stored = bench.event(SET_SECRET, kind, self.address, bytes(record))
                    assert stored, "NimBLE would make room by deleting the oldest bond"
        return self

    def encrypt(self):
        record = self.bench.event(GET_SECRET, OURS, 0, self.address)
        if record and record[24:40] == self.key:
            self.bench.event(ENCRYPTION, self.handle, 1, 1, 1, 16)
        else:
            self.leave()
        return self

    def read(self, attribute):
        return self.bench.stack.deliver("read", self.handle, attribute)

    def write(self, *pieces):
        for piece in pieces:
            self.bench.stack.deliver("write", self.handle, SMP, bytes(piece))

    def pieces(self, packet):
        size = self.mtu - 3
        return [packet[at : at + size] for at in range(0, len(packet), size)]

    def answer(self, ms=400):
        """All that arrives on the SMP characteristic in that time."""
        self.bench.run(ms)
        heard, self.heard = self.heard, []
        return b"".join(value for attribute, value in heard if attribute == SMP)

    def echo_request(self, text):
        return self.bench.packet(protocol.WRITE, protocol.ECHO, cbor.dump({"d": text}, bytearray()))

    def is_served(self):
        if not self.handle:
            return False
        self.write(*self.pieces(self.echo_request("hello")))
        return self.answer(100).endswith(b"hello")

    def on_call(self, name, *arguments):
        if name == "notify":
            assert len(arguments[1]) <= self.mtu - 3
            self.heard.append(arguments)
            self.bench.stack.deliver("sent", self.handle)
        elif name == "passkey":
            self.shown = arguments[0]
        elif name == "ask_for_security":
            self.asked_to_encrypt = True
        elif name == "disconnect":
            self.leave()

    def _unpair(self):
        for kind in (OURS, THEIRS):
            deleted = [self.bench.event(SET_SECRET, kind, self.address, None) for _ in range(2)]
            assert not deleted[1], "NimBLE would loop for ever"


def paired_phone(bench, number=1, mtu=247, **how):
    bench.hold_button()
    return Phone(bench, number, mtu).connect().pair(bench.passkey(), **how)
