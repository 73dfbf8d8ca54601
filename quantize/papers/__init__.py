"""Reruns the experiments of published methods, under their own splits and by person."""

import importlib

from host_sdk.errors import UsageError
from host_sdk.progress import Progress, no_progress
from quantize.papers.results import Reproduction

PAPERS = {
    "turner": "Turner and Hayes 2019: pads under the shoe, from pressure grids",
    "zhao": "Zhao et al. 2018: ALS, Parkinson's and Huntington's, from force and stride timings",
    "sanchez": "Sanchez-Casanova et al. 2020: the side of a limp, from seven IMUs",
    "ahamed": "Ahamed et al.: the stage of Parkinson's, from insole force",
    "pachon": "Pachón-Suescún et al. 2020: abnormal gaits, from Kinect skeletons",
}
SIZES = ("tiny", "narrow", "full")
_SEEDS = range(2**32)


def reproduce(
    name: str, size: str = "narrow", seed: int = 0, progress: Progress = no_progress
) -> Reproduction:
    """`size` "narrow" takes minutes, "full" hours or days. "tiny" only shows that it all runs."""
    if name not in PAPERS:
        raise UsageError(f"There is no paper {name!r}. Choose one of {', '.join(PAPERS)}.")
    if size not in SIZES:
        raise UsageError(f"There is no size {size!r}. Choose one of {', '.join(SIZES)}.")
    if not _SEEDS.start <= seed < _SEEDS.stop:
        raise UsageError(f"The seed can't be {seed}. Give one from 0 to {_SEEDS[-1]}.")
    paper = importlib.import_module(f"{__name__}.{name}")
    result = Reproduction(name, PAPERS[name], size, seed)
    paper.run(result, paper.PLANS[size], progress)
    if size == "tiny":
        result.departures.append("Barely trained, on a few people: the figures mean nothing.")
    return result
