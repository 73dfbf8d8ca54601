"""Small simulated data sets, and a recipe that trains on them in a moment."""

import functools
from dataclasses import replace

from quantize.datasets import Dataset, Walk
from quantize.recipes import get_recipe
from quantize.simulator import make_person, simulate_walk

QUICK = {"epochs": 1, "batches_per_epoch": 60, "filters": 12, "learning_rate": 0.01, "cells": False}
GAITS = ("normal", "left_limp")


@functools.cache
def insole_walk(person, gait="normal", duration_s=12, seed=0):
    severity = None if gait == "normal" else 1.0
    return simulate_walk(
        make_person(person), gait, duration_s, seed, sensors=("insoles",), severity=severity
    )


def two_groups(people=12, visits=1):
    """Every other person limps. The first half are of one study, the rest of another."""
    walks = []
    for number in range(people):
        gait, study = GAITS[number % 2], "north" if number < people // 2 else "south"
        for visit in range(visits):
            recording = insole_walk(number, gait, seed=visit)
            walks.append(Walk(f"P{number}-{visit}", f"P{number}", gait, recording, study))
    return Dataset("two groups", tuple(walks), GAITS, "made up", simulated=True)


def quick_recipe(**changes):
    general = get_recipe("general")
    return replace(general, defaults={**general.defaults, **QUICK}, **changes)
