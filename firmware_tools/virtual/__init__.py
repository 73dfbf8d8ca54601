"""The three virtual units."""

from firmware_tools.virtual.interpreter import KINDS
from firmware_tools.virtual.unit import VirtualUnit

__all__ = ["KINDS", "VirtualUnit"]
