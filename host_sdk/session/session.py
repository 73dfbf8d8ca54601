"""A session as a program sees it. People's labels and the model's predictions stay apart."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edge.wear import CONTACT, TOE_OFF, WALK_START, WALK_STOP
from host_sdk.errors import RecordingError
from host_sdk.recording import Channel, Label, Recording

if TYPE_CHECKING:
    import pandas as pd

    from host_sdk.model import Scoring, Verdict

_EVENTS = {CONTACT: "contact", TOE_OFF: "toe_off", WALK_START: "walk_start", WALK_STOP: "walk_stop"}
_SIDES = {0: "left", 1: "right"}


@dataclass(frozen=True, eq=False)
class Predictions:
    """One model's decisions on the unit. Window `i` is samples `starts[i]` up to `ends[i]`."""

    model: str
    model_sha256: str
    scoring: Scoring
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    outputs: NDArray[np.int8]

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.scoring.classes)

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """One row a window, one column a class."""
        return self.scoring.probabilities(self.outputs)

    def verdict(self) -> Verdict:
        return self.scoring.verdict(self.outputs)

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        columns = {
            f"p_{name}": p for name, p in zip(self.classes, self.probabilities.T, strict=True)
        }
        return pd.DataFrame(
            {"start": self.starts, "stop": self.ends, "model": self.model, **columns}
        )


@dataclass(frozen=True, eq=False)
class Session:
    """Samples are read on demand: `chunks` serves any length, `recording` what fits in RAM."""

    id: str
    rate_hz: float
    channels: tuple[Channel, ...]
    samples: int  # gaps included
    _read_pieces: Callable[[], Iterator[NDArray[np.float64]]] = field(repr=False)
    labels: tuple[Label, ...] = ()
    subject: str | None = None
    start_time: datetime | None = None
    unit_id: str | None = None
    source: str = "sensors"  # or "replayed" or "simulated"
    gaps: tuple[tuple[int, int], ...] = ()  # spans whose samples were lost, and read as NaN
    all_predictions: tuple[Predictions, ...] = ()  # one for each model that ran
    faults: tuple[tuple[int, tuple[str, ...]], ...] = ()  # from this sample on, these
    end_reason: str | None = None  # None where the power was cut, or the log is still open
    warnings: tuple[str, ...] = ()
    _steps: NDArray[np.int64] = field(
        default_factory=lambda: np.zeros((0, 2), np.int64), repr=False
    )
    _boot: tuple[int, int] | None = None  # which of the unit's boots, and how many ms into it

    @property
    def predictions(self) -> Predictions | None:
        """Those of the model that ran last, or None if the unit had no model."""
        return self.all_predictions[-1] if self.all_predictions else None

    def verdict(self) -> Verdict | None:
        return None if self.predictions is None else self.predictions.verdict()

    @property
    def steps(self) -> pd.DataFrame:
        """The unit's own step detection: columns `sample`, `event` and `side`."""
        import pandas as pd

        sample, code = self._steps[np.argsort(self._steps[:, 0], kind="stable")].T
        event, side = pd.Series(code >> 2).map(_EVENTS), pd.Series(code & 3).map(_SIDES)
        return pd.DataFrame({"sample": sample, "event": event, "side": side})

    @cached_property
    def recording(self) -> Recording:
        try:
            samples = np.empty((self.samples, len(self.channels)))
        except MemoryError:
            raise RecordingError(f"{self.id} is too long to hold at once. Use `chunks`.") from None
        at = 0
        for piece in self._read_pieces():
            samples[at : at + len(piece)] = piece
            at += len(piece)
        return self._piece(samples)

    def to_dataframe(self) -> pd.DataFrame:
        return self.recording.to_dataframe()

    def chunks(self) -> Iterator[Recording]:
        """Consecutive pieces, each with its own start time and its part of the labels."""
        start = 0
        for samples in self._read_pieces():
            stop = start + len(samples)
            labels = tuple(
                Label(label.text, max(label.start - start, 0), min(label.stop, stop) - start)
                for label in self.labels
                if label.start < stop + (stop == self.samples)
                and (label.stop > start or label.start == start)
            )
            piece = replace(self._piece(samples), labels=labels)
            if start:
                later = self.start_time and self.start_time + timedelta(
                    seconds=start / self.rate_hz
                )
                piece = replace(piece, start_time=later, warnings=())
            yield piece
            start = stop

    def _piece(self, samples: NDArray[np.float64]) -> Recording:
        return Recording(
            self.rate_hz,
            self.channels,
            samples,
            labels=self.labels,
            subject=self.subject,
            start_time=self.start_time,
            format="gaitbelt session",
            warnings=self.warnings,
            details={"session": self.id, "unit": self.unit_id, "source": self.source},
        )
