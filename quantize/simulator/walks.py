"""Simulated recordings: a steady walk, a pass before a camera, and a day at home."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.channels import SIDES
from host_sdk.errors import UsageError
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Label, Recording
from quantize.simulator.body import MARGIN_S, Scene
from quantize.simulator.footfalls import Footfalls, plan_footfalls
from quantize.simulator.gaits import manner_of, usual_severity
from quantize.simulator.people import Manner, Person, random_stream
from quantize.simulator.sensors import channels_of, read_sensors

USUAL_SENSORS = ("insoles", "waist")
_PIECE_S = 60
_MOST_VALUES_A_PIECE = 2_000_000
_MOST_VALUES_A_WALK = 100_000_000
_LONGEST_WALK_S = 24 * 3600
_LONGEST_DAY_S = 31 * 24 * 3600
_RATES_HZ = (1, 1000)
_CROSSING_M = 4.0  # what a Kinect sees of a path about 3 m away


@dataclass(frozen=True)
class _Take:
    """What stays the same throughout one recording."""

    person: Person
    gait: str
    severity: float
    manner: Manner
    seed: int
    sensors: Sequence[str]
    rate_hz: float
    samples: int

    def pieces(self, scene: Scene, start: int, stop: int) -> Iterator[Recording]:
        channels = channels_of(self.sensors)
        specs = [channel.spec for channel in channels]
        # Pieces start at the same samples whatever the sensors, the wide grids apart.
        most = round(_PIECE_S * self.rate_hz)
        if "grids" in self.sensors:
            most = min(most, _MOST_VALUES_A_PIECE // len(channels))
        for first in range(start, stop, most):
            last = min(first + most, stop)
            values = read_sensors(scene, self.sensors, self.rate_hz, first, last, self.seed)
            yield Recording.from_counts(
                self.rate_hz,
                specs,
                Recording(self.rate_hz, channels, values).counts(),
                subject=self.person.name,
                format="simulated",
                details=self.truth(scene.falls, first, last),
            )

    def truth(self, falls: Footfalls, start: int, stop: int) -> dict[str, Any]:
        start_s, stop_s = start / self.rate_hz, stop / self.rate_hz
        contacts, toe_offs, lengths = {}, {}, {}
        for side, name in enumerate(SIDES):
            steps = falls.landings(side)
            left_s = falls.toe_off_s[steps - 2]
            toe_offs[name] = left_s[(left_s >= start_s) & (left_s < stop_s)]
            steps = steps[(falls.contact_s[steps] >= start_s) & (falls.contact_s[steps] < stop_s)]
            contacts[name] = falls.contact_s[steps]
            lengths[name] = np.linalg.norm(falls.place[steps] - falls.place[steps - 2], axis=1)
        return {
            "simulated": True,
            "gait": self.gait,
            "severity": self.severity,
            "mass_kg": self.person.mass_kg,
            "height_m": self.person.height_m,
            "start_s": start_s,
            "contacts_s": contacts,
            "toe_offs_s": toe_offs,
            "stride_lengths_m": lengths,
        }


def simulate_walk(
    person: Person,
    gait: str = "normal",
    duration_s: float = 30.0,
    seed: int = 0,
    sensors: Sequence[str] = USUAL_SENSORS,
    *,
    severity: float | None = None,
    rate_hz: float = 100.0,
    turns: bool = False,
    standing_s: float = 0.0,
    progress: Progress = no_progress,
) -> Recording:
    """Walking to the last sample, after `standing_s` of standing, with true events in `.details`.

    `seed` picks the occasion: the pace, the steps, how the sensors sit, and the severity (0 to 1)
    if none is given.
    """
    take = _take(person, gait, duration_s, _LONGEST_WALK_S, seed, sensors, severity, rate_hz)
    channels = channels_of(sensors)
    if take.samples * len(channels) > _MOST_VALUES_A_WALK:
        raise UsageError(
            f"{take.samples:,} samples of {len(channels)} channels are too many for one walk"
            f" ({_MOST_VALUES_A_WALK:,} values at most). Shorten it, or lower the rate."
        )
    if not 0 <= standing_s < duration_s:
        raise UsageError(
            f"Standing for {standing_s:g} s is out of range. Give 0, or less than the whole walk."
        )
    random = random_stream(f"steps {gait}", person.seed, seed)
    lead_s = MARGIN_S + take.manner.stride_s * (2 + random.random())
    steps = math.ceil(2 * (1.02 * duration_s + 2 * lead_s) / take.manner.stride_s)
    falls = plan_footfalls(take.manner, steps, standing_s or -lead_s, random, turns=turns)
    middle = [np.interp(duration_s / 2, falls.contact_s, along) for along in falls.centre.T]
    falls = replace(falls, centre=falls.centre - middle, place=falls.place - middle)

    samples = np.empty((take.samples, len(channels)))
    filled = 0
    for piece in take.pieces(Scene(person, take.manner, falls), 0, take.samples):
        samples[filled : filled + len(piece)] = piece.samples
        filled += len(piece)
        progress("Simulating", filled, take.samples)
    return replace(
        piece,
        samples=samples,
        labels=(Label(gait, round(standing_s * rate_hz), take.samples),),
        details=take.truth(falls, 0, take.samples),
    )


def simulate_crossing(
    person: Person,
    gait: str = "normal",
    seed: int = 0,
    *,
    severity: float | None = None,
    rate_hz: float = 30.0,
) -> Recording:
    """The 25 joints, for as long as the person takes to cross a Kinect's view from side to side."""
    manner = _take(person, gait, 1, 1, seed, ["joints"], severity, rate_hz).manner
    duration_s = _CROSSING_M * manner.stride_s / manner.stride_m
    return simulate_walk(
        person, gait, duration_s, seed, ["joints"], severity=severity, rate_hz=rate_hz
    )


