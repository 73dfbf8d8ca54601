"""Joins files of tests into one script for a MicroPython that can't import them."""

import re
from pathlib import Path

_TESTS = Path(__file__).parent.parent


def pasted(*names):
    text = "\n".join((_TESTS / name).read_text(encoding="utf-8") for name in names)
    return re.sub(r"(?m)^from tests\.\S+ import (\([^)]*\)|.*)$", "", text)
