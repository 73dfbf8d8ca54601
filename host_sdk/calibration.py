"""Zeroes the insoles and scales them to body weight, from a stand on each foot in turn.

The unit's calibration is undone here, in arithmetic, and replaced in one request at the very end.
So whatever fails, even the link or this computer, the unit keeps the one that it had.
"""

from __future__ import annotations

import asyncio
import contextlib
import re
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from dataclasses import dataclass

import numpy as np

from edge import protocol
from edge.channels import FULL_SCALE, MISSING, SIDES, STEPS
from host_sdk.errors import GaitbeltError, UnitError, UsageError
from host_sdk.link.files import RemoteLog
from host_sdk.live import Samples
from host_sdk.progress import Progress, no_progress
from host_sdk.stands import ADVICE, Forces, flaw_in
from host_sdk.unit import Unit

_NAME = "calibration"  # subject and label of the recording, in case it can't be removed
_STAND_S = 3.0
_LOOK_EVERY_S = 0.25
_PATIENCE_S = 40.0
_SILENCE_S = 8.0
_GRAVITY = 9.80665
_MASSES_KG = (10, 300)
_UNITY = 4096
_LARGEST_GAIN = protocol.LARGEST_GAIN / _UNITY
_NEWTONS_PER_COUNT = STEPS["N"][0] / STEPS["N"][1]


@dataclass(frozen=True)
class CalibrationStep:
    side: str  # the foot to stand on
    number: int
    steps: int
    instruction: str


@dataclass(frozen=True)
class InsoleCalibration:
    zero_n: float  # what the whole insole read with the foot lifted, before calibration
    gain: float
    sway_percent: float  # the load's standard deviation during the stand


async def _no_prompt(step: CalibrationStep) -> None:
    pass


async def calibrate(
    unit: Unit,
    weight_kg: float,
    prompt: Callable[[CalibrationStep], Awaitable[None]] = _no_prompt,
    progress: Progress = no_progress,
) -> dict[str, InsoleCalibration]:
    """`weight_kg` is the wearer's, as dressed. Returns what was found for "left" and "right".

    `prompt` is awaited before each stand. Nobody has to confirm one: it is recognised in the
    samples. A stand that won't do raises a UnitError whose message is advice for the wearer.
    """
    if not _MASSES_KG[0] <= weight_kg <= _MASSES_KG[1]:
        raise UsageError(f"A weight of {weight_kg:g} kg is implausible. Give 10 to 300 kilograms.")
    names = {side: _force_channels(unit, side) for side in SIDES}
    old, weight_n = await unit.calibration(), weight_kg * _GRAVITY
    loads, zeros = {}, {}
    async with _scratch_recording(unit) as samples:
        watch = _Watch(samples, names, old, unit.info.rate_hz)
        for number, (side, other) in enumerate((SIDES, SIDES[::-1]), 1):
            instruction = f"Stand on your {side} foot, lift the {other} one, and keep still."
            await prompt(CalibrationStep(side, number, len(SIDES), instruction))
            asked_at = (await unit.status()).samples
            loads[side], zeros[other] = await watch.stand(side, other, weight_n, asked_at, progress)

    channels, found = dict(old), {}
    for side in SIDES:
        zero = np.median(zeros[side], axis=0)
        load = (loads[side] - zero).sum(axis=1)
        share = float(load.mean()) / weight_n
        if not 1 / _LARGEST_GAIN <= share <= _LARGEST_GAIN:
            raise _refusal(
                "implausible",
                f"The {side} insole felt {share:.0%} of {weight_kg:g} kg, which is too far off to"
                " correct. Check the weight, the insole's fit, and the unit's force curve.",
            )
        for name, zero_n in zip(names[side], zero, strict=True):
            channels[name] = (round(zero_n / _NEWTONS_PER_COUNT), round(_UNITY / share))
        sway_percent = float(100 * load.std() / load.mean())
        found[side] = InsoleCalibration(float(zero.sum()), 1 / share, sway_percent)
    await unit.set_calibration(channels)
    return found


def _force_channels(unit: Unit, side: str) -> list[str]:
    names = [
        channel.name
        for channel in unit.info.channels
        if channel.unit == "N" and re.fullmatch(rf"{side}_force(_\d+)?", channel.name)
    ]
    if not names:
        message = f"The unit has no {side} insole that measures newtons, so none to calibrate."
        raise UnitError(message, "no_insoles")
    return names


