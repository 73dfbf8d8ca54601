"""Runs many plans through the engine in one go, on any kind of unit."""

import atexit
import os
import re
import shutil
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from firmware_tools.kernel_build import copy_sources
from firmware_tools.virtual.interpreter import run_script
from tests.support.needs import need_kind, need_module, need_program

# Each kind of unit with each kernel that it can have.
UNITS = (
    ("python", "portable"),
    ("micropython", "native"),
    ("micropython", "portable"),
    ("cortex-m4", "native"),
    ("cortex-m4", "portable"),
)

_SCRIPT = """
import struct
from edge.engine import KERNEL, Engine

def number(file):
    return struct.unpack("<i", file.read(4))[0]

with open("jobs", "rb") as jobs, open("outputs", "wb") as outputs:
    for _ in range(number(jobs)):
        plan = bytearray(number(jobs))
        jobs.readinto(plan)
        engine = Engine(plan)
        for _ in range(number(jobs)):
            continues = number(jobs)
            for view in engine.inputs:
                jobs.readinto(view)
            engine.begin(continues)
            while not engine.step():
                pass
            outputs.write(engine.output)
print(KERNEL)
"""


def _encoded(jobs):
    """A job is a plan's bytes, an array for each input, and whether each window continues."""
    parts = [struct.pack("<i", len(jobs))]
    for plan, inputs, continues in jobs:
        parts += [struct.pack("<i", len(plan)), plan, struct.pack("<i", len(continues))]
        for index, flag in enumerate(continues):
            parts += [struct.pack("<i", flag), *(array[index].tobytes() for array in inputs)]
    return b"".join(parts)


@cache
def _sanitized_kernel():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    copy_sources(folder)
    sources = [path for path in folder.glob("*.c") if path.name != "module.c"]
    sources.append(Path(__file__).with_name("kernel_harness.c"))
    options = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    subprocess.run([need_program("gcc"), *options, f"-I{folder}", *sources], cwd=folder, check=True)
    return folder / "a.out"


def run_sanitized(jobs):
    """As `run_jobs`, on the C kernel under AddressSanitizer and UBSan, in very short slices."""
    done = subprocess.run([_sanitized_kernel()], input=_encoded(jobs), capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    return np.frombuffer(done.stdout, np.int8)


def run_jobs(kind, kernel, jobs, folder, bundled=True):
    """The outputs of all windows of all jobs, end to end.

    Without `bundled`, the native kernel is the one in `folder`.
    """
    need_kind(kind)
    (folder / "jobs").write_bytes(_encoded(jobs))
    printed = run_script(
        kind, _SCRIPT, folder, heap_bytes=4 << 20, native=bundled and kernel == "native"
    )
    assert printed.split() == [kernel]
    return np.fromfile(folder / "outputs", np.int8)


def wrong_cases(outputs, expected):
    """The names of the cases, in order, whose expected outputs are not the next of `outputs`."""
    sizes = [values.size for values in expected.values()]
    assert len(outputs) == sum(sizes)
    parts = np.split(outputs, np.cumsum(sizes)[:-1])
    pairs = zip(expected.items(), parts, strict=True)
    return [name for (name, values), part in pairs if not np.array_equal(values.ravel(), part)]


def tflite_micro_arena(content):
    """The bytes of its arena that TFLite Micro says it uses for a model."""
    runtime = need_module("tflite_micro").runtime
    interpreter = runtime.Interpreter.from_bytes(content, arena_size=16 << 20)
    with tempfile.TemporaryFile() as report:
        # Its C++ prints the figure, and nothing returns it.
        standard_error = os.dup(2)
        os.dup2(report.fileno(), 2)
        try:
            interpreter.print_allocations()
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        report.seek(0)
        return int(re.search(rb"Arena allocation total (\d+)", report.read())[1])
