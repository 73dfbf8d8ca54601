"""The units that this user has paired with, which are those that a hub looks out for."""

import json
import os
from pathlib import Path

import platformdirs
from filelock import FileLock

from host_sdk.errors import StoreError
from host_sdk.store.private import FOLDER_MODE, move_durably, open_private

_FORMAT = 1


def known_units() -> dict[str, str]:
    """Their names, by address."""
    path = _path()
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > _FORMAT:
            raise StoreError(f"{path} is from a newer gaitbelt. Upgrade this one.")
        return {address: str(name) for address, name in content["units"].items()}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise StoreError(
            f"The list of paired units, {path}, can't be read. Delete it, and run `gaitbelt pair`"
            " for each unit."
        ) from error


def set_known(address: str, name: str | None) -> None:
    """With None, the unit is forgotten."""
    path = _path()
    try:
        path.parent.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            units = {key: text for key, text in {**known_units(), address: name}.items() if text}
            with open_private(path.with_suffix(".new")) as file:
                file.write(json.dumps({"format": _FORMAT, "units": units}, indent=2).encode())
                file.truncate()
                file.flush()
                os.fsync(file.fileno())
            move_durably(path.with_suffix(".new"), path)
    except OSError as error:
        raise StoreError(
            f"{path} can't be written: {error.strerror}. Set GAITBELT_CONFIG to another folder."
        ) from error


def _path() -> Path:
    folder = os.environ.get("GAITBELT_CONFIG") or platformdirs.user_config_dir("gaitbelt")
    return Path(folder, "units.json")
