"""What the drivers cost on the emulated Cortex-M4, and how truly they follow a simulated IMU.

python -m benchmarks.drivers
"""

import json
import tempfile
from pathlib import Path

from edge.channels import IMU_SITES
from firmware_tools.installing import firmware_files, firmware_image
from firmware_tools.virtual.interpreter import run_script
from gaitbelt.terminal import print_table
from tests.support.rig import Rig

_SECONDS = 20
_CARD_BLOCKS_PER_S = 5
_STEEPEST_DEG_PER_S_PER_MS = 3.77  # of the rig's 2 Hz sway
_SOURCES = ("edge", "boards/drivers")

# The buses do as little as will keep the drivers on their usual path. Their cost is counted too.
_SCRIPT = """
import gc, json, emulator
from array import array
import boards, edge.board, edge.channels, edge.serial_link

now = [0]
words = memoryview(b"\\x08abcdef\\x10ghijkl" * 17)

class I2c:
    branch, taken = 0, array("i", [0] * 65)
    def writeto(self, address, data):
        self.branch = data[0]
    def writeto_mem(self, address, register, data):
        pass
    def readfrom_mem_into(self, address, register, buffer):
        if register == 0x78:
            buffer[:] = words[: len(buffer)]
            self.taken[self.branch] += len(buffer) // 7
        elif register == 0x3A:
            buffer[0], buffer[1] = now[0] // 9600 * 2 - self.taken[self.branch], 0
        else:
            buffer[0] = 0x6C if register == 0x0F else 0

class CardSpi:
    replies, at = b"\\xff\\x00\\xe5\\xff\\x00\\x00", 0
    write = len
    def readinto(self, buffer, filler):
        buffer[0] = self.replies[self.at % 6]
        self.at += 1

i2c, card_spi, block = I2c(), CardSpi(), bytearray(512)
frames = array("h", [0] * 20 * (16 + 6 * len(SITES)))
calibration = {channel[0]: [9, 5000] for channel in edge.channels.insole_channels()}
gc.collect()
before = gc.mem_alloc()

from boards.drivers import max17048, mcp3208, sdcard
from boards.drivers.ring import Ring
from boards.drivers.sensors import WiredSensors

converter = ({}.get, abs)
ring = Ring(converter, converter, lambda: now[0])
sensors = WiredSensors({"imus": SITES, "force_curve": None}, ring, lambda tick: None, i2c, abs)
sensors.calibrate(calibration)
card = object.__new__(sdcard.SdCard)
card._spi, card._select, card._ticks_ms, card.failed = card_spi, abs, int, False
card._byte, card._packet, card._address_step = bytearray(1), bytearray(6), 1
gc.collect()
heap = gc.mem_alloc() - before

mcp3208._reply[:] = b"\\xff\\xe5\\x55"
sensors.start()
spent = {"timer": 0, "read": 0, "card": 0}
def measure(part, work, *arguments):
    began = emulator.instructions()
    result = work(*arguments)
    spent[part] += emulator.instructions() - began
    return result
def ticks():
    tick = ring.tick
    for now[0] in times:
        tick(None)
def read():
    assert not sensors.take_lost()
    return sensors.read(frames, 0, 20)

for turn in range(5 + 5 * SECONDS):
    if turn == 5:
        spent["timer"] = spent["read"] = 0
    times = [now[0] + 10000 * (tick + 1) for tick in range(20)]
    measure("timer", ticks)
    count = measure("read", read)
    assert turn < 5 or (count == 20 and -32768 not in list(frames))
for _ in range(BLOCKS * SECONDS):
    assert not measure("card", card.writeblocks, 0, block)
print(json.dumps([heap] + [spent[part] // SECONDS for part in ("timer", "read", "card")]))
"""


def cost(sites: list[str]) -> list[str]:
    script = f"SITES, SECONDS, BLOCKS = {sites}, {_SECONDS}, {_CARD_BLOCKS_PER_S}\n{_SCRIPT}"
    with tempfile.TemporaryDirectory() as folder:
        heap, *parts = json.loads(run_script("cortex-m4", script, Path(folder), sources=_SOURCES))
    return [str(len(sites)), *(f"{number:,}" for number in (*parts, sum(parts), heap))]


def timing(trim: int, drift: float) -> list[str]:
    rig = Rig(trim=trim, drift=drift)
    rig.run(120)
    errors = [rig.worst_error(3, since=first) / _STEEPEST_DEG_PER_S_PER_MS for first in (0, 3000)]
    shudder = [rig.rows[index][18] * 0.0023928 / 4 for index in range(3000, 11000)]
    amplitude = (2 * sum(value * value for value in shudder) / len(shudder)) ** 0.5
    offsets = [f"{0.0015 * trim:+.1%}", f"{drift:+.1%}"]
    return [
        *offsets,
        *(f"{ms:.1f}" for ms in errors),
        f"{amplitude:.1%}",
        f"{len(rig.missing(16))}",
    ]


def main() -> None:
    print_table(
        ("IMUs", "timer/s", "reading/s", "card/s", "instructions/s", "heap bytes"),
        [cost(list(IMU_SITES[:count])) for count in (1, 7)],
    )
    print_table(
        ("trim", "further drift", "worst ms", "after 30 s", "10 Hz amplitude", "missing"),
        [timing(*offsets) for offsets in ((0, 0), (-20, 0), (20, 0.004), (0, -0.01), (0, 0.03))],
    )
    sizes = {
        name: len(firmware_image(firmware_files(name))) for name in ("nucleo_wb55", "esp32_s3")
    }
    print_table(("board", "image bytes"), [(name, f"{size:,}") for name, size in sizes.items()])


if __name__ == "__main__":
    main()
