"""Write a recording or a stored session as CSV, Parquet, EDF+ or WFDB, or its days as FHIR."""

import argparse
import math
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from gaitbelt.file_options import add_file_options, file_options, read_file_chunks
from gaitbelt.terminal import add_json_option, print_fields, print_json, progress_bars, warn
from host_sdk.errors import UsageError
from host_sdk.files.editing import anonymised, between
from host_sdk.files.stream import as_stream
from host_sdk.files.writers import SUFFIXES, chosen_format, files_of, write_recording, write_whole
from host_sdk.recording import Recording
from host_sdk.store import Store

_RANDOM_SHIFT_DAYS = range(-365, -29)
_QUIET_SAMPLES = 10**6  # a shorter session is written before a progress bar could be seen


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="FILE", help="a recording; FHIR takes several of one person")
    add("output", type=Path, metavar="OUTPUT", help=f"ends in {', '.join(SUFFIXES.values())}")
    add("--store", type=Path, metavar="DIR", help="FILE is the id of a session in this store")
    add("--format", choices=SUFFIXES, help="where OUTPUT's ending doesn't show it")
    add("--from", dest="from_s", type=float, default=0, metavar="S", help="start at this second")
    add("--to", dest="to_s", type=float, default=math.inf, metavar="S", help="stop at this second")
    add("--subject", metavar="ID", help="name the subject; with --anonymise, a pseudonym")
    add("--anonymise", "--anonymize", action="store_true", help="drop the subject and shift dates")
    add("--shift-days", type=int, metavar="N", help="anonymise with this shift, not a random one")
    add("--no-labels", action="store_true", help="leave the labels out")
    add("--height", type=float, metavar="METRES", help="the wearer's, for FHIR's stride length")
    add("--force", action="store_true", help="replace OUTPUT if it exists")
    add_json_option(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    format = chosen_format(args.output, args.format)
    if len(args.sources) > 1 and format != "fhir":
        raise UsageError("Export one recording at a time. --with adds files of the same recording.")
    files = files_of(args.output, format)
    _check_output(files, args)
    if args.anonymise and args.shift_days is None:
        args.shift_days = secrets.choice(_RANDOM_SHIFT_DAYS)
    totals: Counter[str] = Counter()
    subjects: set[str] = set()
    recordings = [_edited(_read(source, args), args, totals, subjects) for source in args.sources]
    if format == "fhir":
        from host_sdk.files.writers.fhir import write_days

        write_whole(files, lambda path: write_days(map(as_stream, recordings), path, args.height))
    else:
        files = write_recording(recordings[0], args.output, format)
    if args.shift_days and totals["labels"] and format != "fhir":
        warn("Labels are kept as typed and may name people or dates. --no-labels leaves them out.")
    result = {"format": format, "files": files, "samples": totals["samples"]}
    if args.json:
        print_json(result | {"shift_days": args.shift_days})
        return
    shift = args.shift_days and f"by {args.shift_days} days; --shift-days repeats that"
    print_fields(result | {"files": ", ".join(map(str, files)), "dates shifted": shift})


def _check_output(files: list[Path], args: argparse.Namespace) -> None:
    named = [*args.sources, *args.with_files, args.label_table]
    inputs = [Path(path) for path in named if path and Path(path).exists()]
    for file in filter(Path.exists, files):
        is_stored = args.store and args.store.resolve() in file.resolve().parents
        if is_stored or any(file.samefile(path) or file.parent.samefile(path) for path in inputs):
            raise UsageError(f"{file} is among what is read. Choose another name for the export.")
        if not args.force:
            raise UsageError(f"{file} exists. Choose another name, or replace it with --force.")


def _read(source: str, args: argparse.Namespace) -> Iterator[Recording]:
    if args.store is None:
        yield from read_file_chunks(source, args)
        return
    if file_options(args) or args.with_files:
        raise UsageError("A stored session is exported as it is. Leave out the options for files.")
    store = Store(args.store, create=False)
    session, done = store.session(source), 0
    with progress_bars() as progress:
        for chunk in store.chunks(session.id):
            for warning in chunk.warnings:
                warn(warning)
            yield chunk
            done += len(chunk)
            if session.samples > _QUIET_SAMPLES:
                progress(f"Reading {session.id}", done, session.samples)


def _edited(
    chunks: Iterable[Recording], args: argparse.Namespace, totals: Counter[str], subjects: set[str]
) -> Iterator[Recording]:
    for chunk in between(chunks, args.from_s, args.to_s):
        subjects |= {chunk.subject} if chunk.subject else set()
        if len(subjects) > 1:
            raise UsageError(f"These are of {' and '.join(sorted(subjects))}. Export one person.")
        if args.no_labels:
            chunk = replace(chunk, labels=())
        totals.update(samples=len(chunk), labels=len(chunk.labels))
        if args.shift_days is None:
            yield replace(chunk, subject=args.subject or chunk.subject)
        else:
            yield anonymised(chunk, args.shift_days, args.subject)
