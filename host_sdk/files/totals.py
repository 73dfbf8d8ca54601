"""A foot's total force says nothing new where it is the sum of that foot's sensors."""

from dataclasses import replace
from itertools import chain

import numpy as np

from edge.channels import SIDES
from host_sdk.files.stream import Stream, in_blocks_of

_ROWS_COMPARED = 1000
_ROUNDING_N = 0.5
_LEAST_AGREEMENT = 0.9  # a few damaged cells don't make the total a signal of its own


def without_summed_totals(stream: Stream) -> Stream:
    names = stream.names
    if not any(f"{side}_force" in names and f"{side}_force_1" in names for side in SIDES):
        return stream
    blocks = in_blocks_of(_ROWS_COMPARED, stream.blocks)
    first = next(blocks)
    keep = list(range(len(names)))
    for side in SIDES:
        sensors = [place for place in keep if names[place].startswith(f"{side}_force_")]
        if sensors and f"{side}_force" in names:
            total = names.index(f"{side}_force")
            with np.errstate(invalid="ignore"):
                is_rounded = not np.any(first[:, sensors] % 1 > 0)
                slack = _ROUNDING_N * (1 + is_rounded * len(sensors))
                differs = np.abs(first[:, sensors].sum(axis=1) - first[:, total]) > slack
            if 1 - differs.mean() >= _LEAST_AGREEMENT:
                keep.remove(total)
    return replace(
        stream,
        channels=tuple(stream.channels[place] for place in keep),
        blocks=(block[:, keep] for block in chain([first], blocks)),
    )
