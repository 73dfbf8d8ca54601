"""The standard image group. Slot 0 is the model that runs, and slot 1 the other."""

from edge import protocol
from edge.protocol import field

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Link
    from edge.unit import Unit

    Body = dict[str, Any]


def handlers() -> "dict[int, tuple[Any, Any]]":
    return {
        protocol.IMAGE_STATE: (_list, _test_or_confirm),
        protocol.IMAGE_UPLOAD: (None, _upload),
        protocol.IMAGE_ERASE: (None, _erase),
    }


def _list(unit: "Unit", request: "Body", link: "Link") -> "Body":
    return {"images": unit.slots.listing()}


def _test_or_confirm(unit: "Unit", request: "Body", link: "Link") -> "Any":
    confirm = field(request, "confirm", bool, False)
    wanted = field(request, "hash", bytes, None) if confirm else field(request, "hash", bytes)
    if wanted:
        yield from unit.slots.test(wanted)
    if confirm:
        unit.slots.confirm()
    return _list(unit, request, link)


def _upload(unit: "Unit", request: "Body", link: "Link") -> "Any":
    slots = unit.slots
    offset, data = field(request, "off", int), field(request, "data", bytes)
    if not offset:
        length, sha256 = field(request, "len", int), field(request, "sha", bytes, b"")
        yield from slots.begin_upload(length, sha256[:32], data)
    response = {"off": slots.append(offset, data)}
    match = yield from slots.check_upload()
    if match is not None:
        response["match"] = match
    return response


def _erase(unit: "Unit", request: "Body", link: "Link") -> "Any":
    if field(request, "slot", int, 1) != 1:
        raise protocol.Refusal(protocol.BAD_STATE, "slot_in_use")
    yield from unit.slots.erase()
    return {}
