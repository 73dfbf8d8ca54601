"""What the loaders of users' own recordings share: people type labels and names loosely."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from host_sdk.errors import DataError
from host_sdk.recording import Recording, is_simulated
from quantize.datasets.dataset import Dataset, Walk, folded

_REFERENCE_CLASSES = {"control", "controls", "healthy", "negative", "no", "none", "normal"}


def part(recording: Recording, start: int, stop: int) -> Recording:
    return replace(recording, samples=recording.samples[start:stop], labels=(), start_time=None)


def _varies(recording: Recording) -> bool:
    counts = recording.counts()
    return bool((counts != counts[:1]).any())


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
    first_of: dict[str, Walk] = {}
    for walk in tidy:
        first = first_of.setdefault(walk.fingerprint, walk)
        if first.person != walk.person and _varies(walk.recording):
            raise DataError(
                f"{first.name} and {walk.name} hold the same samples, but are said to be of"
                f" {first.person} and of {walk.person}. Leave out the copy."
            )
    order = sorted(labels, key=lambda label: (label not in _REFERENCE_CLASSES, label))
    kinds = {is_simulated(walk.recording) for walk in tidy}
    if len(kinds) > 1:
        name += ", some of them simulated"
        warnings = [*warnings, "Simulated and real walks are mixed, so figures hold for neither."]
    classes = tuple(labels[label] for label in order)
    return Dataset(name, tidy, classes, simulated=kinds == {True}, warnings=tuple(warnings))
