"""Imports TensorFlow only when training starts, and says how to get it where it is missing."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from host_sdk.errors import MissingToolError

_STDERR = 2


def import_frameworks() -> tuple[Any, Any]:
    """Keras and TensorFlow."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    try:
        with nullcontext() if "tensorflow" in sys.modules else _without_stderr():
            import keras
            import sklearn  # noqa: F401
            import tensorflow
    except ImportError as error:
        raise MissingToolError(
            f"Training needs {error.name}, which is not installed."
            ' In gaitbelt\'s folder, run `pip install ".[train]"`.'
        ) from None
    logging.getLogger("tensorflow").setLevel(logging.ERROR)  # it warns of each fold's new graph
    return keras, tensorflow


@contextmanager
def _without_stderr() -> Iterator[None]:
    """TensorFlow's C++ prints notices as it loads, whatever the log level."""
    kept = os.dup(_STDERR)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), _STDERR)
        yield
    finally:
        os.dup2(kept, _STDERR)
        os.close(kept)
