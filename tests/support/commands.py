"""Runs the command line as a user's shell does."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path


def command_line(*words):
    program, *arguments = map(str, words)
    return [str(Path(sys.executable).with_name(program)), *arguments]


def run(*words):
    return subprocess.run(command_line(*words), capture_output=True, text=True, input="")


def succeed(*words):
    done = run(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def json_of(*words):
    return json.loads(succeed(*words, "--json"))


@contextlib.contextmanager
def served(*options):
    """`gaitbelt unit serve`, as its process and its port. It ends as by `kill -9`."""
    words = command_line("gaitbelt", "unit", "serve", *options)
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as unit:
        try:
            yield unit, unit.stdout.readline().strip()
        finally:
            unit.kill()
