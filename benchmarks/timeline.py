"""Times the app's timeline on a simulated day, stored as one session and as hourly ones.

A simulated hour is recorded over and over by the MicroPython unit with limp-side on it, so the
sessions hold steps and predictions. Times are the server's CPU time for a view, with its JSON.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from firmware_tools import VirtualUnit, flash_model_blocking
from gaitbelt import terminal
from gaitbelt.app import timeline
from gaitbelt.app.exchange import answer
from host_sdk import Recording, Store, blocking
from quantize import make_person, simulate_day

_HOUR_S = 3600
_ZOOMS_S = {"1 h": _HOUR_S, "10 min": 600, "10 s": 10}
_PLACES = 10


def record(pieces: list[Recording], store: Store) -> None:
    with (
        tempfile.TemporaryDirectory() as state,
        VirtualUnit("micropython", state, replay=pieces, speed=0) as virtual,
        blocking.connect(virtual.port, timeout_s=120) as unit,
        terminal.progress_bars() as progress,
    ):
        flash_model_blocking("limp-side", unit)
        unit.change_settings(rollover_s=86400)
        unit.start_recording(subject="simulated")
        unit.wait_for_samples(virtual.replay_samples, progress)
        unit.stop_recording()
        for log in Path(state).glob("sessions/*.gblog"):
            store.add_file(log)


def make_stores(folder: Path, hours: int) -> None:
    hour = list(simulate_day(make_person(0), "normal", _HOUR_S, 0, sitting_s=120))
    record(hour, Store(folder / "hourly"))
    for path in list(folder.glob("hourly/sessions/*")):
        for copy in range(1, hours):
            shutil.copy(path, path.with_name(f"{copy:02}{path.name}"))
    record(hour * hours, Store(folder / "whole"))


def measure(store: Store) -> list[str]:
    for cache in store.folder.glob("sessions/*.npz"):
        cache.unlink()
    entries = store.sessions()
    length_s, random = sum(entry.duration_s for entry in entries), np.random.default_rng(0)

    def view_ms(width_s: float) -> float:
        from_s, began = random.uniform(0, length_s - width_s), time.process_time()
        parts = timeline.lay_out(store.sessions())
        answer(timeline.view(store, parts, from_s, from_s + width_s, None))
        return 1000 * (time.process_time() - began)

    first_ms = view_ms(length_s)
    later_ms = [
        statistics.median(view_ms(min(width_s, length_s)) for _ in range(_PLACES))
        for width_s in (length_s, *_ZOOMS_S.values())
    ]
    cache_bytes = sum(cache.stat().st_size for cache in store.folder.glob("sessions/*.npz"))
    return [
        f"{len(entries)}",
        f"{sum(entry.samples for entry in entries):,}",
        f"{first_ms / 1000:.1f} s",
        *(f"{ms:.0f} ms" for ms in later_ms),
        f"{cache_bytes / 1e6:.1f} MB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=16)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="make or reuse the stores here")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        if not (folder / "whole").exists():
            make_stores(folder, args.hours)
        rows = [measure(Store(folder / name)) for name in ("whole", "hourly")]
    terminal.print_table(("sessions", "samples", "first", "whole day", *_ZOOMS_S, "cache"), rows)


if __name__ == "__main__":
    main()
