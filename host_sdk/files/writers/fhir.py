"""Each day's gait measures as a FHIR R4 bundle of Observations."""

import json
import math
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from edge import VERSION
from host_sdk.files.stream import Stream, chunks
from host_sdk.gait import describe, measure_days, measure_gait

# LOINC has codes for few of the measures, so each also has its own name in this code system.
_MEASURES = "urn:uuid:7d1c6f0e-52b4-4b0a-9a57-3e8f21c4d6b9"
_LOINC = "http://loinc.org"
_STEPS = {"code": "55423-8", "display": "Number of steps in unspecified time Pedometer"}
_STEPS_IN_A_DAY = {"code": "41950-7", "display": "Number of steps in 24 hour Measured"}
_WHOLE_DAY_S = 20 * 3600
_ACTIVITY = {
    "system": "http://terminology.hl7.org/CodeSystem/observation-category",
    "code": "activity",
    "display": "Activity",
}
_UCUM = {"steps/min": "{steps}/min", "N s": "N.s"}  # UCUM spells the other units as we do


def write(stream: Stream, path: Path) -> None:
    write_days([stream], path)


def write_days(streams: Iterable[Stream], path: Path, height_m: float | None = None) -> None:
    """One person's recordings. Those of the same date make one day."""
    measured, subject = [], None
    for stream in streams:
        subject = subject or stream.subject
        measured.append(measure_gait(chunks(stream), height_m=height_m))
    observations = [
        _observation(name, value, day, subject)
        for day in measure_days(measured).to_dict("records")
        for name, value in day.items()
        if name not in ("day", "date") and math.isfinite(value)
    ]
    entries = [{"fullUrl": f"urn:uuid:{each['id']}", "resource": each} for each in observations]
    bundle = {"resourceType": "Bundle", "type": "collection", "entry": entries}
    path.write_text(json.dumps(bundle, indent=2, allow_nan=False) + "\n", "utf-8")


def _observation(
    name: str, value: float, day: Mapping[str, Any], subject: str | None
) -> dict[str, Any]:
    title, unit = describe(name)
    codings = [{"system": _MEASURES, "code": name, "display": title}]
    if name == "steps":
        standard = [_STEPS_IN_A_DAY] * (day["recorded_s"] >= _WHOLE_DAY_S) + [_STEPS]
        codings = [{"system": _LOINC, **coding} for coding in standard] + codings
    observation = {
        "resourceType": "Observation",
        "id": str(uuid.uuid4()),
        "status": "final",
        "category": [{"coding": [_ACTIVITY]}],
        "code": {"coding": codings, "text": title},
        "valueQuantity": {
            "value": round(value, 4),
            "unit": unit or name,
            "system": "http://unitsofmeasure.org",
            "code": _UCUM.get(unit, unit) or f"{{{name}}}",
        },
        "device": {"display": f"gaitbelt {VERSION}"},
    }
    if subject:
        observation["subject"] = {"type": "Patient", "identifier": {"value": subject}}
    if isinstance(day["date"], str):
        observation["effectiveDateTime"] = day["date"]
    else:
        observation["note"] = [{"text": f"Day {day['day']} of recordings that have no date."}]
    return observation
