"""Runs a model over a recording as a unit would, and gives a verdict."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from host_sdk.model.front_end.cutting import Cutter, Recordings
from host_sdk.model.model import Model, load_model
from host_sdk.model.scoring import Verdict
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import Recording


def classify(
    model: Model | str | os.PathLike[str], recording: Recordings, progress: Progress = no_progress
) -> Verdict:
    """`recording` may be its consecutive chunks, which keeps memory bounded."""
    model = load_model(model)
    info = model.described
    cutter = Cutter(info.front_end, recording)
    outputs, ends = [np.zeros(0, np.int8)], [np.zeros(0, np.int64)]
    unfamiliar = 0
    for windows in cutter.windows():
        outputs.append(model.run(windows.inputs).ravel())
        ends.append(windows.ends)
        if info.familiarity:
            unfamiliar += int(info.familiarity.unfamiliar(windows.inputs).sum())
        if isinstance(recording, Recording):
            total = round(recording.duration_s * cutter.rate_hz)
            progress("Classifying", min(cutter.frames, total), total)
    verdict = model.scoring.verdict(np.concatenate(outputs), unfamiliar)
    all_ends = np.concatenate(ends)
    warnings = (*cutter.warnings, *_fault_warnings(cutter))
    return replace(verdict, ends=all_ends, times_s=all_ends / cutter.rate_hz, warnings=warnings)


def _fault_warnings(cutter: Cutter) -> list[str]:
    if not cutter.faults:
        return []
    from host_sdk.gait import advice

    return [f"While windows were passed over: {advice(fault)}" for fault in cutter.faults]
