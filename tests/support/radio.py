"""Virtual units on the simulated radio, which unmodified bleak reaches over a private D-Bus."""

import contextlib
import os
import random
import time
from collections import Counter
from unittest import mock

from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking
from tests.support.needs import need_kind, need_module, need_program
from tests.support.units import walk

PATIENCE_S = 120


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Faults:
    """Loses, repeats or delays a share of the pieces."""

    def __init__(self, seed, share):
        self.rng, self.share = random.Random(seed), share
        self.counts, self.late = Counter(), {}

    def __call__(self, operation, piece):
        arriving = [piece, *self.late.pop(operation, ())]
        if self.rng.random() >= self.share:
            return arriving
        fault = self.rng.choice(["lost", "repeated", "late"])
        self.counts[operation, fault] += 1
        if fault == "late":
            self.late[operation] = [piece]
        return [piece, *arriving] if fault == "repeated" else arriving[1:]


class Worn:
    def __init__(self, virtual):
        self.virtual = virtual
        self.address = self.details()["ble_address"]

    def cable(self):
        return blocking.connect(self.virtual.port, timeout_s=PATIENCE_S)

    def details(self):
        with self.cable() as unit:
            return unit.info.details

    def hold_button(self):
        self.virtual.hold_button()
        until(lambda: self.details()["pairing"])

    def pair(self):
        self.hold_button()
        blocking.pair(self.address, self.details()["passkey"])
        return self

    def record(self):
        """Returns the path of the session's log on the unit."""
        with self.cable() as unit:
            unit.start_recording()
            unit.wait_for_samples(self.virtual.replay_samples)
            return self.virtual.state / "sessions" / f"{unit.stop_recording()}.gblog"


class Home(contextlib.ExitStack):
    """A computer with its own Bluetooth and its own list of paired units."""

    def __init__(self, folder):
        super().__init__()
        need_module("bumble")
        need_program("dbus-daemon")
        from firmware_tools.virtual.radio import Radio

        self.folder = folder
        self.radio = self.enter_context(Radio(folder))
        settings = {"DBUS_SYSTEM_BUS_ADDRESS": self.radio.bus_address}
        self.enter_context(mock.patch.dict(os.environ, settings, GAITBELT_CONFIG=str(folder)))
        self.away = self.radio.air.out_of_range

    def virtual(self, name, kind="micropython", **options):
        options = {"replay": walk(), "speed": 0, "radio": self.radio, **options}
        return VirtualUnit(need_kind(kind), self.folder / name, **options)

    def unit(self, name="unit", kind="micropython", **options):
        return Worn(self.enter_context(self.virtual(name, kind, **options)))

    def connections(self, worn):
        station = self.radio.air.stations.get(worn.address)
        return len(station.le_connections) if station else 0
