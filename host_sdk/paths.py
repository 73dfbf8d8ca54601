"""Where gaitbelt keeps what it can make or fetch again."""

import os
from pathlib import Path

import platformdirs


def cache_folder(*parts: str) -> Path:
    """A folder of the user's cache, or of $GAITBELT_CACHE, created if need be."""
    root = os.environ.get("GAITBELT_CACHE") or platformdirs.user_cache_dir("gaitbelt")
    folder = Path(root, *parts).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def data_folder() -> Path:
    """Holds one folder a public data set. $GAITBELT_DATA moves it."""
    chosen = os.environ.get("GAITBELT_DATA")
    return Path(chosen) if chosen else cache_folder("data")
