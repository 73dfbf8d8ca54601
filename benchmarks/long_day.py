"""Records a simulated day as one session on the MicroPython unit, syncs it, and watches memory."""

import argparse
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from firmware_tools.flashing import flash_model_blocking
from firmware_tools.virtual import VirtualUnit
from gaitbelt import terminal
from host_sdk import Recording, Store, blocking
from quantize.simulator import make_person, simulate_day

# The peak of a process of its own, which Linux keeps as VmHWM.
_SYNC = """
import sys
from pathlib import Path
from gaitbelt.cli import main
main(["sync", "--port", sys.argv[1], "--store", sys.argv[2]])
print(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


class Checksum:
    value = 0

    def of(self, pieces: Iterable[Recording]) -> Iterator[Recording]:
        for piece in pieces:
            self.value = zlib.crc32(piece.counts().tobytes(), self.value)
            yield piece


def measure(hours: float, folder: Path) -> list[object]:
    played, synced = Checksum(), Checksum()
    day = played.of(simulate_day(make_person(1), "normal", hours * 3600, 0))
    with (
        VirtualUnit("micropython", folder / "unit", replay=day, speed=0) as virtual,
        terminal.progress_bars() as progress,
    ):
        with blocking.connect(virtual.port, timeout_s=60) as unit:
            flash_model_blocking("parkinson-screen", unit)
            unit.change_settings(rollover_s=86400)
            unit.start_recording()
            unit.wait_for_samples(virtual.replay_samples, progress)
            unit.stop_recording()
            live_heap = unit.status(diagnostics=True).diagnostics["heap_bytes"]
        command = [sys.executable, "-c", _SYNC, virtual.port, str(folder / "store")]
        peak_kib = int(subprocess.check_output(command).split()[-1])
        with blocking.connect(virtual.port) as unit:
            status = unit.status()
    store = Store(folder / "store")
    [stored] = store.sessions()
    samples = sum(map(len, synced.of(store.chunks(stored))))
    return [
        f"{hours:g}",
        f"{samples:,}",
        "yes" if played.value == synced.value else "NO",
        f"{stored.path.stat().st_size / 1e6:.1f} MB",
        f"{live_heap:,}",
        status.boot - 1,
        f"{peak_kib / 1024:.0f} MiB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[2, 16])
    rows = []
    for hours in parser.parse_args().hours:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(hours, Path(folder)))
    header = (
        "hours",
        "samples",
        "equal",
        "log",
        "unit's heap at the end",
        "restarts",
        "host's peak",
    )
    terminal.print_table(header, rows)


if __name__ == "__main__":
    main()
