"""Boots a board's entry point under MicroPython, on stand-ins for `machine`, `time` and the
console that lead to the chip models. The card holds a real FAT file system.
"""

import json
import os
import struct
import sys
import time as real_time

import vfs

from boards.drivers.sdcard import SdCard
from edge import cbor, protocol
from edge.serial_link import Deframer, frame
from tests.support.chips import Card, Line, Spi
from tests.support.rig import Chips

UNIX_2000 = 946684800
# As docs/hardware.md has them: both insoles, card, multiplexer, button, red, green and blue.
WIRING = {
    "nucleo_wb55": ("D10", "D9", "B12", "D8", "SW1", "LED_RED", "LED_GREEN", "LED_BLUE"),
    "esp32_s3": (10, 14, 18, 7, 21, 4, 5, 6),
}


class Reset(BaseException):
    pass


class Hardware:
    """Stands for the modules `machine`, `pyb`, `time` and `boards.console`, all at once."""

    PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3

    def __init__(self, board, sites):
        self.chips = chips = Chips(sites, soft_timer=board == "esp32_s3")
        self.world, self.card, self.button = chips.world, Card(chips.world), Line()
        self.ticks_ms, self.ticks_us = self.world.ticks_ms, self.world.ticks_us
        self.lit, self.cause, self.clock_s = set(), self.PWRON_RESET, 0
        self.fed_us = self.longest_fast_us = 0
        self.incoming, self.answers, self.wearer = b"", Deframer(4096), None
        lights = [Line(0, lambda level, name=name: self.lit.add(name)) for name in "rgb"]
        lines = [chips.left.select, chips.right.select, self.card.select, chips.reset, self.button]
        pins, hardware = dict(zip(WIRING[board], lines + lights)), self

        class Pin:
            IN, OUT, PULL_UP = 0, 1, 2

            def __new__(cls, name, mode=None, pull=None, value=None):
                if mode is not None:
                    pins[name](value)
                    return pins[name]

        class Timer:
            PERIODIC = 1

            def __new__(cls, number, freq, callback, mode=1):
                assert (freq, mode) == (100, 1)
                return hardware.world.every_tick(callback)

        self.Pin, self.Timer = Pin, Timer
        self.Console = self.RTC = self.WDT = lambda **options: self
        for module in ("machine", "pyb", "time", "boards.console"):
            sys.modules[module] = self

    def SPI(self, number, baudrate=500_000, **pins):
        spi = self.chips.spi if number == 1 else Spi(self.card)
        spi.init(baudrate)
        return spi

    def I2C(self, number, **options):
        return self.chips.i2c

    def unique_id(self):
        return b"twelve bytes"

    def reset_cause(self):
        return self.cause

    def reset(self):
        self.world.deinit()
        raise Reset

    def feed(self):
        self.longest_fast_us = max(self.longest_fast_us, self.world.us - self.fed_us)
        self.fed_us = self.world.us

    def time(self):
        return self.clock_s + self.world.us // 1_000_000

    def gmtime(self, since_2000):
        return real_time.gmtime(since_2000 + UNIX_2000)

    def datetime(self, fields):
        self.calendar = fields
        self.clock_s = 830_000_000 - self.world.us // 1_000_000

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass

    def wait(self, ms):
        self.world.run(1000 * ms)
        next(self.wearer, None)

    def read(self):
        data, self.incoming = self.incoming, b""
        return data

    def write(self, data):
        self.answers.feed(bytes(data))

    def ask(self, operation, command, **fields):
        body = cbor.dump(fields, bytearray())
        head = struct.pack(protocol.HEADER, operation, 0, len(body), command >> 8, 0, command & 255)
        self.incoming = bytes(frame(head + body))
        while not (packet := self.answers.take()):
            yield
        return cbor.load(packet, protocol.HEADER_BYTES)

    def status_after(self, seconds):
        until = self.world.us + int(seconds * 1e6)
        while self.world.us < until:
            yield
        status = yield from self.ask(protocol.READ, protocol.STATUS)
        return {
            name: status[name] for name in ("recording", "faults", "battery", "crash", "unix_ms")
        }


def first_boot(hardware, seen):
    card = hardware.card
    seen["idle"] = yield from hardware.status_after(0.1)
    yield from hardware.ask(protocol.WRITE, protocol.DATETIME, datetime="2026-04-20T11:33:20Z")
    card.insert()
    seen["reinserted_idle"] = yield from hardware.ask(protocol.READ, protocol.SESSIONS)
    hardware.button(0)
    yield from hardware.status_after(0.2)
    hardware.button(1)
    card.busy_ms = 100
    seen["pressed"] = yield from hardware.status_after(4.5)
    card.plugged, card.busy_ms = False, 1
    seen["pulled"] = yield from hardware.status_after(2)
    card.insert()
    seen["reinserted"] = yield from hardware.status_after(7)
    hardware.reset()


def second_boot(hardware, seen):
    seen["after_watchdog"] = yield from hardware.status_after(1)
    yield from hardware.ask(protocol.WRITE, protocol.MAINTENANCE)


def live_a_day(board, sites):
    hardware, seen = Hardware(board, sites), {}
    vfs.VfsFat.mkfs(SdCard(Spi(hardware.card), hardware.card.select, hardware.ticks_ms))
    main = __import__("boards.%s.board" % board, None, None, ["main"]).main
    for wearer in (first_boot, second_boot):
        hardware.wearer = wearer(hardware, seen)
        try:
            main()
        except Reset:
            hardware.cause = hardware.WDT_RESET
        for name in os.listdir("/sd/sessions"):
            with open("/sd/sessions/" + name, "rb") as log, open(name, "wb") as copy:
                copy.write(log.read())
        vfs.umount("/sd")
    main()  # returns at once, and leaves the prompt to the installer
    seen.update(lit=sorted(hardware.lit), calendar=hardware.calendar, fast=hardware.longest_fast_us)
    print(json.dumps(seen))