def _refusal(reason: str, advice: str) -> UnitError:
    return UnitError(f"{advice} The unit keeps the calibration that it had.", reason)


class _Watch:
    def __init__(
        self,
        samples: AsyncIterator[Samples],
        names: Mapping[str, list[str]],
        old: Mapping[str, tuple[int, int]],
        rate_hz: float,
    ) -> None:
        self._samples, self._names, self._old, self._rate_hz = samples, names, old, rate_hz
        self._forces = {side: np.empty((0, len(names[side]))) for side in SIDES}
        self._taken = 0
        self._next_index = 0

    async def stand(
        self, side: str, other: str, weight_n: float, asked_at: int, progress: Progress
    ) -> tuple[Forces, Forces]:
        """The standing foot's forces and the lifted foot's, from the first good stand."""
        length, hop = (max(1, round(s * self._rate_hz)) for s in (_STAND_S, _LOOK_EVERY_S))
        began, task = self._taken, f"Waiting for a steady stand on the {side} foot"
        allowed = max(asked_at - began, 0) + round(_PATIENCE_S * self._rate_hz)
        flaws: Counter[str] = Counter()
        while self._taken - began < allowed:
            if len(self._forces[side]) < length:
                progress(task, self._taken - began, allowed)
                if await self._take_more():
                    continue
                break
            window = {foot: forces[:length] for foot, forces in self._forces.items()}
            flaw = flaw_in(window[side], window[other], weight_n)
            if flaw is None:
                self._drop(length)
                progress(task, allowed, allowed)
                return window[side], window[other]
            flaws[flaw] += 1
            self._drop(hop)
        if not flaws:
            raise _refusal("no_samples", "The unit stopped sending samples. Check it, and retry.")
        [(flaw, _)] = flaws.most_common(1)
        raise _refusal(flaw, ADVICE[flaw].format(side=side, other=other))

    async def _take_more(self) -> bool:
        try:
            piece = await asyncio.wait_for(anext(self._samples), _SILENCE_S)
        except (TimeoutError, StopAsyncIteration):
            return False
        if piece.start not in (0, self._next_index):  # a stand can't span a gap
            self._drop(len(self._forces[SIDES[0]]))
        self._next_index = piece.start + len(piece.recording)
        self._taken += len(piece.recording)
        for side, names in self._names.items():
            counts = piece.recording.select(names).counts().astype(float)
            counts[counts == FULL_SCALE] = np.inf
            counts[counts == MISSING] = np.nan
            zero, gain = np.array([self._old.get(name, (0, _UNITY)) for name in names]).T
            rounded_off = (1 - np.gcd(gain, _UNITY) / _UNITY) / 2  # on average, by the unit's shift
            forces = ((counts + rounded_off) * _UNITY / gain + zero) * _NEWTONS_PER_COUNT
            self._forces[side] = np.concatenate([self._forces[side], forces])
        return True

    def _drop(self, count: int) -> None:
        self._forces = {side: forces[count:] for side, forces in self._forces.items()}


@contextlib.asynccontextmanager
async def _scratch_recording(unit: Unit) -> AsyncIterator[AsyncIterator[Samples]]:
    """Its sessions are removed from the unit afterwards."""
    sessions = {await unit.start_recording(subject=_NAME, label=_NAME)}

    async def ours() -> AsyncIterator[Samples]:
        async for piece in unit.live_samples(from_start=True):
            if piece.session not in sessions:  # rolled over, unless someone else has taken over
                if (await unit.status()).subject != _NAME:
                    return
                sessions.add(piece.session)
            yield piece

    async def remove() -> None:
        status = await unit.status()
        if status.subject == _NAME:
            sessions.add(await unit.stop_recording() or "")
        for session in filter(None, sessions):
            try:
                size = await RemoteLog(unit._client, session).size()
                await unit._client.write(protocol.SESSIONS, slow=True, id=session, len=size)
            except UnitError as error:
                if error.reason != "no_such_session":
                    raise

    try:
        yield ours()
    except BaseException:
        with contextlib.suppress(GaitbeltError):  # the first error says more
            await remove()
        raise
    await remove()
