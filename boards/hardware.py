"""What is wired to a unit. It is stated, not probed: a loose plug must not change the channels."""

import json

from edge import storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HARDWARE_FILE = "hardware.json"
HARDWARE_FORMAT = 1


def parse_hardware(text: "str | None") -> "dict[str, Any]":
    """The IMUs' sites, and the counts at each knot of the force curve or None for the nominal."""
    hardware = {"format": HARDWARE_FORMAT, "imus": ["waist"], "force_curve": None}
    if text:
        hardware.update(json.loads(text))
    if hardware["format"] != HARDWARE_FORMAT:
        raise ValueError(HARDWARE_FILE + " is of a newer format")
    return hardware


def read_hardware(folder: str) -> "dict[str, Any]":
    path = folder + "/" + HARDWARE_FILE
    if not storage.size_of(path):
        return parse_hardware(None)
    with open(path) as file:
        return parse_hardware(file.read())
