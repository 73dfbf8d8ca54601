"""The part of CBOR (RFC 8949) that SMP needs: no floats and no tags."""

from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DEEPEST = const(8)
_OPEN_ENDED = const(31)
_BREAK = const(0xFF)
_SIMPLE = (False, True, None)


def dump(value: "Any", out: bytearray) -> bytearray:
    if value is None or value is True or value is False:
        out.append(0xF6 if value is None else 0xF4 + value)
    elif isinstance(value, int):
        _head(out, value < 0, -1 - value if value < 0 else value)
    elif isinstance(value, dict):
        _head(out, 5, len(value))
        for key in sorted(value):  # so that every interpreter writes the same bytes
            dump(value[key], dump(key, out))
    elif isinstance(value, (list, tuple)):
        _head(out, 4, len(value))
        for item in value:
            dump(item, out)
    else:
        is_text = isinstance(value, str)
        data = value.encode() if is_text else value
        _head(out, 2 + is_text, len(data))
        out.extend(data)
    return out


def _head(out: bytearray, major: int, number: int) -> None:
    if number < 24:
        out.append(major << 5 | number)
        return
    log_size = 0
    while number >> (8 << log_size):
        log_size += 1
    out.append(major << 5 | 24 + log_size)
    out.extend(number.to_bytes(1 << log_size, "big"))


def load(data: "Any", start: int = 0) -> "Any":
    """The one value in `data[start:]`, or ValueError."""
    try:
        value, end = _item(data, start, _DEEPEST)
    except (IndexError, TypeError, UnicodeError):
        end = -1
    if end != len(data):
        raise ValueError("not CBOR")
    return value


def _item(data: "Any", at: int, depth: int) -> "tuple[Any, int]":
    major, number = data[at] >> 5, data[at] & 31
    at += 1
    if major == 7 and 20 <= number <= 22:
        return _SIMPLE[number - 20], at
    open_ended = number == _OPEN_ENDED and major > 3
    if major > 5 or not depth or (number > 27 and not open_ended):
        raise TypeError
    if 24 <= number <= 27:
        end = at + (1 << number - 24)
        number, at = int.from_bytes(data[at:end], "big"), end
    if major < 2:
        return (-1 - number if major else number), at
    if not open_ended and number > len(data) - at:
        raise IndexError
    if major < 4:
        content = bytes(memoryview(data)[at : at + number])
        return (str(content, "utf-8") if major == 3 else content), at + number
    items: Any = {} if major == 5 else []
    while data[at] != _BREAK if open_ended else number:
        item, at = _item(data, at, depth - 1)
        if major == 5:
            items[item], at = _item(data, at, depth - 1)
        else:
            items.append(item)
        number -= 1
    return items, at + open_ended
