"""What the loaders of users' own recordings share: people type labels and names loosely."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace

from host_sdk.recording import Recording
from quantize.datasets.dataset import Dataset, Walk

_REFERENCE_CLASSES = {"control", "controls", "healthy", "negative", "no", "none", "normal"}


def folded(text: str) -> str:
    """The same for texts that differ only in case, spacing or how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def part(recording: Recording, start: int, stop: int) -> Recording:
    return replace(recording, samples=recording.samples[start:stop], labels=(), start_time=None)


def gather(name: str, walks: Sequence[Walk], warnings: Iterable[str]) -> Dataset:
    """A data set in which "P1" and "p1 " are one person, who can't then sit in two folds."""
    people: dict[str, str] = {}
    labels: dict[str, str] = {}
    tidy = tuple(
        replace(
            walk,
            person=people.setdefault(folded(walk.person), walk.person.strip()),
            label=labels.setdefault(folded(walk.label), walk.label.strip()),
        )
        for walk in walks
    )
    order = sorted(labels, key=lambda label: (label not in _REFERENCE_CLASSES, label))
    return Dataset(name, tidy, tuple(labels[label] for label in order), warnings=tuple(warnings))
