"""From a model to the MCUboot image that any SMP client can carry to a unit."""

from __future__ import annotations

import contextlib
import hashlib
import io
import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cbor2

from edge.image import PAYLOAD_FORMAT, PAYLOAD_HEAD, PAYLOAD_MAGIC
from edge.protocol import KEY_BYTES
from edge.signature import is_signed
from firmware_tools.compiler import compile_model
from host_sdk.errors import ModelError
from host_sdk.model import Model
from host_sdk.paths import cache_folder

_HEADER_BYTES = 32
# LiteRT rounds differently from tflite-micro, whose answer the metadata holds.
_LITERT_TOLERANCE_STEPS = 16


@dataclass(frozen=True)
class ModelImage:
    content: bytes
    hash: bytes  # what a unit lists it by; signing doesn't change it
    ram_bytes: int
    body_bytes: int  # the part of `content` that is the plan, or the .tflite


def build_image(model: Model, engine: str = "plan", key: Any = None) -> ModelImage:
    """`engine` is the unit's; `key` is a private key from `load_key`."""
    info = model.info
    if info is None or info.known_answer is None:
        raise ModelError("The model has no gaitbelt metadata. Give its --channels and --classes.")
    if engine == "litert":
        body = model.content
        engine_bytes = 2 * len(body)  # LiteRT keeps a repacked copy of the weights
    else:
        plan = compile_model(model)
        body, engine_bytes = plan.content, plan.ram_bytes
    about = cbor2.dumps(
        {
            "name": info.name[:64],
            "sha256": bytes.fromhex(model.sha256),
            "channels": [channel.name for channel in info.front_end.channels],
            "front_end": info.front_end.to_dict(),
            "scoring": cbor2.dumps(model.scoring.to_dict()),
            "answer": info.known_answer.output,
            "tolerance": _LITERT_TOLERANCE_STEPS if engine == "litert" else 0,
        }
    )
    head = struct.pack(PAYLOAD_HEAD, PAYLOAD_MAGIC, PAYLOAD_FORMAT, len(body), len(about))
    content, digest = wrap(b"".join([head, body, about, *info.known_answer.inputs]), key)
    return ModelImage(content, digest, engine_bytes + info.front_end.ram_bytes(), len(body))


def wrap(payload: bytes, key: Any = None) -> tuple[bytes, bytes]:
    """The image, and its hash."""
    from imgtool.image import Image

    image = Image(header_size=_HEADER_BYTES, pad_header=True, erased_val="0")
    # imgtool loads only from files, and chats on standard output.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        Path(folder, "payload.bin").write_bytes(payload)
        image.load(str(Path(folder, "payload.bin")))
        image.create(key, "hash", None)
    content, digest = bytes(image.payload), bytes(image.image_hash)
    if key:
        content = content[:-KEY_BYTES] + _first_signature(content, digest, key)
    return content, digest


def _first_signature(content: bytes, digest: bytes, key: Any) -> bytes:
    """Every signing gives other bytes, and an upload resumes only with the very same ones."""
    modulus = key.key.public_key().public_numbers().n.to_bytes(KEY_BYTES)
    with contextlib.suppress(OSError):
        kept = cache_folder("signatures") / hashlib.sha256(content[:-KEY_BYTES]).hexdigest()
        if kept.exists() and is_signed(digest, signature := kept.read_bytes(), modulus):
            return signature
        kept.write_bytes(content[-KEY_BYTES:])
    return content[-KEY_BYTES:]
