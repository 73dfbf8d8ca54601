"""One folder a board, and the sensor drivers. Runs on the unit."""

import gc

# MicroPython never moves an object. Left to collect only when it is full, it scatters lasting
# objects among the garbage until no hole can hold a model. Collecting early packs them together,
# so this comes before any other import.
if hasattr(gc, "threshold"):
    gc.collect()
    gc.threshold((gc.mem_alloc() + gc.mem_free()) // 32)  # type: ignore[attr-defined,unused-ignore]
