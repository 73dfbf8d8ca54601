"""The whole path without hardware: start a virtual unit, flash it, record, sync and report."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from boards.budgets import BUDGETS
from firmware_tools.flashing import check_budget, flash_model_blocking
from firmware_tools.model_image import build_image
from firmware_tools.virtual import KINDS, VirtualUnit
from gaitbelt import terminal
from gaitbelt.file_options import add_file_options
from gaitbelt.replays import open_replay
from gaitbelt.report import render_report, save_report
from host_sdk import blocking
from host_sdk.errors import ModelError, UsageError
from host_sdk.model import Model, Verdict, classify, fit_recording, load_model
from host_sdk.paths import cache_folder
from host_sdk.recording import Recording
from host_sdk.session import Session
from host_sdk.status import Status
from host_sdk.store import Store, StoredSession
from host_sdk.store.private import FOLDER_MODE

_WALK_S = 60
_LONGEST_S = 86400
_UNSEEN_PERSON = 100_001  # far outside the seeds that limp-side was trained on
_SIMULATED_LABEL = "simulated left limp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recording", type=Path, metavar="FILE", help="replay this instead of a simulated limp"
    )
    parser.add_argument(
        "--model", help="a path or a name (default: limp-side, or parkinson-screen for a recording)"
    )
    parser.add_argument("--kind", choices=KINDS, default=KINDS[0], help="which virtual unit")
    parser.add_argument(
        "--store", type=Path, metavar="DIR", help="where the session and report go (default: cache)"
    )
    add_file_options(parser)
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    model = load_model(args.model or ("parkinson-screen" if args.recording else "limp-side"))
    if args.recording:
        [recording] = open_replay(args.recording, args, model)
    else:
        recording = fit_recording(model.described.front_end, _simulated_limp())
    if recording.duration_s >= _LONGEST_S:
        raise UsageError("The demo replays less than a day. Use `gaitbelt classify` for this file.")
    store = Store(args.store or cache_folder("demo"))
    stored, status = _wear(model, recording, store, args)

    session = store.read(stored)
    assert session.predictions is not None, "the model was flashed before recording began"
    verdict = _verdict(model, session.recording, session.predictions.verdict())
    found: dict[str, Any] = {
        "model": status.model,
        "simulated": not args.recording,
        "session": stored.id,
        "path": stored.path,
        "samples": stored.samples,
        "windows": verdict.windows,
        "label": verdict.label,
        "reason": verdict.reason,
        "probabilities": verdict.probabilities,
        "kernel": status.kernel,
        "stored_bytes": stored.path.stat().st_size,
        "report": _write_report(store, session, model),
    }
    if args.kind == "cortex-m4":
        instructions = status.diagnostics["replay_instructions"]
        found["instructions_per_second"] = round(instructions / stored.duration_s)
        found["peak_heap_bytes"] = status.diagnostics["peak_heap_bytes"]
    if args.json:
        terminal.print_json(found)
    else:
        _print_findings(found, verdict, recording)


def _simulated_limp() -> Recording:
    from quantize.simulator import make_person, simulate_walk

    return simulate_walk(make_person(_UNSEEN_PERSON), "left_limp", _WALK_S, 0, severity=0.8)


def _wear(
    model: Model, recording: Recording, store: Store, args: argparse.Namespace
) -> tuple[StoredSession, Status]:
    def say(step: str) -> None:
        print(terminal.printable(step), file=sys.stderr, flush=True)

    board = _smallest_board(model, args.kind)
    source = args.recording.name if args.recording else f"a {_SIMULATED_LABEL}"
    with (
        tempfile.TemporaryDirectory(prefix="gaitbelt-") as state,
        VirtualUnit(args.kind, state, replay=recording, speed=0, board=board) as virtual,
        blocking.connect(virtual.port, timeout_s=30) as unit,
        terminal.progress_bars() as progress,
    ):
        say(f"Started a virtual {args.kind} unit on {virtual.port}.")
        say(f"Flashed {flash_model_blocking(model, unit, progress=progress).model}.")
        label = "replayed by the demo" if args.recording else _SIMULATED_LABEL
        unit.change_settings(rollover_s=_LONGEST_S)
        unit.start_recording(subject="demo", label=label)
        unit.wait_for_samples(len(recording), progress)
        unit.stop_recording()
        say(f"Recorded {terminal.duration(recording.duration_s)} of {source}.")
        status = unit.status(diagnostics=True)
        stored = unit.sync(store, progress)
    if status.crash or not status.model:
        raise ModelError(f"The model stopped on the unit ({status.crash}). Try a smaller one.")
    say(f"Synced it into {store.folder}.")
    return stored[-1], status


def _smallest_board(model: Model, kind: str) -> str:
    boards = [name for name in BUDGETS if kind == "python" or BUDGETS[name]["engine"] == "plan"]
    for name in boards[:-1]:
        budget = BUDGETS[name]
        try:
            image = build_image(model, budget["engine"])
            check_budget(model, image, name, budget["ram_bytes"], budget["flash_bytes"])
        except ModelError:
            continue
        return name
    return boards[-1]


def _verdict(model: Model, recording: Recording, on_unit: Verdict) -> Verdict:
    """The unit's, unless the host finds the input unlike the training data, which a unit can't."""
    on_host = classify(model, recording)
    return on_host if on_host.reason == "unfamiliar_input" else on_unit


def _write_report(store: Store, session: Session, model: Model) -> Path:
    path = store.folder / "reports" / f"{session.id}.html"
    path.parent.mkdir(FOLDER_MODE, exist_ok=True)
    save_report(render_report([session], model=model), path)
    return path


def _print_findings(found: dict[str, Any], verdict: Verdict, recording: Recording) -> None:
    walk = "simulated walk" if found["simulated"] else "walk"
    print()
    if verdict.reason:
        print(f"Unsure about this {walk}. {verdict.explanation}")
    else:
        resembled = terminal.printable(verdict.label)
        print(f"Over {verdict.windows} windows, this {walk} most resembles: {resembled}")
    terminal.print_probabilities(verdict.probabilities)
    print()
    ratio = 2 * recording.samples.size / found["stored_bytes"]
    fields = {
        "samples": f"{found['samples']:,} of {len(recording.channels)} channels",
        "stored": f"{found['stored_bytes']:,} bytes, {ratio:.1f} times less than 16-bit samples",
        "kernel": found["kernel"],
    }
    if "peak_heap_bytes" in found:
        fields["emulated cost"] = f"{found['instructions_per_second']:,} instructions a second"
        fields["peak heap"] = f"{found['peak_heap_bytes']:,} bytes"
    terminal.print_fields(fields)
    print(f"\nReport: {found['report']}\nThis is a research tool, not a diagnosis.")
