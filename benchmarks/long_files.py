"""CPU time and peak memory to write and to read back long recordings, in each format.

python benchmarks/long_files.py [HOURS ...]
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from host_sdk.files import read_chunks, write_recording
from host_sdk.recording import Recording
from quantize.simulator import make_person, simulate_walk

SUFFIXES = ("csv", "parquet", "edf", "hea")


def main(hours: list[float]) -> None:
    print("| format | hours | size (MB) | write (s) | write (MB) | read (s) | read (MB) |")
    print("|---|---|---|---|---|---|---|")
    for suffix in SUFFIXES:
        for length in hours:
            with tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder, f"long.{suffix}"))
                # A process each, so that each has a peak of its own.
                costs = [
                    subprocess.check_output([sys.executable, __file__, job, path, str(length)])
                    for job in ("write", "read")
                ]
                size = sum(file.stat().st_size for file in Path(folder).iterdir())
            cells = [suffix, f"{length:g}", f"{size / 1e6:.0f}", *b" ".join(costs).decode().split()]
            print(f"| {' | '.join(cells)} |", flush=True)


def measure(job: str, path: str, hours: float) -> None:
    minutes = round(hours * 60)
    if job == "write":
        walk = simulate_walk(make_person(0), "normal", 60, 0)
        specs = [channel.spec for channel in walk.channels]
        write_recording([Recording.from_counts(100, specs, walk.counts())] * minutes, path)
    elif sum(map(len, read_chunks(path))) != minutes * 6000:
        sys.exit("Samples were lost.")
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{usage.ru_utime + usage.ru_stime:.1f} {peak_bytes / 1e6:.0f}")


if __name__ == "__main__":
    if sys.argv[1:2] in (["write"], ["read"]):
        measure(sys.argv[1], sys.argv[2], float(sys.argv[3]))
    else:
        main([float(hours) for hours in sys.argv[1:]] or [2, 8])
