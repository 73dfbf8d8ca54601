"""The unit's front end and the host's give the same bytes."""

from dataclasses import replace

import numpy as np
import pytest

from edge.frontend import FrontEnd
from firmware_tools.virtual.interpreter import run_script
from host_sdk.model import BodyWeight, Column, FrontEndSpec, Input, cut_windows
from tests.support.front_ends import (
    FORCES,
    random_case,
    run_on_unit,
    stride_spec,
    timed_walk,
    window_bytes,
)
from tests.support.needs import need_kind


def stride_cases():
    walk = timed_walk([1.0, 1.1] * 5 + [1.9, 1.0, 3.5] + [1.05] * 14)
    walk.samples[1900:1903] = np.nan
    return [(stride_spec(), walk), (stride_spec(3, with_forces=False), walk)]


def test_every_mix_of_stages_gives_the_hosts_windows(kind, tmp_path):
    cases = [random_case(seed) for seed in range(80)] + stride_cases()
    results = run_on_unit(kind, tmp_path, cases)
    for seed, (case, (ends, _, content)) in enumerate(zip(cases, results, strict=True)):
        windows = cut_windows(*case)
        assert ends.tolist() == windows.ends.tolist(), seed
        assert content == window_bytes(windows), seed
    assert sum(len(set(content)) > 10 for _, _, content in results) > 0.7 * len(cases)
    assert all(len(ends) > 10 for ends, _, _ in results[-2:])


def test_a_window_is_said_to_follow_only_when_it_is_the_last_moved_on(tmp_path):
    cases = [random_case(seed) for seed in range(40)]
    claimed = 0
    for (spec, recording), (ends, follows, _) in zip(
        cases, run_on_unit("python", tmp_path, cases, batch=1000, skip_every=4), strict=True
    ):
        windows = cut_windows(spec, recording)
        windows = windows.take(np.isin(windows.ends, ends))
        assert any(spec.input_hops) or not follows.any()
        for k in np.flatnonzero(follows):
            claimed += 1
            assert ends[k] - ends[k - 1] == spec.hop_frames
            for values, hop in zip(windows.inputs, spec.input_hops, strict=True):
                assert not hop or np.array_equal(values[k - 1, hop:], values[k, :-hop])
    assert claimed > 300


def every_stage():
    names = tuple(channel.name for channel in FORCES)
    columns = (Column.of(*names), Column.distance(names), Column.of(names[0]))
    inputs = (Input(columns, 150, "root"), Input(columns, 40, "window"))
    stages = {"lowpass_hz": {names[0]: 10.0}, "body_weight": BodyWeight(names)}
    return FrontEndSpec(FORCES, 100.0, inputs, 10, 2, peak_channel=names[1], **stages)


_MEASURE = """
import gc, micropython
from array import array
from edge.frontend import FrontEnd

def measure(spec, channels, sizes, locked):
    frames = array("h", open("frames", "rb").read())
    inputs = [bytearray(size) for size in sizes]
    first = FrontEnd(spec, channels, 100000)  # imports what it needs
    gc.collect()
    before = gc.mem_alloc()
    front_end = FrontEnd(spec, channels, 100000)
    gc.collect()
    held = gc.mem_alloc() - before
    at = windows = 0
    if locked:
        micropython.heap_lock()
    while at < len(frames) // 2:
        at += front_end.feed(frames, at, len(frames) // 2 - at)
        if front_end.ready:
            front_end.fill(inputs)
            windows += 1
    if locked:
        micropython.heap_unlock()
    print(held, windows)
"""


@pytest.mark.parametrize(
    "spec",
    [every_stage(), replace(stride_spec(), inputs=stride_spec().inputs[:1]), stride_spec()],
    ids=["every stage", "plain", "strides"],
)
def test_it_allocates_only_at_the_start_and_what_the_host_reckons(spec, tmp_path):
    walk = timed_walk([1.0] * 12)
    walk.samples[300] = np.nan
    (tmp_path / "frames").write_bytes(walk.counts().tobytes())
    sizes = [part.rows * len(part.columns) for part in spec.inputs]
    # Step detection hands over each step as a tuple, which allocates.
    locked = not any(part.strides for part in spec.inputs)
    call = f"measure({spec.to_dict()!r}, {[c.spec for c in FORCES]!r}, {sizes}, {locked})"
    held, windows = map(
        int, run_script(need_kind("micropython"), _MEASURE + call, tmp_path).split()
    )
    assert windows > 2
    assert held <= spec.ram_bytes() <= 1.25 * held + 256


@pytest.mark.parametrize(
    ("channels", "rate_mhz", "message"),
    [
        ([FORCES[0].spec], 100_000, "needs right_force in N"),
        ([FORCES[0].spec, ("right_force", "mV", 1, 3000)], 100_000, "needs right_force in N"),
        ([channel.spec for channel in FORCES], 104_000, "another rate"),
    ],
)
def test_sensors_that_dont_suit_are_refused(channels, rate_mhz, message):
    with pytest.raises(ValueError, match=message):
        FrontEnd(every_stage().to_dict(), channels, rate_mhz)


@pytest.mark.parametrize(
    ("position", "damaged"),
    [
        (1, 0),
        (2, np.array([1, 0, 2, 1], "<i4").tobytes()),
        (2, np.array([9, 0, 0, 1], "<i4").tobytes()),
        (3, b"\0\3\3"),
        (6, bytes(24)),
    ],
)
def test_settings_that_would_reach_outside_a_buffer_are_refused(position, damaged):
    spec = every_stage().to_dict()
    spec["inputs"][0][position] = damaged
    with pytest.raises(ValueError, match="damaged"):
        FrontEnd(spec, [channel.spec for channel in FORCES], 100_000)
