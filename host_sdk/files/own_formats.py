"""What our exports add to a standard format so that they read back whole."""

import json
from datetime import datetime
from typing import Any

from host_sdk.files.source import Source
from host_sdk.files.stream import Stream
from host_sdk.recording import Label

CSV_VERSION = 1
EDF_VERSION = 1
NOTE_VERSION = 1  # the JSON note in a Parquet footer or a WFDB header

NOTE_KEY = "gaitbelt"
EDF_COUNTS = "counts"  # a signal's digital values are the unit's own counts
EDF_MISSING = "digital minimum = missing"


def check_version(source: Source, version: object, newest: int) -> None:
    number = str(version).removesuffix(".0")
    if not number.isdecimal() or int(number) > newest:
        raise source.error(
            f"has version {version} of gaitbelt's layout, and this gaitbelt reads up to {newest}."
            " Upgrade gaitbelt."
        )


def make_note(stream: Stream, samples: int) -> str:
    note = {
        "version": NOTE_VERSION,
        "rate_hz": stream.rate_hz,
        "samples": samples,
        "subject": stream.subject,
        "start_time": stream.start_time and stream.start_time.isoformat(),
        "units": {channel.name: channel.unit for channel in stream.channels},
        "labels": [[label.text, int(label.start), int(label.stop)] for label in stream.labels],
    }
    return json.dumps(note, separators=(",", ":"))


def read_note(source: Source, text: str | bytes) -> dict[str, Any]:
    try:
        note = json.loads(text)
        check_version(source, note["version"], NOTE_VERSION)
        return {
            "rate_hz": float(note["rate_hz"]),
            "samples": int(note["samples"]),
            "subject": note["subject"] and str(note["subject"]),
            "start_time": note["start_time"] and datetime.fromisoformat(note["start_time"]),
            "units": {str(name): str(unit) for name, unit in note["units"].items()},
            "labels": [Label(str(text), int(a), int(b)) for text, a, b in note["labels"]],
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise source.error("gaitbelt's note in it is damaged. Export it again.") from None
