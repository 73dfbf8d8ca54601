"""No plan that the unit accepts makes a kernel touch memory that is not its own."""

import struct
from functools import cache

import numpy as np
import pytest

from edge.engine import Engine, plan as p
from edge.engine.validation import check_plan
from firmware_tools.compiler import compile_graph
from firmware_tools.virtual.interpreter import run_script
from host_sdk.model import read_graph
from tests.support.engine import run_sanitized
from tests.support.graphs import FAMILIES, random_model
from tests.support.timelines import random_timeline_model

MUTATIONS = 250  # of each plan
EXTREMES = (0, 1, -1, 2, 3, 4, 127, 128, 255, 65536, 2**26, 2**27, 2**30, 2**31 - 1, -(2**31))


@cache
def good_plans():
    graphs = [(read_graph(random_model(name, seed)), None) for name in FAMILIES for seed in (0, 1)]
    graphs += [(read_graph(model), hop) for model, hop in map(random_timeline_model, range(10))]
    return [compile_graph(graph, hop).content for graph, hop in graphs]


def mutants(plan, rng, count):
    """Mostly one to three words of the header or code changed; sometimes a constant."""
    original = np.frombuffer(plan, "<i4")
    for _ in range(count):
        words = original.astype(np.int64)
        end = len(words) if rng.random() < 0.1 else words[p.CODE_END]
        for at in rng.integers(p.ARENA_BYTES, end, rng.integers(1, 4)):
            near = words[at] + rng.choice([-4, -2, -1, 1, 2, 4])
            choices = (near, near, words[at] * 2, -words[at], rng.choice(EXTREMES))
            words[at] = (*choices, words[rng.integers(len(words))])[rng.integers(6)]
        yield words.astype("<i4").tobytes()


def is_accepted(plan):
    try:
        check_plan(plan)
    except ValueError:
        return False
    return True


@cache
def accepted_mutants(seed=0, count=MUTATIONS):
    rng = np.random.default_rng(seed)
    plans = [mutant for plan in good_plans() for mutant in mutants(plan, rng, count)]
    accepted = [plan for plan in plans if is_accepted(plan)]
    assert 0.1 < len(accepted) / len(plans) < 0.6
    return [plan for plan in accepted if check_plan(plan)[p.ARENA_BYTES] < 1 << 20]


def job(plan, rng):
    sizes = check_plan(plan)[p.HEADER_WORDS + 1 :: 2]
    return plan, [rng.integers(-128, 128, (2, size), np.int8) for size in sizes], [False, True]


def test_accepted_mutants_are_clean_under_the_sanitizers():
    rng = np.random.default_rng(1)
    plans = accepted_mutants()
    outputs = run_sanitized([job(plan, rng) for plan in plans])
    assert len(outputs) == sum(2 * check_plan(plan)[p.RESULT_BYTES] for plan in plans)


def test_the_sanitizers_do_catch_a_plan_that_validation_refuses():
    plan = bytearray(compile_graph(read_graph(random_model("CONV_2D", 0))).content)
    _, inputs, continues = job(plan, np.random.default_rng(0))
    header = check_plan(plan)
    struct.pack_into("<i", plan, 4 * (len(header) + p.OUTPUT), header[p.ARENA_BYTES])
    assert not is_accepted(plan)
    with pytest.raises(AssertionError):
        run_sanitized([(bytes(plan), inputs, continues)])


def test_accepted_mutants_stay_in_bounds_on_the_portable_kernel():
    for plan in accepted_mutants()[::12]:
        engine = Engine(bytearray(plan))
        engine.begin(False)
        engine.step()  # CPython raises at any index or value out of range
        assert bytes(engine._plan) == plan


def test_a_unit_judges_mutants_as_the_host_does(kind, tmp_path):
    rng = np.random.default_rng(2)
    plans = [mutant for plan in good_plans() for mutant in mutants(plan, rng, 4)]
    (tmp_path / "plans").write_bytes(b"".join(plans))
    script = f"""
from edge.engine.validation import check_plan
with open("plans", "rb") as file:
    for size in {[len(plan) for plan in plans]}:
        try:
            print(bool(check_plan(file.read(size))))
        except ValueError:
            print(False)
"""
    assert run_script(kind, script, tmp_path).split() == [str(is_accepted(x)) for x in plans]


def test_every_truncation_is_refused():
    plan = good_plans()[0]
    assert is_accepted(plan)
    assert not any(is_accepted(plan[:size]) for size in range(len(plan)))
    assert not is_accepted(plan + bytes(4))


@pytest.mark.parametrize(
    ("word", "value", "message"), [(0, 7, "not a plan"), (1, 2, "format 2; this firmware runs 1")]
)
def test_another_file_or_a_newer_format_is_named(word, value, message):
    plan = bytearray(good_plans()[0])
    struct.pack_into("<i", plan, 4 * word, value)
    with pytest.raises(ValueError, match=message):
        Engine(plan)
