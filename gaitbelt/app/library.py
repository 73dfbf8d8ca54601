"""The models on offer: the shipped ones, and those trained in the app or added to it."""

import functools
import logging
from pathlib import Path
from typing import Any

import host_sdk
from boards.budgets import BUDGETS
from firmware_tools.model_image import build_image
from host_sdk import Model, ModelError, Store
from host_sdk.files.writers import write_whole
from host_sdk.model.model import SHIPPED
from host_sdk.store.private import FILE_MODE, FOLDER_MODE
from quantize.evaluation.wording import describe_method

_log = logging.getLogger(__name__)
_KEPT_IN_MEMORY = 16


def catalogue(store: Store) -> list[dict[str, Any]]:
    entries = []
    for key, path in _paths(store).items():
        try:
            name = _load(path).described.name
        except ModelError as error:
            _log.warning("%s", error)
        else:
            entries.append({"id": key, "name": name, "shipped": path.parent == SHIPPED})
    return entries


def find(store: Store, key: str) -> Model:
    return _load(_path(store, key))


def keep(store: Store, model: Model) -> str:
    """Returns its id. The file is named after its hash, never after what someone typed."""

    def write(scratch: Path) -> None:
        scratch.touch(FILE_MODE)
        scratch.write_bytes(model.content)

    if model.info is None:
        raise ModelError(
            "The model doesn't say which channels it reads or what its classes are. Install it"
            " with `flash-model --channels --classes`, or describe it as docs/models.md shows."
        )
    (store.folder / "models").mkdir(FOLDER_MODE, exist_ok=True)
    write_whole([store.folder / "models" / f"{model.sha256[:12]}.tflite"], write)
    return model.sha256[:12]


def remove(store: Store, key: str) -> None:
    path = _path(store, key)
    if path.parent == SHIPPED:
        raise ModelError("That model comes with gaitbelt, so it stays.")
    path.unlink()


@functools.lru_cache(_KEPT_IN_MEMORY)
def about(model: Model) -> dict[str, Any]:
    info = model.described
    card = {key: value for key, value in info.card.items() if key != "fingerprints"}
    method: str | None
    try:
        method = describe_method(card["evaluation"])
    except (KeyError, TypeError):  # none, or a card that someone else wrote
        method = card["evaluation"] = None
    return {
        "name": info.name,
        "classes": info.classes,
        "card": card,
        "method": method,
        "boards": _fit(model),
    }


def _fit(model: Model) -> list[dict[str, Any]]:
    needs: dict[str, dict[str, Any]] = {}
    for engine in {budget["engine"] for budget in BUDGETS.values()}:
        try:
            image = build_image(model, engine)
            needs[engine] = {"ram_bytes": image.ram_bytes, "flash_bytes": len(image.content)}
        except ModelError as error:
            needs[engine] = {"problem": str(error)}
    return [
        {"board": name, "has": has, "needs": needs[has["engine"]]} for name, has in BUDGETS.items()
    ]


def _paths(store: Store) -> dict[str, Path]:
    """The newest first."""
    own = sorted(store.folder.glob("models/*.tflite"), key=lambda path: -path.stat().st_mtime)
    shipped = [SHIPPED / f"{name}.tflite" for name in host_sdk.shipped_models()]
    return {path.stem: path for path in (*own, *shipped)}


def _path(store: Store, key: str) -> Path:
    if path := _paths(store).get(key):
        return path
    raise ModelError("There is no such model. Reload the page, and choose another.")


def _load(path: Path) -> Model:
    return _load_version(path, path.stat().st_mtime_ns)


@functools.lru_cache(_KEPT_IN_MEMORY)
def _load_version(path: Path, modified_ns: int) -> Model:
    return host_sdk.load_model(path)
