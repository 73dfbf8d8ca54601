import asyncio
import contextlib
from dataclasses import replace

import numpy as np
import pytest

from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking, calibration
from host_sdk.calibration import calibrate
from host_sdk.errors import UnitError, UsageError
from host_sdk.stands import flaw_in
from host_sdk.store import Store
from tests.support.commands import json_of
from tests.support.units import walk

KG = 70
WEIGHT_N = KG * 9.80665
ZEROS_N = np.linspace(1, 9, 16)
SENSITIVITIES = np.repeat([0.6, 1.3], 8)
OLD = {"left_force_2": (-40, 6000), "right_force_8": (25, 3000)}


def sensed(*stages):
    """Seconds, and the shares of body weight on the left and the right foot, for each stage."""
    shares = np.concatenate([np.tile(feet, (100 * seconds, 1)) for seconds, *feet in stages])
    rng = np.random.default_rng(0)
    forces = np.repeat(shares, 8, axis=1) * WEIGHT_N / 8 * rng.normal(1, 0.01, (len(shares), 1))
    return forces * SENSITIVITIES + ZEROS_N + rng.normal(0, 0.2, forces.shape)


STANDS = sensed((2, 0.5, 0.5), (5, 1, 0), (2, 0.5, 0.5), (6, 0, 1))


@contextlib.contextmanager
def unit_feeling(forces, folder, **options):
    replay = replace(walk(), samples=forces, labels=())
    with VirtualUnit("python", folder, replay=replay, **{"speed": 0, **options}) as virtual:
        with blocking.connect(virtual.port) as unit:
            unit.set_calibration(OLD)
        yield virtual.port


def test_calibrated_insoles_read_body_weight_and_zero(tmp_path):
    with unit_feeling(STANDS, tmp_path / "unit") as port:
        found = json_of("gaitbelt", "calibrate", "--weight", KG, "--port", port)
        with blocking.connect(port) as unit:
            assert unit.status().sessions_waiting == 0
            unit.start_recording()
            unit.wait_for_samples(len(STANDS))
            unit.stop_recording()
            [stored] = unit.sync(tmp_path / "store")
    assert found["left"]["gain"] == pytest.approx(1 / 0.6, rel=0.003)
    assert found["right"]["zero_n"] == pytest.approx(ZEROS_N[8:].sum(), abs=0.5)
    forces = Store(tmp_path / "store").recording(stored.id).samples
    on_left, on_right = forces[200:700].mean(axis=0), forces[900:].mean(axis=0)
    assert [on_left[:8].sum(), on_right[8:].sum()] == pytest.approx([WEIGHT_N] * 2, rel=0.005)
    assert np.abs([*on_left[8:], *on_right[:8]]).max() < 0.3


@pytest.mark.parametrize(
    ("forces", "weight_kg", "reason"),
    [
        (sensed((9, 0, 1)), KG, "other_foot"),
        (sensed((5, 1, 0), (9, 0.5, 0.5)), KG, "both_feet"),
        (STANDS, 200, "implausible"),
    ],
    ids=["swapped", "second foot", "weight"],
)
def test_a_refusal_leaves_the_unit_as_it_was(forces, weight_kg, reason, tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "_SILENCE_S", 1.5)
    with unit_feeling(forces, tmp_path) as port, blocking.connect(port) as unit:
        with pytest.raises(UnitError, match="keeps the calibration") as refusal:
            unit.run(lambda connected: calibrate(connected, weight_kg))
        status = unit.status()
        assert (status.recording, status.sessions_waiting, unit.calibration()) == (False, 0, OLD)
    assert refusal.value.reason == reason


def test_cancelling_tidies_up_and_a_patients_recording_is_left_alone(tmp_path):
    sides = []

    async def walk_away(step):
        sides.append(step.side)
        if step.number == step.steps:
            raise asyncio.CancelledError

    async def cancelled(unit):
        with pytest.raises(asyncio.CancelledError):
            await calibrate(unit, KG, walk_away)

    with unit_feeling(STANDS, tmp_path) as port, blocking.connect(port) as unit:
        unit.change_settings(rollover_s=10)
        unit.run(cancelled)
        status = unit.status()
        assert (status.recording, status.sessions_waiting, unit.calibration()) == (False, 0, OLD)
        assert sides == ["left", "right"]
        with pytest.raises(UsageError, match="implausible"):
            unit.run(lambda connected: calibrate(connected, float("nan")))
        unit.start_recording(subject="P1")
        with pytest.raises(UnitError, match="Stop it first"):
            unit.run(lambda connected: calibrate(connected, KG))
        assert unit.status().subject == "P1"


def test_each_flaw_of_a_stand_is_named():
    def flaw(forces):
        return flaw_in(forces[:, :8], forces[:, 8:], WEIGHT_N)

    good, wobble = sensed((3, 1, 0)), 1 + 0.1 * np.sin(np.arange(300) / 9)[:, None]
    toe_down = good.copy()
    toe_down[100:200, 15] += 40
    assert flaw(good) is None
    assert flaw(good * wobble) == flaw(walk().samples[500:800]) == "unsteady"
    assert flaw(toe_down) == "both_feet"
    assert flaw(sensed((3, 0, 0))) == "no_load"
    assert flaw(good + ([np.nan] + [0] * 15)) == "silent"
    assert flaw(good + ([np.inf] + [0] * 15)) == "saturated"
