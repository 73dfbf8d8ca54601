"""What a sync puts on the simulated radio, and what Bluetooth costs the emulated Cortex-M4."""

import os
import tempfile
import time
from pathlib import Path

from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from firmware_tools.virtual.interpreter import run_script
from firmware_tools.virtual.radio import Radio
from gaitbelt import terminal
from host_sdk import blocking
from quantize.simulator import make_person, simulate_walk

SECONDS = 180

COST_SCRIPT = """
import gc, emulator
import edge.unit
from boards.virtual import bluetooth, flash

class Board:
    name, unit_id, state_path = "nucleo_wb55", "0badcafe", "/state"
    now = 0
    ticks_ms = staticmethod(lambda: Board.now)
    urandom = staticmethod(lambda count: bytes(count))

def live():
    gc.collect()
    return gc.mem_alloc()

def cost(title, work):
    gc.collect()
    began = emulator.instructions()
    for _ in range(100):
        work()
    print("%s;%d instructions" % (title, (emulator.instructions() - began) // 100))

def event(*data):
    stack.deliver("event", data[0], data[1:])

def pair(number):
    link.open_pairing()
    event(1, number, 1, bytes(6))
    event(31, number, 3, 0)
    link.receive()
    event(28, number, 1, 1, 1, 16)
    for kind in (1, 2):
        event(30, kind, bytes([number] * 7), bytes(74) + b"\\6" + bytes(5))
    link.receive()

def turn():
    Board.now += 50
    link.receive()
    link.rest(lambda ms: False)

def download():
    for piece in pieces:
        stack._values[1] = piece
        stack._handler(3, (3, 1))
    assert link.receive()
    link.send(bytearray(2075))

flash.mount("flash.img")
stack = bluetooth.Bluetooth(bytes(6), lambda message: None)
before = live()
from edge.ble import BleLink, bonds, packets
bonds.os = bluetooth.os = Board
link = BleLink(stack, Board)
cost("a turn, nobody connected", link.receive)
for number in (1, 2, 3):
    pair(number)
    event(2, number - 1, 1, bytes(6))
assert link.describe()["bonds"] == 3
print("heap, with three bonds and a host;%d bytes" % (live() - before))
cost("a turn, an idle host connected", turn)
stack.gatts_notify = lambda *arguments: None
request = bytearray(b"\\x08\\0\\0\\x36\\0\\x08\\0\\0\\xa2" + bytes(53))
packets.seal(request)
for mtu in (23, 247):
    event(21, 3, mtu)
    pieces = [bytes(request[at : at + mtu - 3]) for at in range(0, len(request), mtu - 3)]
    cost("carrying 2 KiB of a session at MTU %d" % mtu, download)
"""


def unit_costs(folder: Path) -> list[list[str]]:
    (folder / "flash.img").write_bytes(bytes(1 << 18))
    printed = run_script("cortex-m4", COST_SCRIPT, folder, sources=("edge", "boards/virtual"))
    return [line.split(";") for line in printed.splitlines()]


def traffic(folder: Path, radio: Radio) -> list[list[object]]:
    """The unit runs a model, and records meanwhile. Counting starts before the connection."""
    walk = simulate_walk(make_person(1), "normal", SECONDS, 0)
    rows: list[list[object]] = []
    with (
        VirtualUnit("micropython", folder / "unit", replay=walk, speed=20, radio=radio) as virtual,
        blocking.connect(virtual.port, timeout_s=60) as wired,
    ):
        virtual.hold_button()
        time.sleep(5)
        address = blocking.pair(wired.info.unit_id, wired.info.details["passkey"]).ble
        with blocking.connect(ble=address) as unit:
            flash_model_blocking("parkinson-screen", unit)
        for mtu in (23, 247):
            wired.start_recording()
            wired.wait_for_samples(len(walk))
            wired.stop_recording()
            wired.start_recording()
            radio.quirks.mtu = mtu
            radio.air.traffic.clear()
            with blocking.connect(ble=address) as unit:
                [stored] = unit.sync(folder / "store")
            size, counted = stored.path.stat().st_size, radio.air.traffic
            shares = [f"{size / counted[layer]:.1%}" for layer in ("values", "att")]
            status = wired.status(diagnostics=True)
            rows.append(
                [mtu, size, *shares, status.diagnostics["heap_bytes"], status.crash or "no"]
            )
            wired.stop_recording()
            wired.sync(folder / "store")
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Radio(folder) as radio:
        os.environ.update(DBUS_SYSTEM_BUS_ADDRESS=radio.bus_address, GAITBELT_CONFIG=folder)
        terminal.print_table(("on the Cortex-M4", ""), unit_costs(Path(folder)))
        header = ("MTU", "session bytes", "of GATT values", "of ATT packets", "heap", "crashed")
        terminal.print_table(header, traffic(Path(folder), radio))


if __name__ == "__main__":
    main()
