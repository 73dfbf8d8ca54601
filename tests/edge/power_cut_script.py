"""Runs under MicroPython, after tests/support/bench.py: cuts the power at every write in turn.

After each cut it boots the unit again and prints what it finds, as a line of JSON.
"""

import hashlib
import json
import os
from array import array

import vfs

from edge import protocol

BLOCK, BLOCKS, SECTOR = 1024, 128, 512


class PowerCut(BaseException):
    pass


class Flash:
    """NOR flash: an erase sets bits, a write clears them, and a cut leaves either half done."""

    def __init__(self, image, cut_at=-1):
        self.data, self.cut_at, self.writes = bytearray(image), cut_at, 0

    def _share(self, size):
        self.writes += 1
        if self.cut_at < 0 or self.writes < self.cut_at:
            return size
        return size * (self.cut_at % 4) // 4 if self.writes == self.cut_at else 0

    def _done(self):
        return -5 if 0 < self.cut_at <= self.writes else 0

    def check_power(self):
        if self._done():
            raise PowerCut

    def readblocks(self, block, buffer, offset=0):
        at = block * BLOCK + offset
        buffer[:] = memoryview(self.data)[at : at + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        at, data = block * BLOCK + offset, self.data
        for i in range(self._share(len(buffer))):
            data[at + i] &= buffer[i]
        return self._done()

    def ioctl(self, operation, block):
        if operation == 6:
            size = self._share(BLOCK)
            self.data[block * BLOCK : block * BLOCK + size] = b"\xff" * size
            return self._done()
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)

    def file_system(self, blank=False):
        if blank:
            vfs.VfsLfs2.mkfs(self, progsize=128, readsize=128)
        return vfs.VfsLfs2(self, progsize=128, readsize=128, mtime=False)


class Card(Flash):
    """A card that writes a sector whole or not at all, as a healthy one does."""

    def writeblocks(self, block, buffer):
        for at in range(0, len(buffer), SECTOR):
            if self._share(1):
                start = block * SECTOR + at
                self.data[start : start + SECTOR] = buffer[at : at + SECTOR]
        return self._done()

    def readblocks(self, block, buffer):
        buffer[:] = memoryview(self.data)[block * SECTOR : block * SECTOR + len(buffer)]

    def ioctl(self, operation, argument):
        return {4: len(self.data) // SECTOR, 5: SECTOR}.get(operation, 0)

    def file_system(self, blank=False):
        if blank:
            vfs.VfsFat.mkfs(self)
        return vfs.VfsFat(self)


def read(path):
    with open(path, "rb") as file:
        return file.read()


def switch_on(flash):
    if "flash" in os.listdir("/"):
        vfs.umount("/flash")
    vfs.mount(flash.file_system(), "/flash")
    board = Bench("/flash", FRAMES)  # noqa: F821
    board.feed_watchdog = flash.check_power  # ends the firmware at its next turn
    return board


def install(board, name):
    image = read(name + ".img")
    board.install(image, hashlib.sha256(image).digest())


def record(board, ms=5000):
    board.write(protocol.RECORD, on=True, label="walk")
    board.run(ms)
    return board.write(protocol.RECORD, on=False)


def release(board):
    for entry in board.read(protocol.SESSIONS)["sessions"]:
        board.write(protocol.SESSIONS, id=entry["id"], len=entry["len"])


def logs():
    names = sorted(os.listdir("/flash/sessions"))
    return [read("/flash/sessions/" + name).hex() for name in names]


def main(medium, scenario):
    flash = medium(b"\xff" * BLOCK * BLOCKS)
    flash.file_system(blank=True)
    board = switch_on(flash).boot()
    install(board, "first")
    record(board, 1600)
    before = bytes(flash.data)
    print(json.dumps({"logs": logs()}))
    cut_at, was_cut = 0, True
    while was_cut:
        cut_at += 1
        flash = medium(before, cut_at)
        board = switch_on(flash)
        try:
            scenario(board.boot())
            flash.check_power()
            was_cut = False
        except PowerCut:
            pass
        taken = board.sensors.made()
        board = switch_on(medium(flash.data)).boot()
        found = {"taken": taken, "logs": logs(), "model": board.status()["model"]["name"]}
        found["records_again"] = record(board, 200)["samples"] > 0
        print(json.dumps(found))


FRAMES = array("h", read("frames.bin"))
