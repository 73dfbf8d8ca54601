"""Changes made to a recording's chunks on their way to an export."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

from host_sdk.errors import UsageError
from host_sdk.files.stream import labels_within
from host_sdk.recording import Recording

_MOST_DAYS = 3650
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?\.?"
)
# A true date in a label would give the shift away.
_DATE = re.compile(
    r"(?<!\d)(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d)|20\d\d[01]\d[0-3]\d"
    rf"|(?:{_DAY}[ -]{_MONTH}|\b{_MONTH} {_DAY})(?:,?[ -]\d{{4}})?(?![a-z]))(?!\d)",
    re.I,
)


def anonymised(recording: Recording, shift_days: int, pseudonym: str | None = None) -> Recording:
    """Without its subject, and moved by whole days, so that the time of day keeps its meaning."""
    if not 0 < abs(shift_days) <= _MOST_DAYS:
        raise UsageError(f"Shift the dates by 1 to {_MOST_DAYS} days, forwards or back.")
    labels = tuple(replace(x, text=_DATE.sub("[date]", x.text)) for x in recording.labels)
    if recording.subject:
        mention = _mention(recording.subject)
        stand_in = pseudonym or "subject"
        labels = tuple(replace(x, text=mention.sub(lambda _: stand_in, x.text)) for x in labels)
    start_time = recording.start_time and recording.start_time + timedelta(days=shift_days)
    return replace(recording, labels=labels, subject=pseudonym, start_time=start_time, details={})


def _mention(subject: str) -> re.Pattern[str]:
    """The subject however its parts are joined, and each part of a name such as Ann Lee."""
    parts = re.findall(r"[^\W\d_]+|\d+", subject)
    spellings = [re.escape(subject), r"[\W_]{0,2}".join(parts)]
    if all(map(str.isalpha, parts)):
        spellings += [part for part in parts if len(part) > 2]
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(filter(None, spellings))})(?![^\W_])", re.I)


def between(chunks: Iterable[Recording], from_s: float, to_s: float) -> Iterator[Recording]:
    """The part from `from_s` up to `to_s`, counted from the first sample."""
    if not (0 <= from_s < to_s):
        raise UsageError(f"There is nothing from {from_s:g} s to {to_s:g} s. Give a later end.")
    position, is_empty = 0, True
    for chunk in chunks:
        first = max(round(from_s * chunk.rate_hz) - position, 0)
        stop = len(chunk) if math.isinf(to_s) else round(to_s * chunk.rate_hz) - position
        samples = chunk.samples[first:stop]
        position += len(chunk)
        if len(samples):
            is_empty = False
            skipped = timedelta(seconds=first / chunk.rate_hz)
            yield replace(
                chunk,
                samples=samples,
                labels=labels_within(chunk.labels, first, len(samples), stop >= len(chunk)),
                start_time=chunk.start_time and chunk.start_time + skipped,
            )
        if position >= to_s * chunk.rate_hz - 0.5:
            break
    if is_empty:
        raise UsageError(f"The recording has no sample from {from_s:g} s on. Start earlier.")
