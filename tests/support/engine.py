"""Runs many plans through the engine in one go, on any kind of unit."""

import os
import re
import struct
import tempfile

import numpy as np

from firmware_tools.virtual.interpreter import run_script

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


def write_jobs(path, jobs):
    """A job is a plan's bytes, an array for each input, and whether each window continues."""
    parts = [struct.pack("<i", len(jobs))]
    for plan, inputs, continues in jobs:
        parts += [struct.pack("<i", len(plan)), plan, struct.pack("<i", len(continues))]
        for index, flag in enumerate(continues):
            parts += [struct.pack("<i", flag), *(array[index].tobytes() for array in inputs)]
    path.write_bytes(b"".join(parts))


def run_jobs(kind, kernel, jobs, folder):
    """The outputs of all windows of all jobs, end to end."""
    write_jobs(folder / "jobs", jobs)
    printed = run_script(kind, _SCRIPT, folder, 60, heap_bytes=4 << 20, native=kernel == "native")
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
    from tflite_micro import runtime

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
