"""Installs a model: check, upload, test, confirm. Until the last step the old model is safe."""

from __future__ import annotations

import asyncio
import hashlib
import os
from dataclasses import dataclass, replace

from edge import protocol
from edge.engine import PLAN_VERSION
from firmware_tools.keys import load_signing_key
from firmware_tools.model_image import ModelImage, build_image
from host_sdk import blocking
from host_sdk.errors import LinkError, ModelError, UnitError
from host_sdk.link.client import Client
from host_sdk.model import Graph, Model, load_model
from host_sdk.progress import Progress, no_progress
from host_sdk.recording import list_some
from host_sdk.status import UnitInfo
from host_sdk.unit import Unit

_AnyPath = str | os.PathLike[str]
_CHUNK_BYTES = protocol.REQUEST_BYTES - 96  # room for the header and the other fields
_SETBACKS = 8
_RATE_TOLERANCE_HZ = 0.001


@dataclass(frozen=True)
class FlashResult:
    model: str
    outcome: str  # "installed", "already_installed", or "fits" after a dry run
    ram_bytes: int
    ram_budget_bytes: int
    flash_bytes: int
    flash_budget_bytes: int
    sent_bytes: int  # less than `flash_bytes` when an upload was resumed


async def flash_model(
    model: Model | _AnyPath,
    unit: Unit,
    *,
    key: _AnyPath | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> FlashResult:
    """Make the unit run this model, or raise and leave it with the one that it had."""
    model = model if isinstance(model, Model) else load_model(model)
    info, client = unit.info, unit._client
    signing_key = None if key is None else load_signing_key(key)
    _check_inputs(model, info)
    _check_operators(model, info)
    image = await asyncio.to_thread(build_image, model, info.engine, signing_key)
    result = check_budget(model, image, info.board, info.ram_bytes, info.flash_bytes)

    slots = (await client.read(protocol.IMAGE_STATE))["images"]
    if any(slot["hash"] == image.hash and slot["active"] and slot["confirmed"] for slot in slots):
        return replace(result, outcome="already_installed")
    if signing_key is None and (await unit.status()).locked:
        message = "The unit takes only models signed with its key. Give that key with --key."
        raise UnitError(message, "bad_signature")
    if dry_run:
        return result
    return replace(result, outcome="installed", sent_bytes=await _install(client, image, progress))


def flash_model_blocking(
    model: Model | _AnyPath,
    unit: blocking.Unit,
    *,
    key: _AnyPath | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> FlashResult:
    """`flash_model` for a unit from `host_sdk.blocking.connect`."""
    return unit.run(lambda u: flash_model(model, u, key=key, dry_run=dry_run, progress=progress))


def _check_inputs(model: Model, unit: UnitInfo) -> None:
    if model.info is None:
        raise ModelError("The model has no gaitbelt metadata. Give its --channels and --classes.")
    front_end = model.info.front_end
    units = {channel.name: channel.unit for channel in unit.channels}
    absent = [channel.name for channel in front_end.channels if channel.name not in units]
    if absent:
        raise ModelError(
            f"The model reads {list_some(absent)}, which the unit lacks: it has"
            f" {list_some(list(units))}. Choose a model for these sensors; a virtual unit can"
            " derive them from other ones with `gaitbelt unit serve --for-model`."
        )
    for channel in front_end.channels:
        if channel.unit != units[channel.name]:
            raise ModelError(
                f"The model wants {channel.name} in {channel.unit}, but the unit measures it in"
                f" {units[channel.name]}. Train on recordings from these sensors."
            )
    if front_end.rate_hz and abs(front_end.rate_hz - unit.rate_hz) > _RATE_TOLERANCE_HZ:
        raise ModelError(
            f"The model wants {front_end.rate_hz:g} Hz, but the unit samples at"
            f" {unit.rate_hz:g} Hz. Train on recordings at the unit's rate."
        )


def _check_operators(model: Model, unit: UnitInfo) -> None:
    if unit.engine == "litert":
        return
    upgrade = "Bring both to one release: `gaitbelt firmware install`."
    if unit.details["plan"] != PLAN_VERSION:
        raise ModelError(f"The firmware ({unit.firmware}) runs another plan format. {upgrade}")
    if unknown := sorted(_operator_names(model.graph) - set(unit.operators)):
        raise ModelError(
            f"The firmware ({unit.firmware}) can't run {list_some(unknown)}. {upgrade}"
        )


def _operator_names(graph: Graph) -> set[str]:
    names = {operator.name for operator in graph.operators}
    return names.union(*(_operator_names(op.body) for op in graph.operators if op.body))


def check_budget(
    model: Model, image: ModelImage, board: str, ram_bytes: int, flash_bytes: int
) -> FlashResult:
    """The result of a dry run, or ModelError."""
    size = len(image.content)
    if image.ram_bytes > ram_bytes or size > flash_bytes:
        raise ModelError(
            f"The model is too large for the {board} board: it needs {image.ram_bytes:,} bytes of"
            f" RAM and {size:,} of flash, and there are {ram_bytes:,} and {flash_bytes:,}. Narrow"
            " it, or use a larger board; `gaitbelt profile` shows where the bytes go."
        )
    name = model.info.name if model.info else ""
    return FlashResult(name, "fits", image.ram_bytes, ram_bytes, size, flash_bytes, 0)


async def _install(client: Client, image: ModelImage, progress: Progress) -> int:
    sent_bytes = await _upload(client, image.content, progress)
    progress("Running the known answer", 0, 1)
    try:
        await client.write(protocol.IMAGE_STATE, slow=True, hash=image.hash, confirm=False)
    except UnitError as error:
        raise UnitError(f"{error} The unit keeps the model that it had.", error.reason) from error
    await client.write(protocol.IMAGE_STATE, slow=True, hash=image.hash, confirm=True)
    progress("Running the known answer", 1, 1)
    return sent_bytes


async def _upload(client: Client, content: bytes, progress: Progress) -> int:
    """The unit says which offset it wants next, so one loop starts, resumes and restarts."""
    announcement = {"len": len(content), "sha": hashlib.sha256(content).digest()}
    offset = sent_bytes = setbacks = 0
    while setbacks < _SETBACKS:
        data = content[offset : offset + _CHUNK_BYTES]
        slow = not offset or offset + len(data) == len(content)  # the unit may hash it all
        fields = {} if offset else announcement
        answer = await client.write(
            protocol.IMAGE_UPLOAD, slow=slow, off=offset, data=data, **fields
        )
        sent_bytes += len(data)
        wanted = 0 if answer.get("match") is False else answer["off"]
        if wanted == len(content):
            progress("Uploading", wanted, wanted)
            return sent_bytes
        setbacks += wanted <= offset
        offset = wanted if wanted < len(content) else 0
        progress("Uploading", offset, len(content))
    raise LinkError("The model keeps arriving damaged. Check the link, and retry.")
