"""The standard OS group, and our commands about the unit itself."""

from edge import VERSION, protocol
from edge.channels import FULL_SCALE
from edge.log import CHANNELS_PER_PAGE
from edge.protocol import Refusal, field
from edge.state import SETTING_RANGES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Link
    from edge.unit import Unit

    Body = dict[str, Any]


def handlers() -> "dict[int, tuple[Any, Any]]":
    return {
        protocol.ECHO: (_echo, _echo),
        protocol.DATETIME: (_read_clock, _set_clock),
        protocol.RESET: (None, _reset),
        protocol.PARAMETERS: (_parameters, None),
        protocol.DESCRIBE: (_describe, None),
        protocol.CHANNELS: (_channels, None),
        protocol.SETTINGS: (_settings, _change_settings),
        protocol.CALIBRATION: (_calibration, _calibrate),
        protocol.KEY: (None, _provision_key),
        protocol.MAINTENANCE: (None, _enter_maintenance),
        protocol.FORGET: (None, _forget_bonds),
    }


def _echo(unit: "Unit", request: "Body", link: "Link") -> "Body":
    text = request.get("d")
    return {"r": text if isinstance(text, str) else field(request, "d", str)}


def _read_clock(unit: "Unit", request: "Body", link: "Link") -> "Body":
    if unit.clock.unix_ms() is None:
        raise Refusal(protocol.BAD_STATE, "clock_not_set")
    return {"datetime": unit.clock.text()}


def _set_clock(unit: "Unit", request: "Body", link: "Link") -> "Body":
    try:
        unit.clock.set_from_text(field(request, "datetime", str))
    except (ValueError, IndexError):
        raise Refusal(protocol.INVALID, "bad_field: datetime")
    unit.recorder.note_clock(True)
    unit.state.try_save(zone_min=unit.clock.zone_min)
    return {}


def _reset(unit: "Unit", request: "Body", link: "Link") -> "Body":
    token = request.get("token")
    if token is None or token != unit.state["reset_token"]:  # a repeat comes after the reset
        unit.state.try_save(reset_token=token)
        unit.slots.keep_trial_for_one_boot()
        unit.reset_soon()
    return {}


def _parameters(unit: "Unit", request: "Body", link: "Link") -> "Body":
    return {"buf_size": protocol.REQUEST_BYTES, "buf_count": 1}


def _describe(unit: "Unit", request: "Body", link: "Link") -> "Body":
    board = unit.board
    description: Body = {
        "protocol": protocol.PROTOCOL_VERSION,
        "firmware": VERSION,
        "unit": board.unit_id,
        "board": board.name,
        "rate_mhz": board.sensors.rate_mhz,
        "channels": len(board.sensors.channels),
        "ram_bytes": board.model_ram_bytes,
        "flash_bytes": board.model_flash_bytes,
    }
    description.update(board.describe_engine())
    if link.wired:
        for other in board.links:
            description.update(other.describe())
    return description


def _channels(unit: "Unit", request: "Body", link: "Link") -> "Body":
    first = min(field(request, "first", int, 0), 0xFFFF)
    return {"channels": unit.board.sensors.channels[first : first + CHANNELS_PER_PAGE]}


def _settings(unit: "Unit", request: "Body", link: "Link") -> "Body":
    return {name: unit.state[name] for name in SETTING_RANGES}


def _change_settings(unit: "Unit", request: "Body", link: "Link") -> "Body":
    changes = {}
    for name in request:
        if name in SETTING_RANGES:
            kind, limits = SETTING_RANGES[name]
            changes[name] = value = field(request, name, kind)
            if limits and not limits[0] <= value <= limits[1]:
                raise Refusal(protocol.INVALID, "out_of_range: %s is %d to %d" % ((name,) + limits))
        elif name != "token":
            raise Refusal(protocol.INVALID, "bad_field: %s" % (name,))
    unit.state.save(**changes)
    unit.recorder.follow_settings()
    return _settings(unit, request, link)


def _calibration(unit: "Unit", request: "Body", link: "Link") -> "Body":
    return {"channels": unit.state["calibration"]}


def _calibrate(unit: "Unit", request: "Body", link: "Link") -> "Body":
    if unit.recorder.wanted:
        raise Refusal(protocol.BAD_STATE, "already_recording")
    calibration = field(request, "channels", dict)
    names = [channel[0] for channel in unit.board.sensors.channels]
    for name, pair in calibration.items():
        if not (
            name in names
            and isinstance(pair, list)
            and [type(number) for number in pair] == [int, int]
            and abs(pair[0]) <= FULL_SCALE
            and 0 < pair[1] <= protocol.LARGEST_GAIN
        ):
            raise Refusal(protocol.INVALID, "bad_field: channels")
    unit.state.save(calibration=calibration)
    unit.board.sensors.calibrate(calibration)
    return {}


def _provision_key(unit: "Unit", request: "Body", link: "Link") -> "Body":
    _need_cable(link)
    modulus = field(request, "modulus", bytes)
    if modulus and (len(modulus) != protocol.KEY_BYTES or modulus[0] < 0x80):
        raise Refusal(protocol.INVALID, "bad_field: modulus")
    unit.state.save(key=modulus)
    return {}


def _enter_maintenance(unit: "Unit", request: "Body", link: "Link") -> "Body":
    _need_cable(link)
    unit.state.save(maintenance=True)
    unit.reset_soon()
    return {}


def _forget_bonds(unit: "Unit", request: "Body", link: "Link") -> "Body":
    _need_cable(link)
    for other in unit.board.links:
        other.forget()
    return {}


def _need_cable(link: "Link") -> None:
    if not link.wired:
        raise Refusal(protocol.DENIED, "serial_only")
