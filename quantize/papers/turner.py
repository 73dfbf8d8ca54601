"""Turner and Hayes's experiments on simulated pads, and a real F-Scan export as a check."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from host_sdk.explain import TRIES, explain_window
from host_sdk.files import read_recording
from host_sdk.model import Model, classify
from host_sdk.paths import data_folder
from host_sdk.progress import Progress
from host_sdk.recording import Channel, Recording
from quantize.fitting.control import stage
from quantize.fitting.networks import predict_int8
from quantize.papers import splits
from quantize.papers.bench import Bench, Comparison, Fit, describe
from quantize.papers.results import Reproduction, Table
from quantize.recipes import Parameters, Recipe
from quantize.recipes.turner import COLUMNS, CONDITIONS, PUBLISHED, ROWS, SMALL, simulate_pads

# Accuracy in %, by the frames that the network is given and then by its units.
_BEST = {1: 40.9, 5: 76.9, 10: 82.0}
_BY_UNITS = {1: {200: 40.7, 400: 40.9}, 5: {240: 76.9}, 10: {240: 82.0}}
_CNN = {1: 24.0, 5: 12.5}
_RECALL_OF_TEN = dict(
    zip(CONDITIONS, (91.3, 70.3, 85.5, 81.5, 98.3, 53.6, 84.5, 91.1), strict=True)
)
_FRAMES = {1: "1 frame", 5: "5 frames", 10: "trained on 5 frames, run on 10"}
_STEP_S = (0.3, 0.9)


@dataclass(frozen=True)
class Plan:
    recipe: Recipe
    folds: int
    units: tuple[int, ...]  # the sweep, besides the recipe's own
    settings: Parameters = field(default_factory=dict)
    cnn: Parameters = field(default_factory=dict)
    cnn_frames: tuple[int, ...] = tuple(_CNN)
    people: int = 12
    duration_s: float = 60.0
    crowd: int = 96  # people who share the same amount of walking; 0 leaves that out
    explained: int = 10  # windows of each kind, right and wrong
    tries: int = TRIES


PLANS = {
    "tiny": Plan(
        SMALL,
        2,
        units=(),
        settings={"epochs": 1, "batches_per_epoch": 2, "units": 4},
        cnn={"filters": 2, "kernel": 3},
        cnn_frames=(1,),
        people=2,
        duration_s=4,
        crowd=0,
        explained=1,
        tries=64,
    ),
    "narrow": Plan(
        SMALL, 3, units=(20, 80), cnn={"filters": 8, "kernel": 5, "epochs": 4}, explained=2
    ),
    "full": Plan(PUBLISHED, 6, units=tuple(n for n in range(40, 401, 40) if n != 240)),
}


def run(result: Reproduction, plan: Plan, progress: Progress) -> None:
    data = simulate_pads(progress, plan.people, plan.duration_s)
    bench = Bench(plan.recipe, data, plan.settings, result.seed, progress)
    own = [splits.random_people(data, 10 / 12, result.seed)]
    unseen = splits.by_person(data, plan.folds, result.seed)

    fits = _fit_frames(bench, own, unseen)
    found = {frames: Comparison.of(*both) for frames, both in fits.items()}
    windows = [
        found[frames].row(f"BiLSTM, {text}", _BEST[frames]) for frames, text in _FRAMES.items()
    ]
    for frames in plan.cnn_frames:
        label = f"CNN, {_FRAMES[frames]}"
        cnn = bench.compare(label, own, unseen, network="cnn", frames=frames, **plan.cnn)
        windows.append(cnn.row(label, _CNN[frames]))
    votes = [found[frames].by_walk(vote=True).row(text) for frames, text in _FRAMES.items()]
    recalls = [found[10].row(pads, share, "recall", pads) for pads, share in _RECALL_OF_TEN.items()]

    sweep = {bench.parameters()["units"]: found}
    for units in plan.units:
        swept = _fit_frames(bench, own, [], units=units)
        sweep[units] = {frames: Comparison.of(*both) for frames, both in swept.items()}
    by_units = [
        sweep[units][frames].row(f"{text}, {units} units", _BY_UNITS[frames].get(units))
        for frames, text in _FRAMES.items()
        for units in sorted(sweep)
    ]

    [five_frames], everyone = fits[5]
    result.data.append(describe("Eight pad conditions", data, everyone))
    result.paper_split = "Ten people in twelve train and the others test, so it too is by person."
    result.person_split = f"{len(unseen)} folds, which test everyone."
    result.tables += [
        Table("Simulated pads: accuracy by window, where chance is one in eight", windows),
        Table("Simulated pads: accuracy of a vote over each trial", votes),
        Table("Simulated pads: recall on 10 frames", recalls),
        Table("Simulated pads: the sweep of units", by_units),
    ]
    if plan.crowd:
        _with_a_crowd(result, plan, progress)
    result.notes += _explained(five_frames, plan, result.seed, progress)
    result.notes.append(check_fscan(five_frames.model, data_folder() / "vendor"))
    result.departures += _departures(plan, bench.parameters())


def _with_a_crowd(result: Reproduction, plan: Plan, progress: Progress) -> None:
    """Tells a weak network from too few people to learn from."""
    data = simulate_pads(progress, plan.crowd, plan.duration_s * plan.people / plan.crowd)
    bench = Bench(plan.recipe, data, plan.settings, result.seed, progress)
    fits = bench.fit(f"{plan.crowd} people", splits.by_person(data, plan.folds, result.seed))
    found = Comparison.of([], fits)
    rows = [found.row("by window"), found.by_walk(vote=True).row("a vote over each trial")]
    result.data.append(describe("The same with more people", data, fits))
    title = f"Simulated pads: accuracy on 5 frames, with {plan.crowd} people and shorter trials"
    result.tables.append(Table(title, rows))


def _fit_frames(
    bench: Bench, own: list[splits.Fold], unseen: list[splits.Fold], **changes: Any
) -> dict[int, list[list[Fit]]]:
    """For 1, 5 and 10 frames, the fits under each split."""
    units = bench.parameters(**changes)["units"]
    fits = {
        frames: [
            bench.fit(
                f"BiLSTM({units}), {_FRAMES[frames]}, {name}", folds, frames=frames, **changes
            )
            for name, folds in (("the paper's split", own), ("by person", unseen))
        ]
        for frames in (1, 5)
    }
    return fits | {10: [[_on_ten(bench, fit, **changes) for fit in split] for split in fits[5]]}


def _on_ten(bench: Bench, fit: Fit, **changes: Any) -> Fit:
    """The same weights, given windows twice as long."""
    training, test = bench.windows(fit.fold, frames=10, **changes)
    shapes = [values.shape[1:] for values in test.inputs]
    network = bench.recipe.network(shapes, len(test.classes), bench.parameters(**changes))
    network.set_weights(fit.network.get_weights())
    return Fit(fit.fold, network, training, test)


def _explained(fit: Fit, plan: Plan, seed: int, progress: Progress) -> list[str]:
    said = predict_int8(fit.model, fit.test)
    right = said.argmax(axis=1) == fit.test.targets
    surest = np.argsort(-said.max(axis=1), kind="stable")
    notes = []
    for kind, rows in (("rightly", surest[right[surest]]), ("wrongly", surest[~right[surest]])):
        chosen, counts = rows[: plan.explained], []
        for index, row in enumerate(chosen):
            window = [values[row] for values in fit.test.inputs]
            shown = stage(progress, f"Explaining windows classed {kind}", index, len(chosen))
            found = explain_window(fit.model, window, tries=plan.tries, seed=seed, progress=shown)
            counts.append((found.values_before, found.values_after))
        if counts:
            before, after = np.mean(counts, axis=0)
            notes.append(
                f"Zeroing inputs of the {len(counts)} surest windows classed {kind} leaves"
                f" {after:.0f} of {before:.0f} non-zero values on average (the paper: 39 of 659)."
            )
    return notes


def check_fscan(model: Model, folder: Path) -> str:
    """Puts the folder's first F-Scan export through the model. It has no pads and no label."""
    path = min(folder.rglob("*.asf"), default=None)
    if path is None:
        return f"No real F-Scan export was tried: there is no .asf file in {folder}."
    verdict = classify(model, _both_feet(read_recording(path)))
    return (
        f"A real F-Scan export, {path.name}, goes through the int8 model: {verdict.windows}"
        f" windows, verdict {verdict.label}. It has one foot, so the other is its mirror image a"
        f" step later. {verdict.explanation}"
    ).strip()


