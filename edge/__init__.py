"""The firmware. The same files run under MicroPython and CPython, and know no board."""

VERSION = "0.1.0"
