"""Measure strides, walking bouts and days from insoles or a waist IMU (see docs/measures.md)."""

import argparse
import math
import tempfile
from pathlib import Path
from zoneinfo import ZoneInfo

from gaitbelt.file_options import add_file_options, read_file_chunks
from gaitbelt.terminal import (
    add_json_option,
    bar,
    duration,
    print_fields,
    print_json,
    print_table,
    warn,
)
from host_sdk.errors import UsageError
from host_sdk.gait import GaitMeasures, describe, measure_gait
from host_sdk.gait.measures import TABLES
from host_sdk.gait.sensors import SOURCES

_LISTED_BOUTS = 10
_BOUT_COLUMNS = (
    "start_s",
    "duration_s",
    "steps",
    "turns",
    "cadence_steps_per_min",
    "speed_m_per_s",
)
_DIGITS = 6
_FINE_UNITS = ("s", "m", "m/s")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a recording in any format that gaitbelt reads")
    add("--height", type=float, metavar="M", help="the wearer's, for stride length and speed")
    add("--source", choices=SOURCES, default="auto", help="auto: insoles wherever they work")
    add("--timezone", type=_zone, metavar="ZONE", help="where days end, such as Europe/Oslo")
    add("--tables", type=Path, metavar="DIR", help="write every table there, as CSV")
    add_json_option(parser)
    add_file_options(parser)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise argparse.ArgumentTypeError(
            f"{name!r} is no zone; give one like Europe/Oslo"
        ) from None


def run(args: argparse.Namespace) -> None:
    if args.tables:
        _spare_inputs(args.tables, [args.file, *args.with_files, args.label_table])
    chunks = read_file_chunks(args.file, args)
    measures = measure_gait(
        chunks, height_m=args.height, source=args.source, timezone=args.timezone
    )
    for warning in measures.warnings:
        warn(warning)
    if args.tables:
        _write_tables(measures, args.tables)
    if args.json:
        print_json(_as_json(measures))
    else:
        _print_totals(measures)
        if len(measures.strides):
            _print_measures(measures)
            _print_periods(measures)
        _print_faults(measures)


def _spare_inputs(folder: Path, inputs: list[str | None]) -> None:
    for table in (folder / f"{name}.csv" for name in TABLES):
        if table.exists() and any(name and table.samefile(name) for name in inputs):
            raise UsageError(f"{table} is an input. Give --tables another folder.")


def _write_tables(measures: GaitMeasures, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".gaitbelt-", dir=folder) as stage:
        for name, table in measures.tables().items():
            table.round(_DIGITS).to_csv(Path(stage, f"{name}.csv"), index=False)
        for written in Path(stage).iterdir():
            written.replace(folder / written.name)


def _as_json(measures: GaitMeasures) -> dict[str, object]:
    tables = {name: table.round(_DIGITS) for name, table in measures.tables().items()}
    names = [*measures.summary, *(column for table in tables.values() for column in table)]
    return {
        "initial_contacts_s": tables["contacts"].time_s.tolist(),
        "summary": measures.summary,
        **{name: table.to_dict("records") for name, table in tables.items()},
        "units": {name: unit for name in names if (unit := describe(name)[1])},
    }


def _print_totals(measures: GaitMeasures) -> None:
    summary = measures.summary
    times = {name: duration(summary[f"{name}_s"]) for name in ("recorded", "worn", "walking")}
    counts = {name: _number(summary[name]) or None for name in ("steps", "bouts", "turns")}
    strides = f"{summary['strides']}, of which {summary['steady_strides']} steady"
    sources = " and ".join(summary["sources"]) or "no walking was found"
    print_fields({**times, **counts, "strides": strides, "steps from": sources})


def _print_measures(measures: GaitMeasures) -> None:
    sides = measures.sides.set_index("side")
    rows = []
    for name in measures.bouts.loc[:, "cadence_steps_per_min":]:
        if math.isfinite(measures.summary[name]):
            feet = sides.get(name, (math.nan, math.nan))
            title, unit = describe(name)
            rows.append((title, *(_number(v, unit) for v in (measures.summary[name], *feet)), unit))
    print()
    print_table(("measure", "both", "left", "right", "unit"), rows)


def _print_periods(measures: GaitMeasures) -> None:
    if len(measures.bouts) > 1:
        longest = measures.bouts.nlargest(_LISTED_BOUTS, "duration_s").sort_index()
        longest = longest[list(_BOUT_COLUMNS)].dropna(axis=1, how="all")
        print(f"\nThe {len(longest)} longest bouts of {len(measures.bouts)}:")
        described = [describe(name) for name in longest]
        header = [f"{title}, {unit}" if unit else title for title, unit in described]
        columns = (
            [_number(value, "" if unit == "s" else unit) for value in longest[name].tolist()]
            for name, (_, unit) in zip(longest, described, strict=True)
        )
        print_table([title.lower() for title in header], zip(*columns, strict=True))
    by_day = len(measures.hours) > 24
    periods, title = (measures.days, "day") if by_day else (measures.hours, "hour")
    if len(periods) > 1:
        names = periods["date" if by_day else "clock"]
        most = max(periods.steps.max(), 1)
        rows = [
            (name or number, duration(row.worn_s), row.steps, bar(row.steps / most))
            for number, (name, row) in enumerate(zip(names, periods.itertuples(), strict=True), 1)
        ]
        print()
        print_table((title, "worn", "steps", ""), rows)


def _print_faults(measures: GaitMeasures) -> None:
    for name, spans in measures.faults.groupby("fault"):
        when = f"{duration(spans.duration_s.sum())} in all, from {duration(spans.start_s.min())}"
        print(f"\n{name} ({when}): {spans.advice.iloc[0]}")


def _number(value: float, unit: str = "") -> str:
    if not math.isfinite(value):
        return ""
    if isinstance(value, int) or unit.startswith("N"):
        return f"{value:.0f}"
    return f"{value:.{3 if unit in _FINE_UNITS else 1}f}"
