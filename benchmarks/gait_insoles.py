"""Gait from insoles against the data's own references: python -m benchmarks.gait_insoles"""

import numpy as np
import pandas as pd

from benchmarks.gait_references import match, print_rows
from edge.channels import SIDES
from host_sdk.files import read_recording
from host_sdk.gait import measure_gait
from host_sdk.paths import data_folder

# A row of a .ts file is the left stride that ends at its time.
TS_COLUMNS = {0: "end_s", 1: "stride_time_s", 3: "swing_time_s", 11: "double_support_time_s"}


def gaitndd() -> None:
    errors, references = [], 0
    for path in sorted((data_folder() / "gaitndd").glob("*.ts")):
        true = pd.DataFrame(np.loadtxt(path)).rename(columns=TS_COLUMNS)[list(TS_COLUMNS.values())]
        strides = measure_gait(read_recording(path.with_suffix(".hea"))).strides
        strides = strides[strides.side == "left"]
        mine, theirs = match(strides.end_s.to_numpy(), true.end_s.to_numpy()).T
        errors.append(strides[true.columns].to_numpy()[mine] - true.to_numpy()[theirs])
        references += len(true)
    table = 1000 * np.concatenate(errors)
    print(f"gaitndd: {len(errors)} people, {len(table)} of {references} strides found", end="")
    print(f" ({len(table) / references:.2%})\n")
    rows = [
        (
            name,
            *(f"{value:.1f}" for value in (*np.nanpercentile(abs(e), (50, 95)), np.nanmedian(e))),
        )
        for name, e in zip(TS_COLUMNS.values(), table.T, strict=True)
    ]
    print_rows(("error, ms", "median", "95th percentile", "median, signed"), rows)


def moticon() -> None:
    folder = data_folder() / "vendor" / "moticon"
    columns = {"time_s": "Initial contact (s)", "toe_off_s": "Toe off (s)"}
    errors, references = [], 0
    exports, reports = sorted(folder.glob("*.txt")), sorted(folder.glob("*.xlsx"))
    for export, report in zip(exports, reports, strict=True):
        contacts = measure_gait(read_recording(export)).contacts
        for side in SIDES:
            true = pd.read_excel(report, f"{side.title()} Steps")[list(columns.values())].to_numpy()
            found = contacts[contacts.side == side][list(columns)].to_numpy()
            mine, theirs = match(found[:, 0], true[:, 0]).T
            errors.append(found[mine] - true[theirs])
            references += len(true)
    table = 1000 * np.concatenate(errors)
    print(f"Moticon: {len(table)} of {references} reported steps found\n")
    rows = [
        (name, f"{np.nanmean(abs(e)):.1f}", f"{np.nanmean(e):.1f}")
        for name, e in zip(("contact", "toe-off"), table.T, strict=True)
    ]
    print_rows(("error, ms", "mean", "mean, signed"), rows)


if __name__ == "__main__":
    gaitndd()
    moticon()
