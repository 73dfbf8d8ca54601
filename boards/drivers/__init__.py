"""The chips, behind the few methods of MicroPython's `machine` buses that they need."""
