"""The one type that every reader returns and every stage takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edge.channels import FULL_SCALE, MISSING, STEPS
from host_sdk.errors import RecordingError

if TYPE_CHECKING:
    import pandas as pd

    from edge.channels import ChannelSpec

SIMULATED_PREFIX = "simulated-"  # begins the name of each of the simulator's people
_STEP_OF_OTHER_UNITS = (1, 1000)


@dataclass(frozen=True)
class Channel:
    """One signal. docs/files.md lists the names and units."""

    name: str
    unit: str

    @property
    def step(self) -> Fraction:
        """What one count stands for on a unit."""
        return Fraction(*STEPS.get(self.unit, _STEP_OF_OTHER_UNITS))

    @property
    def spec(self) -> ChannelSpec:
        return (self.name, self.unit, self.step.numerator, self.step.denominator)


@dataclass(frozen=True)
class Label:
    """What a person said about samples `start` up to `stop`. A moment has `start == stop`."""

    text: str
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly spaced samples in physical units, one column a channel, NaN where one is missing."""

    rate_hz: float
    channels: tuple[Channel, ...]
    samples: NDArray[np.float64]
    labels: tuple[Label, ...] = ()
    subject: str | None = None
    start_time: datetime | None = None
    format: str = ""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.samples.ndim != 2 or self.samples.shape[1] != len(self.channels):
            raise RecordingError(
                f"{len(self.channels)} channels don't match samples of shape {self.samples.shape}."
                " Give one row a sample and one column a channel."
            )
        if not 0 < self.rate_hz < float("inf"):
            raise RecordingError(f"A rate of {self.rate_hz} Hz is impossible. Give a positive one.")

    @classmethod
    def from_counts(
        cls, rate_hz: float, specs: Sequence[ChannelSpec], counts: NDArray[Any], **fields: Any
    ) -> Recording:
        # Multiplying first gives the very float that the decimal text of the value parses to.
        samples = counts * np.array([spec[2] for spec in specs], np.float64)
        samples /= np.array([spec[3] for spec in specs], np.float64)
        samples[counts == MISSING] = np.nan
        return cls(rate_hz, tuple(Channel(spec[0], spec[1]) for spec in specs), samples, **fields)

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.samples[:, self._columns([name])[0]]

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    def select(self, names: Iterable[str]) -> Recording:
        columns = self._columns(names)
        channels = tuple(self.channels[column] for column in columns)
        return replace(self, channels=channels, samples=self.samples[:, columns])

    def counts(self) -> NDArray[np.int16]:
        """The samples as a unit would count them: rounded to its steps, clipped to its range."""
        steps = np.array([float(channel.step) for channel in self.channels])
        counts = np.clip(np.rint(self.samples / steps), -FULL_SCALE, FULL_SCALE)
        return np.where(np.isnan(counts), MISSING, counts).astype(np.int16)

    def to_dataframe(self) -> pd.DataFrame:
        """One column a channel, indexed by `time_s` from the first sample."""
        import pandas as pd

        time_s = pd.Index(np.arange(len(self)) / self.rate_hz, name="time_s")
        return pd.DataFrame(self.samples, index=time_s, columns=self.names)

    def _columns(self, names: Iterable[str]) -> list[int]:
        column_of = {name: column for column, name in enumerate(self.names)}
        wanted = list(names)
        absent = [name for name in wanted if name not in column_of]
        if absent:
            raise RecordingError(
                f"The recording has no {list_some(absent)}; it has {list_some(self.names)}."
                " `gaitbelt inspect` lists a file's channels."
            )
        return [column_of[name] for name in wanted]


def is_simulated(recording: Recording) -> bool:
    """The simulator's people are named so, and the name goes wherever a file does."""
    marks = (recording.format, recording.details.get("source"))
    return "simulated" in marks or (recording.subject or "").startswith(SIMULATED_PREFIX)


def list_some(names: Sequence[str], most: int = 4) -> str:
    """Names for a message: the first few, and how many more there are."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")
