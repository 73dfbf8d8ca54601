"""Keeps a hole in the heap that can take a model.

MicroPython never moves an object. Left to collect only when it is full, it scatters lasting objects
among the garbage until no large hole is left. Collecting early packs them together, but would take
a third of the unit's instructions, so it is done only while lasting objects are being made.
"""

import gc

from edge.compat import IS_MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
_EARLY_BYTES = (_gc.mem_alloc() + _gc.mem_free()) // 32 if IS_MICROPYTHON else 0
_PACKING_S = 3
_seconds_left = 0


def pack() -> None:
    """Lasting objects are about to be made."""
    global _seconds_left
    if IS_MICROPYTHON and not _seconds_left:
        gc.collect()
        _gc.threshold(_EARLY_BYTES)
    _seconds_left = _PACKING_S


def each_second() -> None:
    global _seconds_left
    if _seconds_left:
        _seconds_left -= 1
        if IS_MICROPYTHON and not _seconds_left:
            _gc.threshold(-1)
