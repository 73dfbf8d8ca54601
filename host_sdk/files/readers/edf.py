"""EDF, EDF+ and BDF. edfio is given a slab of records at a time, which bounds the memory."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import unquote

import numpy as np

from host_sdk.files.limits import VALUES_PER_CHUNK, check_shape
from host_sdk.files.own_formats import EDF_COUNTS, EDF_MISSING, EDF_VERSION, check_version
from host_sdk.files.signals import signal_columns
from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, Stream, missing_rows
from host_sdk.files.timing import choose_rate
from host_sdk.files.unit_checks import settle_units
from host_sdk.recording import Channel, Label, Recording

_FIXED_BYTES = 256  # of the header, and again for each signal
_SAMPLES_FIELD_OFFSET = 216  # for each signal, before the samples per record
_OURS = re.compile(r"gaitbelt-(\d+) n=(\d+) hz=(\d+\.?\d*)(?: tz=([-+][01]\d[0-5]\d))?")
_SLAB_START = datetime(1985, 1, 1)


def read(source: Source) -> Stream | None:
    is_edf = source.start[:8] in (b"0       ", b"\xffBIOSEMI")
    if not (is_edf and re.fullmatch(rb"(.\d\D.\d\D.\d){2}", source.start[168:184])):
        return None
    file = _File(source)
    first = file.parse(0, 1, as_stated=True)
    ours = _OURS.search(first.local_recording_identification)
    if ours:
        check_version(source, ours[1], EDF_VERSION)
    signals = first.signals
    names = [signal.transducer_type if ours else signal.label for signal in signals]
    columns = signal_columns(source, names, [s.physical_dimension for s in signals], bool(ours))
    known = [place for place, column in columns.items() if column.kind != "other"] or list(columns)
    per_record = max((signals[place].samples_per_data_record for place in known), default=0)
    for place in list(columns):
        if signals[place].samples_per_data_record != per_record:
            own = f"{names[place]}, at {signals[place].sampling_frequency:g} Hz,"
            if place not in known:
                del columns[place]
            source.warn(f"{own} was {'interpolated' if place in known else 'left out'}.")
    file_hz = per_record / file.record_s
    rate_hz = choose_rate(source, float(ours[3]) if ours else file_hz)
    check_shape(source.path, rate_hz, len(columns), file.records * per_record)
    length = int(ours[2]) if ours else None

    def scan() -> Iterator[Samples]:
        position = 0
        for onset_s, slab in file.continuous_slabs():
            start = round(onset_s * file_hz) if file.has_gaps else position
            check_shape(source.path, rate_hz, len(columns), start)
            if start < position:
                raise source.error("its records are out of order. Export it again.")
            if start > position:
                yield missing_rows(start - position, len(columns))
            rows = slab.num_data_records * per_record
            block = np.column_stack([_values(slab.signals[place], rows) for place in columns])
            yield block[: None if length is None else max(length - start, 0)]
            position = start + rows

    channels, factors = settle_units(source, [*columns.values()], scan, rate_hz, trusted=bool(ours))
    blocks = (block * factors if block.strides[0] else block for block in scan())
    return Stream(
        *("edf", rate_hz, channels, blocks, source.warnings, file.labels(file_hz)),
        subject=_subject(first, bool(ours)),
        start_time=_start_time(first, ours[4] if ours else None),
    )


class _File:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._is_bdf = source.start[0] == 0xFF
        self.has_gaps = source.start[193:197] == b"DF+D"
        try:
            stated, self.record_s = int(source.start[236:244]), float(source.start[244:252])
            count = int(source.start[252:256])
            check_shape(source.path, 1, count)
            with source.path.open("rb") as file:
                self._header = file.read(_FIXED_BYTES * (count + 1))
            fields = self._header[_FIXED_BYTES + _SAMPLES_FIELD_OFFSET * count :]
            lengths = [int(fields[8 * place : 8 * place + 8]) for place in range(count)]
            if min(lengths) <= 0 or not self.record_s > 0:
                raise ValueError
        except ValueError:
            raise source.error("its EDF header is damaged. Copy or export it again.") from None
        check_shape(source.path, 1, count, stated * self.record_s)
        self._record_bytes = sum(lengths) * (3 if self._is_bdf else 2)
        self._per_slab = max(VALUES_PER_CHUNK // sum(lengths), 1)
        self.records = (source.size - len(self._header)) // self._record_bytes
        if self.records <= 0:
            raise source.error("has a header but no whole record. Copy or export it again.")
        if stated not in (-1, self.records):
            source.warn(f"its header promises {stated} records, but it holds {self.records}.")
        self._origin_s = self._onset_s(self.parse(0, 1))

    def parse(self, first: int, count: int, as_stated: bool = False) -> Any:
        """Unless `as_stated`, the slab's start is set so that its onset can be read off it."""
        import edfio

        header = bytearray(self._header)
        header[236:244] = b"%-8d" % count
        if not as_stated:
            header[88:184] = b" " * 80 + b"01.01.8500.00.00"
        with self._source.path.open("rb") as file:
            file.seek(len(header) + first * self._record_bytes)
            content = bytes(header) + file.read(count * self._record_bytes)
        with self._faults_explained():
            read = edfio.read_bdf if self._is_bdf else edfio.read_edf
            return read(content, header_encoding="latin-1")

    def continuous_slabs(self) -> Iterator[tuple[float, Any]]:
        for first in range(0, self.records, self._per_slab):
            yield from self._pieces(first, min(self._per_slab, self.records - first))
            self._source.report(min((first + self._per_slab) / self.records, 1))

    def _pieces(self, first: int, count: int) -> Iterator[tuple[float, Any]]:
        slab = self.parse(first, count)
        with self._faults_explained():
            is_whole = count == 1 or not self.has_gaps or slab.is_continuous
        if is_whole:
            yield self._onset_s(slab) - self._origin_s, slab
        else:
            yield from self._pieces(first, count // 2)
            yield from self._pieces(first + count // 2, count - count // 2)

    def labels(self, rate_hz: float) -> list[Label]:
        labels = []
        for onset_s, slab in self.continuous_slabs() if b"DF Annot" in self._header else ():
            with self._faults_explained():
                for note in slab.annotations:
                    start_s = onset_s + note.onset
                    times = (start_s, start_s + (note.duration or 0))
                    labels.append(Label(note.text, *(max(round(t * rate_hz), 0) for t in times)))
        return labels

    def _onset_s(self, slab: Any) -> float:
        with self._faults_explained():
            return float((slab.startdatetime - _SLAB_START) / timedelta(seconds=1))

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (ValueError, LookupError, ArithmeticError) as error:
            raise self._source.error(
                f"can't be read as EDF ({error}). Copy or export it again."
            ) from None


def _values(signal: Any, rows: int) -> Samples:
    digital = signal.digital
    if EDF_COUNTS in signal.prefiltering:
        spec = Channel("", signal.physical_dimension).spec
        values = Recording.from_counts(1, [spec], digital[:, None]).samples[:, 0]
    else:
        values = np.array(signal.data)
    if EDF_MISSING in signal.prefiltering:
        values[digital == signal.digital_min] = np.nan
    if len(values) == rows:
        return values
    return np.interp(np.arange(rows) * len(values) / rows, np.arange(len(values)), values)


def _subject(edf: Any, is_ours: bool) -> str | None:
    """Only EDF+ has a code; plain EDF's free text may be a name, which we don't pass on."""
    code = edf.local_patient_identification.split()[:1] if "+" in edf.reserved else []
    return None if code in ([], ["X"]) else unquote(code[0]) if is_ours else code[0]


def _start_time(edf: Any, zone: str | None) -> datetime | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            start: datetime = edf.startdatetime
    except ValueError:  # "Startdate X": the date was taken out
        return None
    return start.replace(tzinfo=datetime.strptime(zone, "%z").tzinfo) if zone else start
