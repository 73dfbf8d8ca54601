"""Show what a recording holds: its rate, channels, labels and gaps, and how it was read."""

import argparse
import math
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gaitbelt.file_options import add_file_options, read_file_chunks
from gaitbelt.terminal import add_json_option, print_fields, print_json, print_table
from host_sdk.files.overview import Overview, overview

_SLICES = 32
_MOST_CELLS_LISTED = 16
_MOST_ROWS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording in any format that is read")
    parser.add_argument("--all", action="store_true", help="list every cell, joint, label and gap")
    add_json_option(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    found = overview(read_file_chunks(args.file, args), _SLICES)
    facts = _facts(found)
    if args.json:
        print_json(facts)
        return
    start = found.stream.start_time
    print_fields(
        {
            "format": facts["format"],
            "subject": facts["subject"],
            "start": start and start.isoformat(" ", "seconds"),
            "length": f"{_clock(facts['duration_s'])}, {found.samples:,} samples",
            "rate": f"{facts['rate_hz']:g} Hz",
            "channels": len(facts["channels"]),
        }
    )
    print()
    titles = ("channel", "unit", "mean", "min", "max", "missing", "activity")
    print_table(titles, _channel_rows(found, args.all))
    for title, spans in (("label", facts["labels"]), ("gap", facts["gaps"])):
        _print_spans(title, spans, None if args.all else _MOST_ROWS)


def _facts(found: Overview) -> dict[str, Any]:
    stream = found.stream

    def span(start: int, stop: int) -> dict[str, float]:
        return {"start_s": start / stream.rate_hz, "stop_s": stop / stream.rate_hz}

    figures = zip(found.mean, found.least, found.greatest, found.missing.astype(int), strict=True)
    return {
        "format": stream.format,
        "rate_hz": stream.rate_hz,
        "samples": found.samples,
        "duration_s": found.samples / stream.rate_hz,
        "start_time": stream.start_time,
        "subject": stream.subject,
        "channels": [
            {"name": c.name, "unit": c.unit, "mean": mean, "min": low, "max": high, "missing": lost}
            for c, (mean, low, high, lost) in zip(stream.channels, figures, strict=True)
        ],
        "labels": [{"text": x.text, **span(x.start, x.stop)} for x in stream.sorted_labels()],
        "gaps": [span(*gap) for gap in found.gaps],
        "warnings": stream.warnings,
    }


def _channel_rows(found: Overview, lists_all: bool) -> Iterator[Sequence[object]]:
    for title, places in _groups(found.stream.names, lists_all).items():
        means = found.mean[places]
        means = means[~np.isnan(means)]
        lost = found.missing[places].mean() / found.samples
        yield (
            title,
            found.stream.channels[places[0]].unit,
            _figure(means.mean() if len(means) else math.nan),
            _figure(np.fmin.reduce(found.least[places])),
            _figure(np.fmax.reduce(found.greatest[places])),
            f"{max(lost, 0.001):.1%}" if lost else "",
            _sparkline(np.fmax.reduce(found.swing[:, places], axis=1)),
        )


def _groups(names: list[str], lists_all: bool) -> dict[str, list[int]]:
    """The channels of each row: a grid's cells share one, and so do a skeleton's joints."""
    families: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        family = re.sub(r"(?<=_pressure_).*|(?<=^joint_).*(?=_[xyz]$)", "*", name)
        families.setdefault(family, []).append(place)
    groups: dict[str, list[int]] = {}
    for family, places in families.items():
        if lists_all or len(places) <= _MOST_CELLS_LISTED:
            groups |= {names[place]: [place] for place in places}
        elif corner := re.search(r"r(\d+)_c(\d+)$", names[places[-1]]):
            groups[f"{family} ({int(corner[1]) + 1}x{int(corner[2]) + 1})"] = places
        else:
            groups[f"{family} ({len(places)})"] = places
    return dict(sorted(groups.items(), key=lambda group: group[1][0]))


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.{4 if abs(value) >= 1 else 2}g}"


def _sparkline(swing: Sequence[float]) -> str:
    """How much the signal varies in each slice of time. A blank is a slice with no values."""
    marks = "▁▂▃▄▅▆▇█" if (sys.stdout.encoding or "").lower().startswith("utf") else "_.-=+*#@"
    peak = max((value for value in swing if math.isfinite(value)), default=0) or 1
    return "".join(
        marks[math.ceil(value / peak * (len(marks) - 1) - 0.2)] if math.isfinite(value) else " "
        for value in swing
    )


def _print_spans(title: str, spans: list[dict[str, Any]], most: int | None) -> None:
    if not spans:
        return
    print()
    rows = [
        (
            span.get("text", number),
            _clock(span["start_s"]),
            _clock(span["stop_s"]) if span["stop_s"] > span["start_s"] else "",
        )
        for number, span in enumerate(spans[:most], 1)
    ]
    print_table((title, "from", "to"), rows)
    if len(spans) > len(rows):
        print(f"and {len(spans) - len(rows)} more; --all lists them")


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds, 2), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{hours}:{minutes:02}:{rest:05.2f}"
