"""Emulated instruction counts repeat exactly, so they can guard the engine's targets."""

import pytest

from benchmarks.kernels import LAYERS, layer_model
from firmware_tools.profiling import profile_model
from host_sdk.model import load_model
from tests.support.needs import need_kind


@pytest.mark.parametrize("name", LAYERS, ids=ascii)
def test_each_layer_beats_cmsis_nn(name):
    counts = profile_model(layer_model(name), need_kind("cortex-m4")).counts
    assert counts.window <= (0.5 if "depthwise" in name else 0.75) * LAYERS[name][1]


def test_a_hop_of_parkinson_screen_costs_a_fraction_of_a_window():
    counts = profile_model(load_model("parkinson-screen"), need_kind("cortex-m4")).counts
    assert counts.hop <= 0.3 * counts.window
