"""What a model's file says about it beyond the network, and how that is stored."""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from host_sdk.errors import ModelError
from host_sdk.model.familiarity import FEATURES_PER_COLUMN, Familiarity
from host_sdk.model.front_end.columns import require
from host_sdk.model.front_end.spec import FrontEndSpec
from host_sdk.model.scoring import Calibration, check_classes

FORMAT_VERSION = 1
MAX_NAME_LENGTH = 64


@dataclass(frozen=True)
class KnownAnswer:
    """A made-up window and its output, by which a unit proves that it runs the model rightly."""

    inputs: tuple[bytes, ...]
    output: bytes


@dataclass(frozen=True)
class ModelInfo:
    name: str
    classes: tuple[str, ...]
    front_end: FrontEndSpec
    card: Mapping[str, Any] = field(default_factory=dict)  # anything that JSON can hold
    calibration: Calibration = field(default_factory=Calibration)
    familiarity: Familiarity | None = None
    known_answer: KnownAnswer | None = None

    def __post_init__(self) -> None:
        require(
            0 < len(self.name) <= MAX_NAME_LENGTH and self.name.isprintable(),
            f"a name has 1 to {MAX_NAME_LENGTH} printable characters",
        )
        check_classes(self.classes, self.calibration)
        require(isinstance(self.card, Mapping), "a card is a mapping")
        columns = sum(len(part.columns) for part in self.front_end.inputs)
        require(
            not self.familiarity or len(self.familiarity.centres) == FEATURES_PER_COLUMN * columns,
            "the summary of the training data must match the columns",
        )

    def encode(self) -> bytes:
        stored = {"version": FORMAT_VERSION, **asdict(self)}
        return json.dumps(_plain(stored), separators=(",", ":"), allow_nan=False).encode()

    @classmethod
    def decode(cls, content: bytes) -> ModelInfo:
        try:
            fields = json.loads(content)
            if (version := fields.pop("version")) > FORMAT_VERSION:
                raise ModelError(
                    f"The model's metadata is of format {version}, newer than this gaitbelt's"
                    f" {FORMAT_VERSION}. Upgrade gaitbelt."
                )
            fields["classes"] = tuple(fields["classes"])
            fields["front_end"] = FrontEndSpec.from_json(fields["front_end"])
            fields["calibration"] = Calibration(**fields["calibration"])
            if usual := fields["familiarity"]:
                centres, spreads = tuple(usual["centres"]), tuple(usual["spreads"])
                fields["familiarity"] = Familiarity(centres, spreads, usual["limit"])
            known = fields["known_answer"]
            inputs = tuple(base64.b64decode(text) for text in known["inputs"])
            fields["known_answer"] = KnownAnswer(inputs, base64.b64decode(known["output"]))
            return cls(**fields)
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
        ):
            raise ModelError("The model's metadata is corrupt. Copy or export it again.") from None


def _plain(value: Any) -> Any:
    """What JSON can hold. A figure that is not a number becomes null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and value - value != 0 else value
