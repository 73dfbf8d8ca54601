"""The few names that differ between MicroPython and CPython.

MicroPython's compiler recognises `const`, `@micropython.viper` and the pointer casts by name, so
importing them from here changes nothing on a unit, and lets CPython run the same function as plain
Python. For both to agree, a viper function keeps every value within 31 bits and a sign, stores only
what fits the buffer's type, and, since `ptr16` loads are unsigned, reads a signed 16-bit value as
`((p[i] & 0xFFFF) ^ 0x8000) - 0x8000`. Its parameters are annotated `int` or `object`, and it
returns one of those: viper knows no other annotation, not even `None`.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    _T = TypeVar("_T")

IS_MICROPYTHON = sys.implementation.name == "micropython"


def const(value: "_T") -> "_T":
    return value


def ptr8(buffer: object) -> "Any":
    return buffer


ptr16 = ptr32 = ptr8


class micropython:
    @staticmethod
    def viper(function: "_T") -> "_T":
        return function

    native = viper
