"""Imports TensorFlow only when training starts, and says how to get it where it is missing."""

import os
from typing import Any

from host_sdk.errors import MissingToolError


def import_frameworks() -> tuple[Any, Any]:
    """Keras and TensorFlow."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    try:
        import keras
        import sklearn  # noqa: F401
        import tensorflow
    except ImportError as error:
        raise MissingToolError(
            f"Training needs {error.name}, which is not installed."
            ' Run `pip install "gaitbelt[train]"`.'
        ) from None
    return keras, tensorflow
