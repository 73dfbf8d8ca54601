"""Builds MicroPython for the virtual units, once, into the user's cache. Private."""

from firmware_tools.toolchain.builds import cortex_m4_image, unix_interpreter
from firmware_tools.toolchain.source import micropython_source

__all__ = ["cortex_m4_image", "micropython_source", "unix_interpreter"]
