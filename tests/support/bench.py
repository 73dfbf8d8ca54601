"""The real firmware on a board whose time, sensors and panel a test controls.

This file also runs under MicroPython, where tests paste it before their script.
"""

import struct

from edge import cbor, protocol, storage
from edge.board import TICKS_MASK, Board, Link, Sensors
from edge.channels import insole_channels
from edge.state import State
from edge.unit import Unit


class Restart(BaseException):
    pass


class BenchSensors(Sensors):
    """Loops over `frames`, an array("h") of the insoles' channels, at 100 Hz."""

    rate_mhz = 100000
    capacity = 128

    def __init__(self, board, frames):
        self.channels = insole_channels()
        self.board, self.frames = board, frames
        self.period_us = 10000
        self.began = None
        self.taken = 0

    def start(self):
        self.began, self.taken = self.board.time_ms, 0

    def stop(self):
        self.began = None

    def made(self):
        if self.began is None:
            return self.taken
        return (self.board.time_ms - self.began) * 1000 // self.period_us

    def take_lost(self):
        lost = max(0, self.made() - self.taken - self.capacity)
        self.taken += lost
        return lost

    def read(self, frames, start, most):
        count = min(most, self.made() - self.taken)
        for row in range(count):
            at = (self.taken + row) * 16 % len(self.frames)
            frames[(start + row) * 16 : (start + row + 1) * 16] = self.frames[at : at + 16]
        self.taken += count
        return count


class PacketLink(Link):
    def __init__(self, wired=True):
        self.wired = wired
        self.requests, self.answers = [], []
        self.pairing_open = False

    def receive(self):
        return self.requests.pop(0) if self.requests else None

    def send(self, packet):
        self.answers.append(bytes(packet))

    def open_pairing(self):
        self.pairing_open = True

    def pairing(self):
        return self.pairing_open


class Bench(Board):
    name, unit_id = "bench", "0badcafe"
    model_ram_bytes, model_flash_bytes = 48 * 1024, 64 * 1024

    def __init__(self, root, frames, cause="power", time_ms=0, links=None):
        self.state_path, self.sessions_path = root + "/state", root + "/sessions"
        self.time_ms, self.cause = time_ms, cause
        self.sensors = BenchSensors(self, frames)
        self.links = links or [PacketLink(), PacketLink(wired=False)]
        self.button, self.battery, self.lights = False, 80, set()
        self.sequence = 0

    def boot(self):
        storage.make_folder(self.state_path)
        self.unit = Unit(self, State(self.state_path))
        return self

    def ticks_ms(self):
        return self.time_ms & TICKS_MASK

    def rest(self, busy):
        if not busy:
            self.time_ms += 20

    def button_down(self):
        return self.button

    def set_led(self, red, green, blue):
        self.lights.add("r" * red + "g" * green + "b" * blue)

    def battery_percent(self):
        return self.battery

    def reset_cause(self):
        return self.cause

    def reset(self):
        raise Restart

    def run(self, ms):
        until = self.time_ms + ms
        while self.time_ms < until:
            self.unit.turn()

    def exchange(self, packet, link=0):
        link = self.links[link]
        link.requests.append(packet)
        while not link.answers:
            self.unit.turn()
        return cbor.load(link.answers.pop(0), protocol.HEADER_BYTES)

    def packet(self, operation, command, body):
        self.sequence = (self.sequence + 1) % 256
        head = (8 | operation, 0, len(body), command >> 8, self.sequence, command & 255)
        return struct.pack(protocol.HEADER, *head) + bytes(body)

    def read(self, command, link=0, **fields):
        body = cbor.dump(fields, bytearray())
        return self.exchange(self.packet(protocol.READ, command, body), link)

    def write(self, command, link=0, **fields):
        body = cbor.dump(fields, bytearray())
        return self.exchange(self.packet(protocol.WRITE, command, body), link)

    def status(self):
        return self.read(protocol.STATUS)

    def upload(self, image, sha256, until=None):
        """Returns the last answer."""
        answer = self.write(
            protocol.IMAGE_UPLOAD, off=0, data=image[:800], len=len(image), sha=sha256
        )
        while 0 < answer.get("off", 0) < (until or len(image)):
            offset = answer["off"]
            answer = self.write(
                protocol.IMAGE_UPLOAD, off=offset, data=image[offset : offset + 800]
            )
        return answer

    def install(self, image, sha256):
        self.upload(image, sha256)
        images = self.read(protocol.IMAGE_STATE).get("images") or [{"hash": b"?"}]
        answer = self.write(protocol.IMAGE_STATE, hash=images[-1]["hash"], confirm=False)
        return answer if "rc" in answer else self.write(protocol.IMAGE_STATE, confirm=True)
