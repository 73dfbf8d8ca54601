"""The drivers wired to the chip models. This file also runs under MicroPython."""

from array import array

from boards.drivers.ring import Ring
from boards.drivers.sensors import WiredSensors
from edge.channels import IMU_SITES
from tests.support.chips import I2c, Line, Lsm6dsox, Max17048, Mcp3208, Spi, Tca9548a, World, wave

FIRST_FRAME_US = 110_000
STRAIGHT_CURVE = [32 * knot for knot in range(129)]  # a count for each code


def motion(us, site=0):
    """A 2 Hz sway, a 10 Hz shudder, and constants that tell axes and sites apart."""
    return (9.8 + 4 * wave(2, us), site, 4 * wave(10, us), 300 * wave(2, us), -70, 7 * site)


def code_at(us, column):
    return (us // 10_000 + 100 * column) % 4000


class Chips:
    def __init__(self, sites=("waist",), soft_timer=False, trim=0, drift=0.0):
        self.world = world = World(soft_timer)
        self.left = Mcp3208(lambda number: code_at(world.us, number))
        self.right = Mcp3208(lambda number: code_at(world.us, 8 + number))
        self.spi, self.gauge = Spi(self.left, self.right), Max17048()
        self.imus = {
            number: Lsm6dsox(world, lambda us, site=number: motion(us, site), trim - number, drift)
            for number in map(IMU_SITES.index, sites)
        }
        self.i2c, self.reset = I2c({0x36: self.gauge}), Line()
        if list(sites) == ["waist"]:
            self.i2c.chips[0x6A] = self.imus[0]
        else:
            self.i2c.chips[0x70] = Tca9548a(self.imus)
            self.reset = self.i2c.chips[0x70].reset


class Rig(Chips):
    """Collects `rows` by sample index, and `gaps`, as the firmware's sampler would."""

    def __init__(self, sites=("waist",), curve=STRAIGHT_CURVE, **options):
        super().__init__(sites, **options)
        left, right = [(self.spi.write_readinto, chip.select) for chip in (self.left, self.right)]
        ring = Ring(left, right, self.world.ticks_us)
        hardware = {"imus": list(sites), "force_curve": curve}
        self.sensors = WiredSensors(hardware, ring, self.world.every_tick, self.i2c, self.reset)
        self.width = len(self.sensors.channels)
        self.frames = array("h", [0] * 150 * self.width)
        self.rows, self.gaps, self.index, self.held, self.seed = {}, [], 0, 0, 1
        self.sensors.start()

    def poll(self):
        while True:
            if lost := self.sensors.take_lost():
                self.gaps.append((self.index, lost))
                self.index += lost
            count = self.sensors.read(self.frames, self.held, 150 - self.held)
            for row in range(self.held, self.held + count):
                self.rows[self.index] = self.frames[row * self.width : (row + 1) * self.width]
                self.index += 1
            self.held = (self.held + count) % 150
            if self.held or not count:
                return

    def run(self, seconds):
        until = self.world.us + int(seconds * 1e6)
        while self.world.us < until:
            self.seed = self.seed * 75 % 65537
            self.world.run(200_000 + self.seed % 50_000)
            self.poll()

    def missing(self, column):
        return sorted(index for index, row in self.rows.items() if row[column] == -32768)

    def worst_error(self, axis, imu=0, since=0):
        """Of an IMU's axis against the true motion, in its own unit."""
        column, site = 16 + 6 * imu + axis, sorted(self.imus)[imu]
        _, _, numerator, denominator = self.sensors.channels[column]
        step = numerator / denominator
        return max(
            abs(row[column] * step - motion(FIRST_FRAME_US + 10_000 * index, site)[axis])
            for index, row in self.rows.items()
            if index >= since and row[column] != -32768
        )

    def forces_are_true(self, columns=range(16)):
        return all(
            row[column] == code_at(FIRST_FRAME_US + 10_000 * index, column)
            for index, row in self.rows.items()
            for column in columns
        )
