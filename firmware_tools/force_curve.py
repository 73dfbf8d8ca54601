"""A force sensor's measured curve, from a table of converter codes and newtons."""

import csv
import io
import itertools
import math
import os
import re
from pathlib import Path

from boards.drivers.scaling import CODES_PER_KNOT, KNOTS
from edge.channels import FULL_SCALE, STEPS
from host_sdk.errors import UsageError

_LARGEST_BYTES = 1 << 20
_LARGEST_CODE = 4095
_ADVICE = (
    "Give two columns, the converter's code (0 to 4095) and newtons, with a row for each load."
)


def read_force_curve(path: str | os.PathLike[str]) -> list[int]:
    """The counts at each of a unit's knots. Beyond the last row, the last slope goes on."""
    points = sorted(set(_points(Path(path))))
    if len(points) < 2:
        raise UsageError(f"{path} has fewer than two loads. {_ADVICE}")
    spans = list(itertools.pairwise(points))
    if any(low[0] == high[0] or low[1] > high[1] for low, high in spans) or not points[-1][1]:
        raise UsageError(
            f"In {path} the force must rise with the code, and each code appear once. Check the"
            " rows, and average repeated readings."
        )
    numerator, denominator = STEPS["N"]
    counts = []
    for code in range(0, KNOTS * CODES_PER_KNOT, CODES_PER_KNOT):
        (x0, y0), (x1, y1) = next((span for span in spans if code <= span[1][0]), spans[-1])
        newtons = y0 + (y1 - y0) * (code - x0) / (x1 - x0)
        counts.append(round(min(max(newtons * denominator / numerator, 0), FULL_SCALE)))
    return counts


def _points(path: Path) -> list[tuple[float, float]]:
    rows = _rows(path)
    header: list[str] = []
    while rows and all(_number(cell) is None for cell in rows[0]):  # titles, and then the header
        header, *rows = rows
    if re.search(r"(?<![a-z])(kgf?|gf?|lbf?s?|kn|kpa|m?v)(?![a-z])", " ".join(header).lower()):
        raise UsageError(f"{path} is in other units ({' '.join(header)[:60]}). {_ADVICE}")
    if len(header) >= 2 and re.search(r"force|newton|load|^n$", header[0].lower()):
        rows = [row[::-1] for row in rows]
    points = []
    for row in rows:
        numbers = [number for number in map(_number, row) if number is not None]  # not remarks
        code, newtons = numbers if len(numbers) == 2 else (None, None)
        if code is None or newtons is None or not (0 <= code <= _LARGEST_CODE and newtons >= 0):
            raise UsageError(f"{path} has the row {' '.join(row)[:60]!r}. {_ADVICE}")
        points.append((code, newtons))
    return points


def _rows(path: Path) -> list[list[str]]:
    with path.open("rb") as file:
        content = file.read(_LARGEST_BYTES + 1)
    if len(content) > _LARGEST_BYTES:
        raise UsageError(f"{path} is too large for a force curve. {_ADVICE}")
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    lines = [line.strip() for line in text.splitlines() if not line.startswith(("#", "sep="))]
    text = "\n".join(filter(None, lines))
    delimiter = next((mark for mark in "\t;|," if mark in text.rpartition("\n")[2]), " ")
    try:
        table = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [[cell.strip() for cell in row if cell.strip()] for row in table]
    except csv.Error as error:
        raise UsageError(f"{path} is not a table. {_ADVICE}") from error
    return [row for row in rows if row]


def _number(cell: str) -> float | None:
    if re.fullmatch(r"[1-9],\d{3}", cell):
        return None  # a thousands separator or a decimal comma
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
