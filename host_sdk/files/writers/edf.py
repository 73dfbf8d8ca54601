"""EDF+, with labels as annotations. Written here because edfio holds a whole file in memory."""

import math
import re
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from pathlib import Path
from urllib.parse import quote

import numpy as np

from edge.channels import FULL_SCALE, MISSING
from host_sdk.errors import RecordingError
from host_sdk.files.own_formats import EDF_COUNTS, EDF_MISSING, EDF_VERSION
from host_sdk.files.stream import Stream
from host_sdk.files.writers.spool import Spool

_RECORD_BYTES = 61_440  # the most that the standard recommends
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_YEARS = range(1985, 2085)
_SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_SHORT = {"left": "L", "right": "R", "pressure": "p", "joint": "", "shoulder": "sh", "angle": "a"}

_Scale = tuple[str, str, int, int]  # physical, then digital, minimum and maximum


def write(stream: Stream, path: Path) -> None:
    if stream.start_time and stream.start_time.year not in _YEARS:
        raise RecordingError(
            f"EDF holds dates from {_YEARS[0]} to {_YEARS[-1]}, not {stream.start_time.year}."
            " Shift the date, or use another format."
        )
    spool = Spool(stream, path)
    width = len(stream.channels)
    per_record = max(min(round(stream.rate_hz), _RECORD_BYTES // (2 * width + 2)), 1)
    record_s = Decimal(_number(per_record / stream.rate_hz, ROUND_HALF_EVEN))
    records = math.ceil(spool.length / per_record)
    notes = _Annotations(stream, records, per_record, record_s)
    scales = [_scale(spool, place) for place in range(width)]
    gains, offsets = np.array(
        [_calibration(spool, place, scales[place]) for place in range(width)]
    ).T
    missing = np.array([scale[2] for scale in scales])
    with path.open("wb") as file:
        file.write(_file_header(stream, spool.length, records, record_s))
        file.write(_signal_headers(stream, spool, scales, per_record, notes.size))
        record = 0
        for block in spool.blocks(per_record):
            block = np.pad(block, ((0, -len(block) % per_record), (0, 0)), constant_values=np.nan)
            digital = np.clip(np.rint(block / gains + offsets), missing + 1, FULL_SCALE)
            digital = np.where(np.isnan(block), missing, digital).astype("<i2")
            for samples in digital.reshape(-1, per_record, width):
                file.write(samples.T.tobytes() + notes.of_record(record).ljust(notes.size, b"\0"))
                record += 1


def _number(value: float, rounding: str) -> str:
    """As near as eight characters come."""
    for places in range(6, -1, -1):
        if abs(value) < 1e8:
            rounded = Decimal(f"{value:.12g}").quantize(Decimal(10) ** -places, rounding) + 0
            if len(text := f"{rounded.normalize():f}") <= 8:
                return text
    raise RecordingError(f"EDF can't hold a value as large as {value:g}. Use another format.")


def _scale(spool: Spool, place: int) -> _Scale:
    """The digital minimum, just below the least value, is kept for missing samples."""
    least, greatest, step = spool.least[place], spool.greatest[place], spool.steps[place]
    if spool.is_counts[place]:
        low, high = round(least / step) - 1, round(greatest / step)
        return (
            _number(low * step, ROUND_HALF_EVEN),
            _number(high * step, ROUND_HALF_EVEN),
            low,
            high,
        )
    margin = max(greatest - least, 1e-3) / FULL_SCALE
    ends = _number(least - margin, ROUND_FLOOR), _number(greatest, ROUND_CEILING)
    return *ends, MISSING, FULL_SCALE


def _calibration(spool: Spool, place: int, scale: _Scale) -> tuple[float, float]:
    if spool.is_counts[place]:
        return spool.steps[place], 0
    gain = (float(scale[1]) - float(scale[0])) / (scale[3] - scale[2])
    return gain, scale[2] - float(scale[0]) / gain


def _fields(fields: Iterable[tuple[object, int]]) -> bytes:
    return b"".join(str(value).encode("ascii", "replace")[:n].ljust(n) for value, n in fields)


def _file_header(stream: Stream, samples: int, records: int, record_s: Decimal) -> bytes:
    start = stream.start_time
    code = quote(stream.subject, safe="") if stream.subject else "X"
    if len(code) > 74:
        raise RecordingError("The subject is too long for EDF. Shorten it, or use another format.")
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
    ours = f"gaitbelt-{EDF_VERSION} n={samples} hz={stream.rate_hz:.10g}"
    zone = f" tz={start:%z}" if start and start.tzinfo else ""
    signals = len(stream.channels) + 1
    return _fields(
        [
            (0, 8),
            (f"{'%58' if stream.subject == 'X' else code} X X X", 80),
            (f"Startdate {date} X X {ours}{zone}", 80),
            (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
            (256 * (signals + 1), 8),
            ("EDF+C", 44),
            (records, 8),
            (f"{record_s:f}", 8),
            (signals, 4),
        ]
    )


def _signal_headers(
    stream: Stream, spool: Spool, scales: list[_Scale], per_record: int, note_bytes: int
) -> bytes:
    """A label has room for 16 characters, so the whole name goes in the transducer field."""
    signals: list[tuple[object, ...]] = []
    for channel, scale, is_counts in zip(stream.channels, scales, spool.is_counts, strict=True):
        remark = f"{EDF_COUNTS}; {EDF_MISSING}" if is_counts else EDF_MISSING
        label = _short_name(channel.name)
        signals.append((label, channel.name, channel.unit, *scale, remark, per_record, ""))
    signals.append(("EDF Annotations", "", "", -1, 1, MISSING, FULL_SCALE, "", note_bytes // 2, ""))
    return _fields(
        (signal[field], width)
        for field, width in enumerate(_SIGNAL_FIELD_WIDTHS)
        for signal in signals
    )


def _short_name(name: str) -> str:
    words = name.split("_")
    for place, word in enumerate(words):
        if len("_".join(filter(None, words))) > _SIGNAL_FIELD_WIDTHS[0]:
            words[place] = _SHORT.get(word, word)
    return "_".join(filter(None, words))


class _Annotations:
    """Labels are dealt out evenly, since every record must have room for the fullest one's."""

    def __init__(self, stream: Stream, records: int, per_record: int, record_s: Decimal) -> None:
        self._record_s, self._records = record_s, records
        self._first_s = Decimal(stream.start_time.microsecond if stream.start_time else 0) / 10**6
        period_s = record_s / per_record
        self._texts = []
        for label in stream.sorted_labels():
            onset = self._first_s + label.start * period_s
            length = f"\x15{(label.stop - label.start) * period_s:.7f}" * (label.stop > label.start)
            text = re.sub(r"[\x00-\x1f]", " ", label.text)
            self._texts.append(f"+{onset:.7f}{length}\x14{text}\x14\0".encode())
        fullest = max(len(self._labels_of(record)) for record in range(records))
        self.size = (fullest + len(self._keeps_time(records)) + 1) // 2 * 2

    def of_record(self, record: int) -> bytes:
        return self._keeps_time(record) + self._labels_of(record)

    def _keeps_time(self, record: int) -> bytes:
        return f"+{self._first_s + record * self._record_s:.6f}\x14\x14\0".encode()

    def _labels_of(self, record: int) -> bytes:
        each = math.ceil(len(self._texts) / self._records)
        return b"".join(self._texts[record * each : (record + 1) * each])
