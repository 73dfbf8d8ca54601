"""Reads what a page sends, trusting none of it, and writes the answer."""

import json
import math
from collections.abc import AsyncIterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from edge.protocol import TEXT_BYTES
from host_sdk import UsageError

_MOST_JSON_BYTES = 2**20


class Fields:
    """The fields of a JSON body or of an address. A wrong one is a UsageError."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def has(self, name: str) -> bool:
        return self._values.get(name) not in (None, "")

    def exact_text(self, name: str) -> str:
        value = self._values.get(name)
        if not isinstance(value, str) or not value:
            raise UsageError(f"The {name} is missing. Fill it in.")
        if value != value.encode(errors="replace").decode():
            raise UsageError(f"The {name} has a broken character. Type it again.")
        return value

    def text(self, name: str) -> str:
        """As someone typed it, and short enough for a unit."""
        if value := self.optional_text(name):
            return value
        raise UsageError(f"The {name} is missing. Fill it in.")

    def optional_text(self, name: str) -> str | None:
        value = " ".join(self.exact_text(name).split()) if self.has(name) else ""
        if len(value.encode()) > TEXT_BYTES:
            raise UsageError(f"The {name} is too long. Keep it to {TEXT_BYTES} bytes.")
        return value or None

    def number(self, name: str) -> float:
        try:
            value = float(self._values[name])
        except (KeyError, TypeError, ValueError, OverflowError):
            value = math.nan
        if not math.isfinite(value):
            raise UsageError(f"The {name.replace('_', ' ')} is not a number. Give one.")
        return value

    def texts(self, name: str) -> list[str]:
        values = self._values.get(name)
        if not isinstance(values, list):
            raise UsageError(f"The {name} are missing. Choose some.")
        return [Fields({name: value}).exact_text(name) for value in values]

    def mapping(self, name: str) -> dict[str, str]:
        values = self._values.get(name, {})
        if not isinstance(values, dict):
            raise UsageError(f"The {name} have no names. Reload the page.")
        return {key: str(value) for key, value in values.items()}


def query(request: Request) -> Fields:
    return Fields(request.query_params)


async def body(request: Request) -> Fields:
    content = b"".join([piece async for piece in limited(request, _MOST_JSON_BYTES)])
    try:
        values = json.loads(content or b"{}")
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise UsageError("The request is not a JSON object. Reload the page.")
    return Fields(values)


async def limited(request: Request, most_bytes: int) -> AsyncIterator[bytes]:
    """The body in pieces, refused before any is read if it says that it is too long."""
    too_long = HTTPException(413, f"That is over the limit of {most_bytes >> 20:,} MiB. Send less.")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_long
    async for piece in request.stream():
        most_bytes -= len(piece)
        if most_bytes < 0:
            raise too_long
        yield piece


def answer(value: object = None, status: int = 200) -> Response:
    content = json.dumps(value or {}, allow_nan=False, separators=(",", ":"))
    return Response(content, status, media_type="application/json")


def listed(values: ArrayLike, decimals: int = 3) -> Any:
    """Numbers as JSON can hold them, with None for what is missing."""
    rounded = np.round(np.asarray(values, np.float64), decimals)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