def simulate_day(
    person: Person,
    gait: str = "normal",
    duration_s: float = 16 * 3600,
    seed: int = 0,
    sensors: Sequence[str] = USUAL_SENSORS,
    *,
    severity: float | None = None,
    rate_hz: float = 100.0,
    sitting_s: float = 600.0,
) -> Iterator[Recording]:
    """Bouts of walking among standing and sitting, in consecutive pieces of a minute at most.

    A piece's labels count its own samples; the times in its `.details` count from the start of
    the day. `sitting_s` is the length of a typical sit, and 0 keeps the person on their feet.
    """
    take = _take(person, gait, duration_s, _LONGEST_DAY_S, seed, sensors, severity, rate_hz)
    if "joints" in sensors:
        raise UsageError("A camera can't follow someone all day. Leave out the joints.")
    if not 0 <= sitting_s < math.inf:
        raise UsageError(f"A sit of {sitting_s} s is impossible. Give 0 or more seconds.")
    return _day(take, sitting_s)


def _day(take: _Take, sitting_s: float) -> Iterator[Recording]:
    random = random_stream(f"day {take.gait}", take.person.seed, take.seed)

    def pause_s() -> float:
        return MARGIN_S + min(random.lognormal(1.5, 1.1), 120)

    start, heading = 0, 0.0
    while start < take.samples:
        # Most bouts are a few steps about the house, and those are the slower ones.
        steps = int(np.clip(random.lognormal(3.3, 1.1), 4, 2000))
        pace = (0.8 + 0.2 * min(steps / 60, 1)) * 1.05 ** random.normal()
        set_off_s = start / take.rate_hz + pause_s()
        falls = plan_footfalls(
            take.manner, steps, set_off_s, random, turns=True, heading=heading, pace=pace
        )
        end_s = falls.stop_s + pause_s()
        ends = [("standing", falls.start_s), ("walking", falls.stop_s), ("standing", end_s)]
        sit = None
        if sitting_s and random.random() < 0.3:
            sit = (end_s, end_s + 5 + sitting_s * random.lognormal(0, 0.7))
            ends.append(("sitting", sit[1]))
        edges = [start, *(math.ceil(time_s * take.rate_hz) for _, time_s in ends)]
        scene = Scene(take.person, take.manner, falls, sit)
        for piece in take.pieces(scene, start, min(edges[-1], take.samples)):
            within = np.clip(np.subtract(edges, start), 0, len(piece)).tolist()
            spans = map(Label, (text for text, _ in ends), within, within[1:])
            yield replace(piece, labels=tuple(span for span in spans if span.start < span.stop))
            start += len(piece)
        heading = float(falls.heading[-1])


def _take(
    person: Person,
    gait: str,
    duration_s: float,
    longest_s: float,
    seed: int,
    sensors: Sequence[str],
    severity: float | None,
    rate_hz: float,
) -> _Take:
    channels_of(sensors)
    slowest, fastest = _RATES_HZ
    if not slowest <= rate_hz <= fastest:
        raise UsageError(f"A rate of {rate_hz:g} Hz is out of range. Give {slowest} to {fastest}.")
    if not 1 / rate_hz <= duration_s <= longest_s:
        raise UsageError(
            f"A duration of {duration_s:g} s is out of range. Give {1 / rate_hz:g} to {longest_s}."
        )
    if severity is None:
        severity = usual_severity(person, gait, seed)
    manner = manner_of(person, gait, severity, seed)
    return _Take(
        person, gait, severity, manner, seed, sensors, rate_hz, round(duration_s * rate_hz)
    )
