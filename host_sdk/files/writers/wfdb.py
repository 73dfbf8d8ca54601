"""A WFDB record: a header, one signal file, and the labels as annotations."""

import math
import re
from pathlib import Path

import numpy as np

from host_sdk.errors import UsageError
from host_sdk.files.own_formats import NOTE_KEY, make_note
from host_sdk.files.stream import Stream
from host_sdk.files.writers.spool import Spool

_NOTE_WIDTH = 200  # the WFDB C library reads lines of up to 255 characters
_MOST_TEXT = 250
_FINE_DIGITS = 9  # what 32 bits hold


def write(stream: Stream, path: Path) -> None:
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise UsageError(
            f"{path.stem!r} can't name a WFDB record. Use only letters, digits, - and _."
        )
    spool = Spool(stream, path)
    bits = 16 if spool.is_counts.all() else 32
    peaks = np.maximum(np.maximum(-spool.least, spool.greatest), 1e-6)
    gains = [
        float(1 / channel.step)
        if is_counts
        else 10.0 ** (_FINE_DIGITS - math.ceil(math.log10(peak)))
        for channel, is_counts, peak in zip(stream.channels, spool.is_counts, peaks, strict=True)
    ]
    first, sums = None, np.zeros(len(gains), np.int64)
    signal_file = path.with_suffix(".dat")
    with signal_file.open("wb") as file:
        for block in spool.blocks():
            digital = np.nan_to_num(np.rint(block * gains), nan=-(2 ** (bits - 1))).astype(np.int64)
            file.write(digital.astype(f"<i{bits // 8}").tobytes())
            first = digital[0] if first is None else first
            sums += digital.sum(axis=0)
    assert first is not None
    rate = np.format_float_positional(stream.rate_hz, trim="-")
    lines = [f"{path.stem} {len(gains)} {rate} {spool.length}{_start(stream)}"]
    for channel, gain, value, total in zip(stream.channels, gains, first, sums, strict=True):
        unit = re.sub(r"[^\w^/%-]", "", channel.unit, flags=re.ASCII) or "NU"
        scale = f"{np.format_float_positional(gain, trim='-')}(0)/{unit}"
        checksum = (int(total) + 2**15) % 2**16 - 2**15
        lines.append(
            f"{signal_file.name} {bits} {scale} {bits} 0 {value} {checksum} 0 {channel.name}"
        )
    # Readers trim spaces and # from a comment's ends.
    note = make_note(stream, spool.length).replace(" ", r"\u0020").replace("#", r"\u0023")
    lines += [
        f"# {NOTE_KEY} {note[at : at + _NOTE_WIDTH]}" for at in range(0, len(note), _NOTE_WIDTH)
    ]
    path.write_bytes("\n".join([*lines, ""]).encode("ascii", "replace"))
    if stream.labels:
        _write_annotations(stream, path)


def _start(stream: Stream) -> str:
    return f" {stream.start_time:%H:%M:%S.%f %d/%m/%Y}" if stream.start_time else ""


def _write_annotations(stream: Stream, path: Path) -> None:
    """A span opens with "(text" and closes with "text)", as episodes do on PhysioNet."""
    import wfdb

    notes = []
    for label in stream.labels:
        text = "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in label.text)[:_MOST_TEXT]
        if label.start == label.stop:
            notes.append((label.start, text))
        else:
            notes += [(label.start, f"({text}"), (label.stop, f"{text})")]
    notes.sort(key=lambda note: (note[0], note[1].startswith("(")))
    samples, texts = zip(*notes, strict=True)
    # A comment at sample 0 would be taken for a definition of the file's own codes.
    symbols = ['"' if sample else "+" for sample in samples]
    wfdb.wrann(
        path.stem, "lab", np.array(samples), symbols, aux_note=[*texts], write_dir=str(path.parent)
    )
