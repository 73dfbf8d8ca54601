"""Labels kept in a table's own columns: what each row is part of, and what happens at it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from host_sdk.files.source import Source
from host_sdk.files.stream import Samples, labels_within
from host_sdk.recording import Label

_JOINER = " | "
_LOOKS_COMPUTED = re.compile(
    r"['=+\-@#\s＝＋－＠]|[\d.,:/%eE+\- ()$€£]+$|(?i:true|false)$"  # noqa: RUF001
    r"|(?=.*\d)[\d.,:/\- ]*(?i:[ap]m|(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*)"
    r"[\d.,:/\- ]*$"
)
# A spreadsheet that expects semicolons or tabs splits a cell there, quoted or not.
_FORMULA_AFTER_BREAK = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*['=+\-@])""")


def as_cell(texts: Iterable[str]) -> str:
    """Several labels in one cell."""
    return _JOINER.join(text.replace("\\", "\\\\").replace("|", "\\|") for text in texts)


def from_cell(cell: str) -> list[str]:
    return [re.sub(r"\\([\\|])", r"\1", text) for text in cell.split(_JOINER)]


def guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from making a formula, number or date of text."""
    text = _FORMULA_AFTER_BREAK.sub("'", text)
    return "'" + text if _LOOKS_COMPUTED.match(text) else text


def unguarded(cell: str) -> str:
    return re.sub(r"(?<![^;\t\r\n])'", "", cell)


def label_cells(
    labels: Sequence[Label], start: int, length: int, is_last: bool
) -> tuple[list[tuple[str, int]], dict[int, str]]:
    """For `length` rows from `start`: runs of the label column, and the event column's cells."""
    inside = labels_within(labels, start, length, is_last)
    moments: dict[int, list[str]] = {}
    starts: dict[int, list[Label]] = {0: []}
    for label in inside:
        if label.start == label.stop:
            moments.setdefault(min(label.start, length - 1), []).append(label.text)
        else:
            starts.setdefault(label.start, []).append(label)
            starts.setdefault(label.stop, [])
    edges = sorted({*starts, length})
    runs = []
    active: list[Label] = []
    for first, stop in pairwise(edges):
        active = [label for label in active if label.stop > first] + starts[first]
        runs.append((as_cell(label.text for label in active), stop - first))
    return runs, {row: as_cell(texts) for row, texts in moments.items()}


class LabelColumns:
    """Cells travel with the samples as numbers, so that gaps move both alike."""

    def __init__(self, source: Source, kinds: Sequence[str], is_ours: bool) -> None:
        self.labels: list[Label] = []
        self._source = source
        self._kinds = kinds
        self._is_ours = is_ours
        self._codes: dict[str, int] = {"": 0}
        self._texts: list[list[str]] = [[]]
        self._open: list[list[int]] = [[] for _ in kinds]
        self._position = 0

    def encode(self, cells: Sequence[str], lines: NDArray[np.int64]) -> list[int]:
        if not self._codes.keys() >= set(cells):
            for cell, line in zip(cells, lines, strict=True):
                if cell not in self._codes:
                    self._codes[cell] = len(self._texts)
                    self._texts.append(self._split(cell, int(line)))
        return [self._codes[cell] for cell in cells]

    def _split(self, cell: str, line: int) -> list[str]:
        if self._is_ours:
            return from_cell(unguarded(self._source.typed_text(cell, line)))
        text = self._source.label_text(cell, line)
        return [] if text.casefold() in ("", "nan") else [text]

    def without_codes(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        """Takes the last columns off each block, and adds what they say to `labels`."""
        for block in blocks:
            width = block.shape[1] - len(self._kinds)
            if len(block) and block.strides[0]:  # not a gap, which any label runs on through
                for place, kind in enumerate(self._kinds):
                    self._collect(place, kind, block[:, width + place])
            self._position += len(block)
            yield block[:, :width]

    def _collect(self, place: int, kind: str, codes: Samples) -> None:
        if kind == "event":
            for row in np.flatnonzero(codes).tolist():
                at = self._position + row
                texts = self._texts[int(codes[row])]
                self.labels += [Label(t, at, at) for t in texts if self._is_ours or t != "0"]
            return
        edges = [0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), len(codes)]
        for first, stop in pairwise(edges):
            running, self._open[place] = self._open[place], []
            for text in self._texts[int(codes[first])]:
                index = next((i for i in running if self.labels[i].text == text), len(self.labels))
                if index == len(self.labels):
                    self.labels.append(Label(text, self._position + first, 0))
                else:
                    running.remove(index)
                self.labels[index] = Label(text, self.labels[index].start, self._position + stop)
                self._open[place].append(index)