def _both_feet(export: Recording) -> Recording:
    side, other = ("left", "right") if "left_pressure_r00_c00" in export else ("right", "left")
    cells = [f"pressure_r{row:02}_c{column:02}" for row in range(ROWS) for column in range(COLUMNS)]
    foot = export.select(f"{side}_{cell}" for cell in cells)
    load = np.nansum(foot.samples, axis=1)
    load -= load.mean()
    # A foot's load is least like itself one step later.
    lags = range(*(round(seconds * export.rate_hz) for seconds in _STEP_S))
    step = min(lags, key=lambda lag: load @ np.roll(load, lag))
    mirrored = foot.samples.reshape(-1, ROWS, COLUMNS)[:-step, :, ::-1].reshape(-1, len(cells))
    channels = foot.channels + tuple(Channel(f"{other}_{cell}", "kPa") for cell in cells)
    return replace(foot, channels=channels, samples=np.hstack([foot.samples[step:], mirrored]))


def _departures(plan: Plan, p: Parameters) -> list[str]:
    departures = [
        "The paper's recordings are not public, so walks and pads are simulated. The figures"
        " describe the simulator, not people.",
        "Body weight is the running mean of both feet's load, not a calibration on one foot.",
        f"Windows start every {200 * p['hop']} ms, not every 10 ms.",
        f"Training runs for {p['epochs']} epochs of Adam. The paper reports its best epoch and"
        " width, as judged on the test people.",
        "The paper's CNN layers of [20, 50] and [5, 10] are read as kernel size and filters.",
    ]
    if plan.recipe is not PUBLISHED:
        departures += [
            f"{plan.recipe.name}: one row in {p['row_step']} and one column in {p['column_step']}"
            f" of the grids, {p['units']} units instead of 240, and AdamW with a cosine decay.",
            f"The CNN's first layer has {plan.cnn['filters']} filters of size {plan.cnn['kernel']},"
            " and it trains for fewer epochs. The sweep of units is thinned from 40, 80, ... 400.",
        ]
    return departures
