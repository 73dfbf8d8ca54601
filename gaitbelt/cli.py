"""The command line. A command's module is imported only when it runs, so `--help` is instant."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from edge import VERSION
from host_sdk.errors import GaitbeltError

_COMMANDS = {
    "demo": "start a virtual unit, flash it, record, sync and report",
    "app": "open the companion app in a browser",
    "doctor": "check this computer's ports, Bluetooth and optional parts",
    "scan": "find units on serial ports and over Bluetooth",
    "pair": "bond with a unit over Bluetooth",
    "status": "show what a unit is doing",
    "record": "start or stop recording",
    "label": "label a span or a moment of the running recording",
    "sync": "move a unit's sessions into a store",
    "calibrate": "zero the insoles and scale them to body weight",
    "settings": "show or change how a unit behaves on its own",
    "key": "make a signing key, or lock a unit to one",
    "firmware": "install or upgrade a board's firmware",
    "unit": "run a virtual unit",
    "sessions": "list, import, relabel and delete stored sessions",
    "inspect": "show what a recording holds",
    "gait": "measure strides, bouts and days",
    "classify": "run a model on recordings",
    "explain": "show which inputs a model's decision rests on",
    "report": "write a printable report",
    "export": "write a recording as CSV, Parquet, EDF+, WFDB or FHIR",
    "data": "download public data sets",
    "simulate": "write a simulated walk",
    "train": "train a model and quantize it to int8",
    "evaluate": "judge a recipe or a model on people it never saw",
    "quantize": "turn a Keras model into an int8 .tflite",
    "reproduce": "rerun a paper's experiments",
    "profile": "show a model's cost in instructions, RAM and flash",
}
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if arguments and arguments[0] in _COMMANDS:
        name = arguments[0]
        return _run(f"gaitbelt {name}", name, arguments[1:])
    parser = argparse.ArgumentParser(
        prog="gaitbelt",
        description="Measure and classify gait outside the lab. Start with `gaitbelt demo`.",
        epilog="`flash-model` installs a model. `gaitbelt COMMAND --help` explains a command.",
    )
    parser.add_argument("--version", action="version", version=f"gaitbelt {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(arguments)
    parser.print_help()
    return 0


def flash_model(argv: Sequence[str] | None = None) -> int:
    return _run("flash-model", "flash_model", list(sys.argv[1:] if argv is None else argv))


def _run(program: str, module_name: str, arguments: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may have letters that it can't show
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="warning: %(message)s", level=logging.CRITICAL)
    for ours in ("firmware_tools", "gaitbelt", "host_sdk", "quantize"):
        logging.getLogger(ours).setLevel(logging.WARNING)
    try:
        command = importlib.import_module(f"gaitbelt.commands.{module_name}")
        parser = argparse.ArgumentParser(prog=program, description=command.__doc__)
        command.add_arguments(parser)
        return command.run(parser.parse_args(arguments)) or 0
    except GaitbeltError as error:
        print(f"{program}: {error}", file=sys.stderr)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python from complaining at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        advice = "Check the path, its permissions and the free space."
        print(f"{program}: {where}{error.strerror or error}. {advice}", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"{program}: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    return 1
