"""What the recipes of the published methods have in common."""

from collections.abc import Collection
from typing import Any

from host_sdk.errors import UsageError
from quantize.recipes import Parameters


def one_of(p: Parameters, name: str, choices: Collection[str]) -> str:
    if p[name] not in choices:
        raise UsageError(f"{name} can't be {p[name]!r}. Choose one of {', '.join(choices)}.")
    return p[name]


def plain_adam(p: Parameters, steps: int) -> Any:
    """One rate throughout, and no weight decay."""
    import keras

    return keras.optimizers.Adam(p["learning_rate"])
