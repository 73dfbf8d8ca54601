"""The papers' recipes, barely trained on a few simulated walks, and run on a virtual unit."""

import functools

from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking
from host_sdk.model import fit_recording
from host_sdk.store import Store
from quantize.datasets import simulated
from quantize.fitting.examples import cut_examples
from quantize.fitting.networks import fit_network, quantize_network
from quantize.recipes import get_recipe, pachon, sanchez, turner
from quantize.simulator import make_person, simulate_crossing, simulate_walk

BARELY = {"epochs": 1, "batches_per_epoch": 2, "batch_size": 2}

_DATA = {
    "turner": lambda: turner.simulate_pads(people=1, duration_s=4),
    "zhao": lambda: simulated.load(people=1, duration_s=35, sensors=("insoles",)),
    "sanchez": lambda: sanchez.simulate_limps(people=1, visits=1, duration_s=10),
    "ahamed": lambda: simulated.load(people=1, duration_s=16, sensors=("insoles",)),
    "pachon": lambda: pachon.simulate_gaits(people=1, visits=1),
}


@functools.cache
def raw_walk(paper):
    """By a stranger, as the sensors give it: at their full rate, with nothing derived."""
    person = make_person(1)
    if paper == "pachon":
        return simulate_crossing(person, "parkinsonian", 1)
    seconds, sensors = {
        "turner": (3, ("grids",)),
        "zhao": (32, ("insoles",)),
        "sanchez": (8, ("waist", "legs", "magnetometers")),
        "ahamed": (16, ("insoles",)),
    }[paper]
    return simulate_walk(person, "normal", seconds, 1, sensors)


@functools.cache
def barely_trained(name, **settings):
    """The network, the windows that it was trained on, and its int8 model."""
    recipe, data = get_recipe(name), _DATA[name.removesuffix("-small")]()
    quick = {"xla": False} if "xla" in recipe.defaults else {}
    parameters = recipe.parameters(BARELY | quick | settings)
    examples = cut_examples(data, recipe.front_end(data, parameters))
    network = fit_network(recipe, examples, parameters)
    return network, examples, quantize_network(network, examples, name)


def run_on_unit(model, recording, folder, board, kind="python"):
    """What flashing reported, and the predictions in the session that the unit logged."""
    replay = fit_recording(model.info.front_end, recording)
    if board != "linux":
        replay = replay.select(model.info.front_end.names)  # a small board has only these wired
    store = Store(folder / "store")
    with (
        VirtualUnit(kind, folder / "unit", replay=replay, speed=0, board=board) as virtual,
        blocking.connect(virtual.port) as unit,
    ):
        flashed = flash_model_blocking(model, unit)
        unit.start_recording()
        unit.wait_for_samples(len(replay))
        unit.stop_recording()
        [stored] = unit.sync(store)
    return flashed, store.read(stored.id).predictions
