"""Runs mobgap 1.2 for gait_waist.py, in its own environment: gait_mobgap.py IN.npz OUT.json"""

import json
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mobgap.data import GaitDatasetFromData
from mobgap.initial_contacts import IcdHKLeeImproved, IcdIonescu, IcdShinImproved
from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired
from mobgap.utils.conversions import to_body_frame

RATE_HZ = 100
COLUMNS = [f"{quantity}_{axis}" for quantity in ("acc", "gyr") for axis in "xyz"]


def run_pipeline(
    data: pd.DataFrame, height_m: float, sensor_height_m: float, impaired: bool
) -> Any:
    cohort = "MS" if impaired else "HA"
    person = {"height_m": height_m, "sensor_height_m": sensor_height_m, "cohort": cohort}
    setting = {"measurement_condition": "laboratory"}
    dataset = GaitDatasetFromData(
        {"a": {"LowerBack": data}}, RATE_HZ, {"a": person}, {"a": setting}
    )
    return (MobilisedPipelineImpaired if impaired else MobilisedPipelineHealthy)().run(dataset[0])


def measure(data: pd.DataFrame, person: list[Any]) -> dict[str, Any]:
    contacts = {}
    for detector in (IcdIonescu(), IcdShinImproved(), IcdHKLeeImproved()):
        found = detector.detect(to_body_frame(data), sampling_rate_hz=RATE_HZ).ic_list_
        contacts[type(detector).__name__] = (found.ic / RATE_HZ).tolist()
    pipeline = run_pipeline(data, *person)
    found, strides = pipeline.raw_ic_list_, pipeline.per_stride_parameters_
    contacts["pipeline"] = (found.ic / RATE_HZ).tolist() if len(found) else []
    columns = ["start", "end", "stride_length_m", "walking_speed_mps"]
    strides = strides.reindex(columns=columns) / [RATE_HZ, RATE_HZ, 1, 1]
    return {"contacts": contacts, "strides": strides.to_numpy(float).tolist()}


def main(source: str, target: str) -> None:
    warnings.simplefilter("ignore")
    with np.load(source) as arrays:
        people = arrays["people"].tolist()
        tables = {
            name: pd.DataFrame(arrays[name], columns=COLUMNS) for name in arrays if name != "people"
        }
    trials = [measure(tables[str(number)], person) for number, person in enumerate(people)]
    # By now its imports and compiled functions are warm.
    started = time.process_time()
    run_pipeline(tables["hour"], 1.70, 0.96, impaired=False)
    middle = time.process_time()
    IcdIonescu().detect(to_body_frame(tables["hour"]), sampling_rate_hz=RATE_HZ)
    hour_s = {"pipeline": middle - started, "IcdIonescu": time.process_time() - middle}
    Path(target).write_text(json.dumps({"trials": trials, "hour_s": hour_s}), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
