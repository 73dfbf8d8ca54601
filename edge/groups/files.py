"""The standard file group, confined to reading session logs, and our list of sessions."""

import binascii
import hashlib

from edge import protocol
from edge.protocol import Refusal, field
from edge.sessions import id_in_name
from edge.storage import pieces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Link
    from edge.unit import Unit

    Body = dict[str, Any]


def handlers() -> "dict[int, tuple[Any, Any]]":
    return {
        protocol.FILE_DOWNLOAD: (_download, None),
        protocol.FILE_STATUS: (_length, None),
        protocol.FILE_HASH: (_hash, None),
        protocol.FILE_CLOSE: (None, _close),
        protocol.SESSIONS: (_list, _release),
    }


def _locate(unit: "Unit", request: "Body") -> "tuple[str, int, int]":
    """The session that a request names, its size, and the offset asked for."""
    name, folder = field(request, "name", str), protocol.SESSION_FOLDER
    session_id = id_in_name(name[len(folder) :]) if name.startswith(folder) else None
    if not session_id:
        raise Refusal(protocol.DENIED, "not_a_session")
    size, offset = _size(unit, session_id), field(request, "off", int, 0)
    if size is None:
        raise Refusal(protocol.NOT_FOUND, "no_such_session")
    if offset > size:
        raise Refusal(protocol.INVALID, "bad_field: off")
    return session_id, size, offset


def _is_open(unit: "Unit", session_id: str) -> bool:
    log = unit.recorder.log
    return log is not None and log.session_id == session_id


def _size(unit: "Unit", session_id: str) -> "int | None":
    log = unit.recorder.log
    if log and log.session_id == session_id:
        return log.committed_bytes
    return unit.sessions.size(session_id)


def _download(unit: "Unit", request: "Body", link: "Link") -> "Body":
    session_id, size, offset = _locate(unit, request)
    data = unit.sessions.read(session_id, size, offset, min(size - offset, protocol.DOWNLOAD_BYTES))
    response = {"off": offset, "data": data}
    if not offset:
        response["len"] = size
    return response


def _length(unit: "Unit", request: "Body", link: "Link") -> "Body":
    return {"len": _locate(unit, request)[1]}


def _hash(unit: "Unit", request: "Body", link: "Link") -> "Any":
    session_id, size, offset = _locate(unit, request)
    kind = field(request, "type", str, "crc32")
    if kind not in ("crc32", "sha256"):
        raise Refusal(protocol.UNSUPPORTED, "bad_field: type")
    length = min(field(request, "len", int, size), size - offset)
    crc, sha256 = 0, hashlib.sha256()
    for piece in pieces(unit.sessions.path(session_id), offset, length):
        if kind == "crc32":
            crc = binascii.crc32(piece, crc)
        else:
            sha256.update(piece)
        yield
    output = crc if kind == "crc32" else sha256.digest()
    return {"type": kind, "off": offset, "len": length, "output": output}


def _close(unit: "Unit", request: "Body", link: "Link") -> "Body":
    unit.sessions.close_reader()
    return {}


def _list(unit: "Unit", request: "Body", link: "Link") -> "Body":
    return {
        "sessions": [
            {"id": session_id, "len": _size(unit, session_id), "open": _is_open(unit, session_id)}
            for session_id in unit.sessions.page(field(request, "after", str, ""))
        ]
    }


def _release(unit: "Unit", request: "Body", link: "Link") -> "Body":
    session_id = id_in_name(field(request, "id", str) + protocol.SESSION_SUFFIX)
    if not session_id:
        raise Refusal(protocol.DENIED, "not_a_session")
    if _is_open(unit, session_id):
        raise Refusal(protocol.BAD_STATE, "session_open")
    size = unit.sessions.size(session_id)
    if size is not None:
        if size != field(request, "len", int):
            raise Refusal(protocol.INVALID, "bad_field: len")
        unit.sessions.remove(session_id)
    return {}
