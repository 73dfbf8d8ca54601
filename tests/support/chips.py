"""Register-level models of the unit's chips, on simulated buses and a simulated clock.

They follow the datasheets, not the drivers. This file also runs under MicroPython.
"""

import math
import struct

_NO_ACKNOWLEDGE = 19
_TIMED_OUT = 110


class World:
    """Time, which starts two seconds before the ticks wrap, and one timer."""

    def __init__(self, soft_timer=False):
        self.us = 0
        self.soft_timer = soft_timer
        self.callback = None
        self.due_us = self.queued = 0

    def ticks_us(self):
        return (self.us - 2_000_000) % (1 << 30)

    def ticks_ms(self):
        return (self.us // 1000 - 2000) % (1 << 30)

    def every_tick(self, callback):
        self.callback, self.due_us = callback, self.us + 10_000
        return self

    def deinit(self):
        self.callback = None

    def run(self, us, blocked=False):
        """While the interpreter is `blocked`, up to eight soft callbacks queue for later."""
        until = self.us + us
        while self.callback and self.due_us <= until:
            self.us = self.due_us
            self.due_us += 10_000
            if blocked and self.soft_timer:
                self.queued = min(self.queued + 1, 8)
            else:
                self.callback(self)
        self.us = until
        while self.queued:
            self.queued -= 1
            self.callback(self)


class Line:
    def __init__(self, level=1, watcher=None):
        self.level, self.watcher = level, watcher

    def __call__(self, level=None):
        if level is not None and bool(level) != bool(self.level):
            self.level = int(bool(level))
            if self.watcher:
                self.watcher(self.level)
        return self.level


class Spi:
    """Its input has a pull-up."""

    def __init__(self, *chips):
        self.chips, self.baudrate = chips, 1_000_000
        self.shorted = self.broken = False

    def init(self, baudrate):
        self.baudrate = baudrate

    def write_readinto(self, data, reply):
        if self.broken:
            raise OSError(_TIMED_OUT)
        chosen = [chip for chip in self.chips if chip.plugged and not chip.select()]
        assert len(chosen) < 2
        answer = chosen[0].exchange(bytes(data), self.baudrate) if chosen else b"\xff" * len(data)
        reply[:] = bytes(len(data)) if self.shorted else answer

    def write(self, data):
        self.write_readinto(data, bytearray(len(data)))

    def readinto(self, buffer, filler):
        self.write_readinto(bytes([filler]) * len(buffer), buffer)


class Mcp3208:
    """`code(input)` is what each input holds."""

    def __init__(self, code):
        self.code, self.plugged, self.armed = code, True, False
        self.select = Line(watcher=self._selected)

    def _selected(self, level):
        self.armed = not level

    def exchange(self, data, baudrate):
        assert baudrate <= 1_000_000
        if not self.armed:  # one conversion for each fall of the chip select
            return bytes(len(data))
        self.armed = False
        sent, start = int.from_bytes(data, "big"), 23
        while not sent >> start & 1:
            start -= 1
        assert sent >> start - 1 & 1, "a differential conversion"
        # Four bits of choice, a clock to sample, a null bit, and then twelve of result.
        null = start - 6
        result = self.code(sent >> start - 4 & 7) << 12 >> 24 - null
        return (0xFFFFFF >> null + 1 << null + 1 | result).to_bytes(3, "big")


class I2c:
    def __init__(self, chips):
        self.chips, self.held_low, self.transfers = chips, False, 0

    def _find(self, address):
        self.transfers += 1
        chips = dict(self.chips)
        for branch in self.chips[0x70].connected() if 0x70 in chips else ():
            if branch.shorted:
                raise OSError(_TIMED_OUT)
            assert 0x6A not in chips, "two IMUs on the bus at once"
            chips[0x6A] = branch
        if address not in chips or not chips[address].plugged:
            raise OSError(_NO_ACKNOWLEDGE)
        return chips[address]

    def writeto(self, address, data):
        if not self.held_low:  # which looks like an acknowledgement
            self._find(address).write(bytes(data))

    def writeto_mem(self, address, register, data):
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem_into(self, address, register, buffer):
        size = len(buffer)
        buffer[:] = bytes(size) if self.held_low else self._find(address).read(register, size)


class Tca9548a:
    def __init__(self, branches):
        self.branches, self.control, self.plugged = branches, 0, True
        self.reset = Line(watcher=lambda level: self.write(b"\0"))

    def write(self, data):
        self.control = data[-1]

    def connected(self):
        return [chip for number, chip in self.branches.items() if self.control >> number & 1]


class Max17048:
    plugged, percent = True, 80.5

    def read(self, register, size):
        return struct.pack(">H", {4: int(self.percent * 256), 8: 0x0012}[register])


class Lsm6dsox:
    """`motion(us)` gives three accelerations in m/s^2 and three rates in deg/s.

    Its oscillator is off by `trim` steps of 0.15%, which a register tells, and by `drift` more.
    """

    def __init__(self, world, motion, trim=0, drift=0.0):
        self.world, self.motion, self.trim, self.drift = world, motion, trim, drift
        self.plugged, self.shorted = True, False
        self.power_on()

    def power_on(self):
        self.registers = bytearray(128)
        self.registers[0x0F], self.registers[0x12], self.registers[0x18] = 0x6C, 0x04, 0xE0
        self.registers[0x63] = self.trim & 0xFF
        self.fifo, self.overrun = [], 0
        self.slot = self.next_us = self.spare_ns = self.spinning_at_us = 0

    def write(self, data):
        self._sample()
        for at in range(1, len(data)):
            register = data[0] + (at - 1 if self.registers[0x12] & 4 else 0)
            if register == 0x10 and not self.registers[0x10] >> 4:
                self.next_us = self.world.us + 3000
            if register == 0x11 and not self.registers[0x11] >> 4:
                self.spinning_at_us = self.world.us + 70_000
            self.registers[register] = data[at]
        if not self.registers[0x0A] & 7:
            self.fifo, self.overrun = [], 0

    def read(self, register, size):
        self._sample()
        if register == 0x78:  # the address wraps from 0x7E back to the tag
            assert size % 7 == 0 and size // 7 <= len(self.fifo)
            words, self.fifo = self.fifo[: size // 7], self.fifo[size // 7 :]
            return b"".join(words)
        self.registers[0x3A] = len(self.fifo) & 0xFF
        self.registers[0x3B] = len(self.fifo) >> 8 | self.overrun
        if register <= 0x3B < register + size:
            self.overrun = 0
        return bytes(self.registers[register : register + size])

    def _sample(self):
        registers = self.registers
        rate_code = registers[0x10] >> 4
        if not rate_code:
            return
        hz = 6667 / (1 << 10 - rate_code) * (1 + 0.0015 * self.trim + self.drift)
        per_count = (
            (0.061, 0.488, 0.122, 0.244)[registers[0x10] >> 2 & 3] * 0.00980665,
            0.00875 * (1 << (registers[0x11] >> 2 & 3)),
        )
        while self.next_us <= self.world.us:
            values = self.motion(self.next_us)
            for sensor in (1, 0) if self.slot % 3 else (0, 1):  # no order is promised
                rate = registers[0x10 + sensor] >> 4
                batched = registers[0x0A] & 7 == 6 and registers[9] >> 4 * sensor & 15 == rate
                if rate and batched and not (sensor and self.next_us < self.spinning_at_us):
                    axes = values[3 * sensor : 3 * sensor + 3]
                    self._store(2 - sensor, [round(value / per_count[sensor]) for value in axes])
            self.slot += 1
            step_us, self.spare_ns = divmod(self.spare_ns + int(1e9 / hz), 1000)
            self.next_us += step_us

    def _store(self, sensor, counts):
        tag = sensor << 3 | (self.slot & 3) << 1
        tag |= bin(tag).count("1") & 1
        self.fifo.append(struct.pack("<B3h", tag, *[max(-32768, min(c, 32767)) for c in counts]))
        if len(self.fifo) > 512:
            self.fifo.pop(0)
            self.overrun = 0x48


def wave(hz, us):
    return math.sin(2 * math.pi * (us % 1_000_000 * hz / 1e6))


def _divide(value, polynomial, bits):
    for _ in range(8):
        value = value << 1 ^ (polynomial if value >> bits - 1 else 0)
    return value


_CRC7 = [_divide(byte, 0x112, 8) for byte in range(256)]
_CRC16 = [_divide(byte << 8, 0x11021, 16) for byte in range(256)]


def _with_crc16(data):
    crc = 0
    for byte in data:
        crc = (crc << 8 & 0xFFFF) ^ _CRC16[crc >> 8 ^ byte]
    return data + crc.to_bytes(2, "big")


class Card:
    """An SD card's SPI mode: "v1", "v2" (addressed by byte) or "sdhc" (by block), of 4 MiB."""

    def __init__(self, world, kind="sdhc"):
        self.world, self.kind, self.blocks = world, kind, {}
        self.select = Line()
        self.busy_ms, self.garble, self.pull_while_busy = 1, 0, False
        self.insert()

    def insert(self):
        self.plugged = True
        self.spi_mode = self.checks_crcs = self.application = False
        self.polls_to_ready, self.busy_until = 3, 0
        self.taken, self.output, self.writing = b"", b"", None

    def exchange(self, data, baudrate):
        if baudrate > (400_000 if self.polls_to_ready else 25_000_000):
            return b"\xff" * len(data)
        if not self.output and self.world.us < self.busy_until:
            self.world.run(min(2000, self.busy_until - self.world.us))
            self.plugged = not self.pull_while_busy
            return bytes(len(data))
        answer, self.output = self.output[: len(data)], self.output[len(data) :]
        self.taken = (self.taken + data).lstrip(b"\xff")
        if self.writing is not None and len(self.taken) == 515:
            self._write(self._over_the_wire(self.taken))
        elif self.writing is None and len(self.taken) >= 6:
            packet, self.taken = self.taken[:6], b""
            self.output = b"\xff\xff" + self._obey(packet)
        return answer + b"\xff" * (len(data) - len(answer))

    def _over_the_wire(self, data):
        if not self.garble:
            return data
        self.garble -= 1
        return data[:9] + bytes([data[9] ^ 4]) + data[10:]

    def _write(self, packet):
        assert packet[0] == 0xFE
        self.output = b"\xeb"
        if not self.checks_crcs or _with_crc16(packet[1:513]) == packet[1:]:
            self.blocks[self.writing], self.output = packet[1:513], b"\xe5"
            self.busy_until = self.world.us + 1000 * self.busy_ms
        self.taken, self.writing = b"", None

    def _obey(self, packet):
        number, argument, crc = packet[0] & 0x3F, int.from_bytes(packet[1:5], "big"), 0
        for byte in packet[:5]:
            crc = _CRC7[crc ^ byte]
        application, self.application = self.application, number == 55
        if number == 0:
            self.insert()
            self.spi_mode = True
        if not self.spi_mode:
            return b""
        idle = 1 if self.polls_to_ready else 0
        if (self.checks_crcs or number in (0, 8)) and packet[5] != crc | 1:
            return bytes([idle | 8])
        if number == 59:
            self.checks_crcs = bool(argument)
        if number in (0, 55, 59):
            return bytes([idle])
        if number == 8 and self.kind != "v1":
            return bytes([idle]) + packet[1:5]
        if number == 41 and application:
            if idle and (argument >> 30 or self.kind != "sdhc"):
                self.polls_to_ready -= 1
            self.world.run(10_000)
            return bytes([1 if self.polls_to_ready else 0])
        if number == 58:
            return bytes([idle, 0xC0 if self.kind == "sdhc" else 0x80, 0xFF, 0x80, 0])
        return bytes([idle | 4]) if idle else self._obey_when_ready(number, argument)

    def _obey_when_ready(self, number, argument):
        if number == 9:
            csd = 1 << 126 | 7 << 48 if self.kind == "sdhc" else 9 << 80 | 255 << 62 | 3 << 47
            return b"\0\xff\xfe" + _with_crc16(csd.to_bytes(16, "big"))
        if number in (13, 16):
            return b"\0\0" if number == 13 else b"\0"
        block, rest = divmod(argument, 1 if self.kind == "sdhc" else 512)
        if number not in (17, 24) or rest or block >= 8192:
            return b"\x40"
        if number == 24:
            self.writing = block
            return b"\0"
        data = _with_crc16(self.blocks.get(block, bytes(512)))
        return b"\0\xff\xff\xfe" + self._over_the_wire(data)
