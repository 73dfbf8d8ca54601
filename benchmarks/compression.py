"""Measures the codec: python -m benchmarks.compression [gaitpdb] [others] [unit] [host]

Ratios print as table rows: data, recordings, the codec, its range, zlib, xz of differences.
"""

import argparse
import lzma
import tempfile
import time
import tracemalloc
import zlib
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.channels import MISSING
from edge.codec import Encoder
from firmware_tools.virtual.interpreter import run_script
from host_sdk.decoder import decode_blocks
from host_sdk.files import read_recording
from host_sdk.paths import data_folder
from quantize.simulator import make_person, simulate_walk

BLOCK_FRAMES = 150
FRAMING_BYTES = 12  # what the session log adds to a payload
RATE_HZ = 100
BLOCKS_A_DAY = 16 * 3600 * RATE_HZ // BLOCK_FRAMES
BLOCKS_A_CALL = 512
SOURCES = ("edge/__init__.py", "edge/channels.py", "edge/compat.py", "edge/codec")

Counts = NDArray[np.int16]

ON_THE_UNIT = """
import emulator, gc
from array import array
import edge.channels, edge.compat
frames = array("h", bytearray(2 * {channels} * {frames}))
out = bytearray(4 * len(frames))
specs = [None] * {channels}
gc.collect()
before = gc.mem_alloc()
from edge.channels import MISSING
from edge.codec import Encoder
encoder = Encoder(specs, {frames})
gc.collect()
print(gc.mem_alloc() - before)
with open("frames", "rb") as file:
    while file.readinto(frames):
        start = emulator.instructions()
        encoder.encode(frames, {frames}, out, 0)
        print(emulator.instructions() - start)
"""


def gaitpdb_walks(fitted: bool) -> list[Path]:
    """The walks of the people whom the tables were fitted on, or of all the others."""
    paths = sorted((data_folder() / "gaitpdb").glob("??[CP][ot][0-9][0-9]_*.txt"))
    if not paths:
        raise SystemExit(f"gaitpdb is not in {data_folder()}; see docs/development.md.")
    return [path for path in paths if (int(path.name[4:6]) % 3 == 0) == fitted]


def simulated_walks() -> Iterator[Counts]:
    for seed in range(8):
        yield simulate_walk(make_person(seed), "normal", 30, seed).counts()


def encode(counts: Counts, block_frames: int = BLOCK_FRAMES) -> list[bytes]:
    encoder = Encoder(_specs(counts), block_frames)
    out = bytearray(encoder.max_bytes)
    blocks = (counts[at : at + block_frames] for at in range(0, len(counts), block_frames))
    return [
        bytes(out[: encoder.encode(array("h", block.tobytes()), len(block), out, 0)])
        for block in blocks
    ]


def print_ratios(name: str, walks: Iterable[Counts], block_frames: int = BLOCK_FRAMES) -> None:
    sizes: Counter[str] = Counter()
    ratios = []
    for counts in walks:
        payloads = encode(counts, block_frames)
        if not np.array_equal(np.concatenate(decode_blocks(payloads, _specs(counts))), counts):
            raise SystemExit(f"A recording of {name} did not decode to what was encoded.")
        stored = sum(len(payload) + FRAMING_BYTES for payload in payloads)
        differences = np.diff(counts, axis=0, prepend=np.int16(0)).T.tobytes()
        sizes.update(
            raw=counts.nbytes,
            codec=stored,
            zlib=len(zlib.compress(counts.tobytes())),
            xz=len(lzma.compress(differences)),
        )
        ratios.append(counts.nbytes / stored)
    codec, zipped, xz = (sizes["raw"] / sizes[method] for method in ("codec", "zlib", "xz"))
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(f"| {name} | {len(ratios)} | {codec:.2f} | {spread} | {zipped:.2f} | {xz:.2f} |")


def gaitpdb() -> None:
    unseen = gaitpdb_walks(fitted=False)
    print_ratios(f"gaitpdb, {len({path.name[:6] for path in unseen})} unseen people", _read(unseen))
    for frames in (50, 100, 150, 200):
        print_ratios(f"every 20th of those, {frames} frames", _read(unseen[::20]), frames)


def others() -> None:
    for site in ("lb", "lf"):
        trials = sorted((data_folder() / "voisard").glob(f"*_{site}.txt"))
        imus = [counts[:, :6] for counts in _read(trials)]
        print_ratios(f"voisard _{site}", imus)
        print_ratios("without lost frames", (imu[imu[:, 0] != MISSING] for imu in imus))
    print_ratios("gaitndd", _read(sorted((data_folder() / "gaitndd").glob("*.hea"))[::8]))
    simulated = list(simulated_walks())
    print_ratios("simulated insoles", (counts[:, :16] for counts in simulated))
    print_ratios("simulated insoles and waist IMU", simulated)
    grids = simulate_walk(make_person(0), "normal", 5, 0, ("grids",), rate_hz=25).counts()
    print_ratios("simulated grids, 25 Hz, 11 frames", [grids], 11)


def unit() -> None:
    """Instructions and heap on the emulated Cortex-M4."""
    noise = np.random.default_rng(0).integers(-32768, 32768, (1500, 22), np.int16)
    for name, counts in {
        "gaitpdb insoles, simulated IMU": _mixed_walk(),
        "simulated insoles and IMU": next(simulated_walks()),
        "full-scale noise": noise,
        "full-scale noise on a grid": noise & -64,
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "frames").write_bytes(counts.tobytes())
            script = ON_THE_UNIT.format(channels=counts.shape[1], frames=BLOCK_FRAMES)
            printed = run_script("cortex-m4", script, Path(folder), sources=SOURCES)
        heap, *blocks = map(int, printed.split())
        print(
            f"{name}: {np.mean(blocks) * RATE_HZ / BLOCK_FRAMES / 1e6:.2f} M instructions a second,"
            f" {max(blocks) / 1e6:.2f} M in the slowest block, {heap} bytes of heap"
        )


def host() -> None:
    """CPU time under CPython."""
    counts = _mixed_walk()
    specs = _specs(counts)
    started = time.process_time()
    payloads = encode(counts)
    print(f"encode a block: {(time.process_time() - started) / len(payloads) * 1000:.0f} ms")

    started = time.process_time()
    for payload in payloads:
        decode_blocks([payload], specs)
    print(f"decode a block: {(time.process_time() - started) / len(payloads) * 1000:.0f} ms")

    batch = [payloads[index % len(payloads)] for index in range(BLOCKS_A_CALL)]
    started = time.process_time()
    for _ in range(BLOCKS_A_DAY // BLOCKS_A_CALL):
        decode_blocks(batch, specs)
    print(f"decode 16 hours: {time.process_time() - started:.0f} s")
    tracemalloc.start()
    decode_blocks(batch, specs)
    print(f"peak memory of a call: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def _mixed_walk() -> Counts:
    simulated = next(simulated_walks())
    insoles = next(_read(gaitpdb_walks(fitted=False)))
    return np.hstack([insoles[3000 : 3000 + len(simulated)], simulated[:, 16:]])


def _read(paths: Iterable[Path]) -> Iterator[Counts]:
    return (read_recording(path).counts() for path in paths)


def _specs(counts: Counts) -> list[tuple[str, str, int, int]]:
    return [("", "", 1, 1)] * counts.shape[1]


if __name__ == "__main__":
    parts = {"gaitpdb": gaitpdb, "others": others, "unit": unit, "host": host}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="all by default")
    for part in parser.parse_args().parts or parts:
        parts.get(part, lambda: parser.error(f"choose from {', '.join(parts)}"))()
