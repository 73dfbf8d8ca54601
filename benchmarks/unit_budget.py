"""What a second of wear costs on the emulated Cortex-M4, with and without a sync going on."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from firmware_tools.virtual.interpreter import BOARD_HEAP_BYTES
from gaitbelt import terminal
from host_sdk import Recording, blocking, read_session
from host_sdk.files import read_recording
from host_sdk.paths import data_folder
from quantize.simulator import make_person, simulate_walk


def walks() -> dict[str, Recording]:
    simulated = simulate_walk(make_person(1), "normal", 120, 0)
    found = {"simulated insoles and waist": simulated}
    path = data_folder() / "gaitpdb" / "GaPt03_01.txt"
    if path.exists():
        samples = np.hstack([read_recording(path).samples[:12000], simulated.samples[:, 16:]])
        found["real insoles, simulated waist"] = replace(simulated, samples=samples)
    return found


def measure(recording: Recording, model: str, folder: Path) -> list[object]:
    with (
        VirtualUnit("cortex-m4", folder / "unit", replay=recording, speed=0) as virtual,
        blocking.connect(virtual.port, timeout_s=60) as unit,
    ):
        flash_model_blocking(model, unit)
        unit.start_recording()
        unit.wait_for_samples(len(recording))
        unit.stop_recording()
        instructions = unit.status(diagnostics=True).diagnostics["replay_instructions"]
        unit.start_recording()
        [quiet] = unit.sync(folder / "store")
        unit.stop_recording()
        [busy] = unit.sync(folder / "store")
        heap = unit.status(diagnostics=True).diagnostics["peak_heap_bytes"]
    predictions = read_session(quiet.path).predictions
    lost = sum(stop - start for start, stop in read_session(busy.path).gaps)
    return [
        len(predictions or ()),
        f"{instructions / recording.duration_s / 1e6:.2f} M",
        f"{heap:,} of {BOARD_HEAP_BYTES:,}",
        f"{lost} of {busy.samples}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="parkinson-screen")
    model = parser.parse_args().model
    rows = []
    for name, recording in walks().items():
        with tempfile.TemporaryDirectory() as folder:
            rows.append([name, *measure(recording, model, Path(folder))])
    header = ("walk", "windows", "instructions a second", "peak heap", "samples lost in a sync")
    terminal.print_table(header, rows)


if __name__ == "__main__":
    main()
