"""Simulated people who walk while wearing sensors. docs/simulator.md says what is modelled."""

from quantize.simulator.gaits import GAITS, PADS
from quantize.simulator.people import Person, make_person
from quantize.simulator.sensors import SENSORS
from quantize.simulator.walks import simulate_crossing, simulate_day, simulate_walk

__all__ = [
    "GAITS",
    "PADS",
    "SENSORS",
    "Person",
    "make_person",
    "simulate_crossing",
    "simulate_day",
    "simulate_walk",
]
