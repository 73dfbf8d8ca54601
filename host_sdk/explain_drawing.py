"""Draws an explanation as SVG: on the feet, on a figure of the body, and along the window."""

from __future__ import annotations

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from html import escape

import numpy as np

from edge.channels import SIDES
from host_sdk.explain import Explanation, Signal
from host_sdk.files.insoles import cell_places
from host_sdk.model import STRIDE_TIMINGS

Point = tuple[float, float]
Weights = Mapping[str, float]

_WIDTH, _MARGIN = 760, 20
_FOOT_WIDTH, _FOOT_LENGTH = 105, 300
_TRACES, _TRACE_HEIGHT, _TRACE_LEFT = 12, 34, 230
_INK, _FAINT, _MARK = "#222", "#bbb", "#c2311c"
_GRID = (60, 21)  # F-Scan's; a model may read only some of its cells
_GRID_CELL = re.compile(r"_pressure_r(\d+)_c(\d+)")
# A right sole seen from above, in its box of 105 x 300.
SOLE_OUTLINE = (
    "M36 0C74 0 105 48 105 108C105 160 96 200 94 250C93 286 76 300 54 300"
    "C30 300 15 286 15 250C15 200 20 180 8 130C-4 80 -6 0 36 0Z"
)
# Seen from behind, as the feet are from above: the wearer's right is on the right.
_SPINE = {"head": 18, "neck": 44, "spine_shoulder": 58, "spine_mid": 100, "spine_base": 142}
_ARM = {"shoulder": (34, 62), "elbow": (48, 106), "wrist": (58, 144), "hand": (64, 162)}
_FINGERS = {"hand_tip": (68, 180), "thumb": (48, 172)}
_LEG = {"hip": (20, 150), "knee": (25, 216), "ankle": (27, 278), "foot": (44, 295)}
_SEGMENTS = {"thigh": (22, 183), "shank": (26, 247)}


def _body_places() -> dict[str, Point]:
    places: dict[str, Point] = {f"joint_{name}": (0, y) for name, y in _SPINE.items()}
    places["waist"] = (0, 130)
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        for name, (x, y) in (_ARM | _FINGERS | _LEG | _SEGMENTS).items():
            places[f"joint_{name}_{side}"] = places[f"{side}_{name}"] = (sign * x, y)
    return places


_BODY = _body_places()


def draw_explanation(explanation: Explanation) -> str:
    """A whole SVG document, which needs no other file."""
    when = (
        ""
        if explanation.end_s is None
        else f", in the window that ends at {explanation.end_s:.1f} s"
    )
    parts = [_text(_MARGIN, 32, f"What {explanation.label} rests on{when}", size=18)]
    y = 40
    for line in textwrap.wrap(explanation.summary(), 105):
        y += 18
        parts.append(_text(_MARGIN, y, line))
    whole, left = defaultdict[str, float](float), defaultdict[str, float](float)
    for signal in explanation.signals:
        sizes = np.abs(signal.values) / len(signal.places)
        for place in signal.places:
            whole[place] += float(sizes.sum())
            left[place] += float(sizes[signal.kept].sum())
    for draw in (_feet, _body):
        panels = [draw(whole), draw(left)]
        if panels[0]:
            for index, title in enumerate(("All inputs", "What remains")):
                middle = _WIDTH * (1 + 2 * index) / 4
                parts.append(_text(middle, y + 34, title, anchor="middle", size=15))
                parts.append(_moved(middle, y + 50, panels[index]))
            y += _FOOT_LENGTH + 76
    parts.append(_text(_MARGIN, y + 16, "Darker is more input, compared within each picture."))
    y += 24
    shown = explanation.remaining()[:_TRACES]
    if shown:
        heading = f"Through the window: {len(shown)} of the {len(explanation.remaining())} signals"
        parts.append(_text(_MARGIN, y + 26, f"{heading} that remain", size=15))
        y += 36
    for signal in shown:
        parts.append(_moved(0, y, "".join(_trace(signal))))
        y += _TRACE_HEIGHT
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {y + _MARGIN}"'
        f' width="{_WIDTH}" role="img" font-family="sans-serif">'
        f"<title>{_safe(explanation.summary())}</title>"
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>\n'
    )


