"""Labelled walks, and who walked them."""

from __future__ import annotations

import hashlib
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from host_sdk.recording import Recording


@dataclass(frozen=True, eq=False)
class Walk:
    """A stretch of one person's walking that has one label throughout."""

    name: str
    person: str
    label: str
    recording: Recording
    study: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        """Recognises the same samples again, and gives away nothing of them."""
        return hashlib.sha256(self.recording.counts().tobytes()).hexdigest()[:12]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Walks to learn from. Of two classes, the second is the one that sensitivity refers to."""

    name: str
    walks: tuple[Walk, ...]
    classes: tuple[str, ...]
    credit: str = ""
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def people(self) -> list[str]:
        return sorted({walk.person for walk in self.walks})

    @property
    def duration_s(self) -> float:
        return sum(walk.recording.duration_s for walk in self.walks)

    def people_by_class(self) -> dict[str, int]:
        pairs = {(walk.label, walk.person) for walk in self.walks}
        return {name: sum(label == name for label, _ in pairs) for name in self.classes}

    def where(self, keep: Callable[[Walk], bool]) -> Dataset:
        return replace(self, walks=tuple(filter(keep, self.walks)))

    def of_people(self, people: Iterable[str]) -> Dataset:
        chosen = set(people)
        return self.where(lambda walk: walk.person in chosen)

    def relabel(self, label_of: Callable[[Walk], str | None], classes: Sequence[str]) -> Dataset:
        """The same walks under new labels, less those whose label is not one of `classes`."""
        labelled = ((walk, label_of(walk)) for walk in self.walks)
        walks = tuple(
            replace(w, label=label) for w, label in labelled if label in classes and label
        )
        return replace(self, walks=walks, classes=tuple(classes))


def folded(text: str) -> str:
    """The same for texts that differ only in case, spacing, a full stop or encoded accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