def _feet(weights: Weights) -> str:
    """Cells lie where they are under the foot. A foot's total and timings shade its whole sole."""
    cells = {side: _cells(side, weights) for side in SIDES}
    soles = {
        side: [
            n for n in weights if n == f"{side}_force" or (n in STRIDE_TIMINGS and other not in n)
        ]
        for side, other in zip(SIDES, SIDES[::-1], strict=True)
    }
    if not any((*cells.values(), *soles.values())):
        return ""
    totals = {side: sum(weights[name] for name in soles[side]) for side in SIDES}
    most = max((weights[name] for side in SIDES for name in cells[side]), default=0)
    parts = []
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        shade = _share(totals[side], max(totals.values())) * (0.15 if cells[side] else 0.8)
        paint = f'stroke="{_FAINT}" fill="{_MARK}" fill-opacity="{shade:.2f}"'
        marks = [f'<path d="{SOLE_OUTLINE}" {paint}/>']
        radius = min(max(62 / max(len(cells[side]), 1) ** 0.5, 2.6), 15)
        for name, (x, y) in cells[side].items():
            if weights[name] or not _GRID_CELL.search(name):
                marks.append(_spot(x, y, radius, _share(weights[name], most), name))
        parts.append(f'<g transform="scale({sign} 1) translate(10 0)">{"".join(marks)}</g>')
        parts.append(_text(sign * 64, _FOOT_LENGTH + 18, side, anchor="middle"))
    return "".join(parts)


def _cells(side: str, weights: Weights) -> dict[str, Point]:
    """Places in a right sole's box; a left one is drawn as its mirror image."""
    places = {}
    grid = {n: found for n in weights if n.startswith(side) and (found := _GRID_CELL.search(n))}
    rows, columns = (
        max([_GRID[k], *(int(found[k + 1]) + 1 for found in grid.values())]) for k in range(2)
    )
    for name, found in grid.items():
        across = (int(found[2]) + 0.5) / columns
        places[name] = (1 - (int(found[1]) + 0.5) / rows, 1 - across if side == "left" else across)
    for quantity, counts in (("force", (8,)), ("pressure", (16, 99))):
        for count in counts:
            layout = [f"{side}_{quantity}_{number + 1}" for number in range(count)]
            known = cell_places(layout)
            read = {name for name in weights if re.fullmatch(rf"{side}_{quantity}_\d+", name)}
            if known is not None and read <= set(layout):
                places |= {
                    n: (a, b) for n, (a, b, _) in zip(layout, known, strict=True) if n in read
                }
                break
    return {n: (b * _FOOT_WIDTH, (1 - a) * _FOOT_LENGTH) for n, (a, b) in places.items()}


def _body(weights: Weights) -> str:
    totals: dict[str, float] = {}
    for name, weight in weights.items():
        if place := max((p for p in _BODY if name.startswith(f"{p}_")), key=len, default=None):
            totals[place] = totals.get(place, 0) + weight
    if not totals:
        return ""
    chains = [[f"joint_{name}" for name in _SPINE]]
    for side in SIDES:
        chains.append(["joint_spine_shoulder", *(f"{side}_{name}" for name in _ARM)])
        chains.append(["joint_spine_base", *(f"{side}_{name}" for name in _LEG)])
    parts = [_line([_BODY[name] for name in chain], width=3) for chain in chains]
    parts.append(f'<circle cy="{_SPINE["head"]}" r="15" fill="white" stroke="{_FAINT}"/>')
    most = max(totals.values())
    parts += [
        _spot(*_BODY[place], 9, _share(total, most), place) for place, total in totals.items()
    ]
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        parts.append(_text(sign * 64, _FOOT_LENGTH + 18, side, anchor="middle"))
    return "".join(parts)


def _trace(signal: Signal) -> Iterator[str]:
    low, high = min(signal.values.min(), 0), max(signal.values.max(), 0)
    xs = np.linspace(_TRACE_LEFT, _WIDTH - _MARGIN, len(signal.values))
    ys = (_TRACE_HEIGHT - 8) * (high - signal.values) / (high - low)
    name = signal.name if len(signal.name) <= 32 else f"{signal.name[:29]}..."
    yield _text(_TRACE_LEFT - 12, _TRACE_HEIGHT / 2, name, anchor="end", size=12)
    yield _line(list(zip(xs, ys, strict=True)))
    for x, y in zip(xs[signal.kept], ys[signal.kept], strict=True):
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{_MARK}"/>'


def _share(weight: float, most: float) -> float:
    return weight / most if most else 0.0


def _spot(x: float, y: float, radius: float, share: float, name: str) -> str:
    opacity = 0.12 + 0.88 * share if share else 0
    edge = _FAINT if radius > 8 else "none"
    return (
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" fill="{_MARK}" stroke="{edge}"'
        f' fill-opacity="{opacity:.2f}"><title>{_safe(name)}</title></circle>'
    )


def _line(points: list[Point], width: float = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{_FAINT}" stroke-width="{width}"/>'


def _moved(x: float, y: float, content: str) -> str:
    return f'<g transform="translate({x:g} {y:g})">{content}</g>'


def _text(x: float, y: float, text: str, anchor: str = "start", size: int = 13) -> str:
    style = f'font-size="{size}" text-anchor="{anchor}" fill="{_INK}"'
    return f'<text x="{x:g}" y="{y:g}" {style}>{_safe(text)}</text>'


def _safe(text: str) -> str:
    """XML can't hold control characters, even escaped."""
    return escape("".join(c if c.isprintable() else "?" for c in text))
