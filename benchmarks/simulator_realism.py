"""Compares simulated normal walking with real healthy walking, measuring both in the same way.

    python benchmarks/simulator_realism.py [--picture FILE.png]

Needs gaitpdb and voisard in the data folder. Both guided the simulator's constants, so this shows
how well it fits them, and is no independent validation.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from host_sdk.paths import data_folder
from quantize.simulator import make_person, simulate_walk

_PEOPLE = 100
_POINTS = 101
_LOADED_N = 30
_WAIST = [f"{kind} {axis}" for kind in ("acc", "gyr") for axis in ("up", "right", "forward")]

Measured = tuple[dict[str, float], np.ndarray]


def _typical(signals: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    times = np.linspace(starts, stops, _POINTS)
    index = np.arange(len(signals))
    return np.array([np.median(np.interp(times, index, one), axis=1) for one in signals.T])


def _measure_insoles(forces: np.ndarray) -> Measured:
    weight = forces.sum(axis=1).mean()
    feet = []
    for foot in (forces[:, :8], forces[:, 8:]):
        total = foot.sum(axis=1)
        changes = np.diff((total > np.percentile(total, 10) + _LOADED_N).astype(int))
        contacts, offs = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
        strides, starts = np.diff(contacts), contacts[:-1]
        stops = offs[np.searchsorted(offs, starts)]
        steady = np.abs(strides / np.median(strides) - 1) < 0.12
        stance = np.median((stops - starts)[steady] / strides[steady])
        feet.append((strides[steady], stance, _typical(foot, starts[steady], stops[steady] + 1)))
    (strides, left_stance, left), (_, right_stance, right) = feet
    curves = np.vstack([left, left.sum(axis=0)]) / weight
    figures = {
        "stride time (s)": np.median(strides) / 100,
        "stride time variation (%)": 100 * strides.std() / strides.mean(),
        "stance (% of stride)": 100 * left_stance,
        "stance, left less right (points)": 100 * (left_stance - right_stance),
        "left foot's share of load (%)": 100 * forces[:, :8].sum(axis=1).mean() / weight,
        "mean total force (N)": weight,
        "first peak (of mean total)": curves[-1, :40].max(),
        "mid-stance force": curves[-1, 50],
        "second peak": curves[-1, 60:].max(),
    }
    shares = 100 * (left + right).sum(axis=1) / (left + right).sum()
    return figures | {f"sensor {k + 1} (% of load)": v for k, v in enumerate(shares)}, curves


def _measure_waist(imu: np.ndarray, left_contacts: np.ndarray) -> Measured:
    walking = slice(left_contacts[0], left_contacts[-1])
    upright, _ = Rotation.align_vectors([[1, 0, 0]], [imu[walking, :3].mean(axis=0)])
    imu = np.hstack([upright.apply(imu[:, :3]), upright.apply(imu[:, 3:])])
    names = [f"waist {name}, SD ({'m/s²' if 'acc' in name else 'deg/s'})" for name in _WAIST]
    figures = dict(zip(names, imu[walking].std(axis=0), strict=True))
    return figures, _typical(imu, left_contacts[:-1], left_contacts[1:])


def _real_insoles() -> Iterator[Measured]:
    for path in sorted((data_folder() / "gaitpdb").glob("??Co*_01.txt")):
        yield _measure_insoles(np.loadtxt(path, max_rows=4000)[:, 1:17])


def _real_waists() -> Iterator[Measured]:
    for path in sorted((data_folder() / "voisard").glob("*-1.json")):
        trial = json.loads(path.read_text(encoding="utf-8"))
        rows = np.loadtxt(path.with_name(f"{path.stem}_lb.txt"), skiprows=2)
        # Packets were lost, and the events count the lost ones too.
        packets = np.arange(rows[-1, 0] + 1)
        imu = np.column_stack([np.interp(packets, rows[:, 0], one) for one in rows.T[1:7]])
        # Their sensor faces backward, and counts radians.
        imu = np.hstack([imu[:, :3], np.degrees(imu[:, 3:])]) * [1, -1, -1, 1, -1, -1]
        contacts = np.array(trial["LeftFootEvents"])[1:, 1]
        yield _measure_waist(imu, contacts[contacts < trial["UTurnBoundaries"][0]])


def _spread(people: list[Measured], name: str) -> str:
    low, middle, high = np.percentile([figures[name] for figures, _ in people], [10, 50, 90])
    digits = 0 if high > 200 else 1 if high > 7 else 2
    return f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def _draw(pairs: list[tuple[list[Measured], list[Measured]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 8), layout="constrained")
    panels = iter(figure.subplots(3, 5).flat)
    titles = ([*(f"sensor {k + 1}" for k in range(8)), "whole foot"], _WAIST)
    for pair, names, span in zip(pairs, titles, ("stance", "stride"), strict=True):
        for row, name in enumerate(names):
            panel = next(panels)
            for people, label in zip(pair, ("real", "simulated"), strict=True):
                low, middle, high = np.percentile([c[row] for _, c in people], [10, 50, 90], axis=0)
                panel.plot(middle, label=label)
                panel.fill_between(range(_POINTS), low, high, alpha=0.25)
            panel.set(title=name, xlabel=f"% of left {span}")
    figure.axes[0].legend()
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="also draw the typical curves here")
    picture = parser.parse_args().picture
    insoles, waists = [], []
    for seed in range(_PEOPLE):
        walk = simulate_walk(make_person(seed), duration_s=40)
        contacts = np.rint(100 * walk.details["contacts_s"]["left"]).astype(int)
        insoles.append(_measure_insoles(walk.samples[:, :16]))
        waists.append(_measure_waist(walk.samples[:, 16:], contacts))
    pairs = [(list(_real_insoles()), insoles), (list(_real_waists()), waists)]
    if not all(real for real, _ in pairs):
        parser.exit(1, f"gaitpdb and voisard must both be in {data_folder()}.\n")
    for real, simulated in pairs:
        print(f"\n| | {len(real)} real people | {len(simulated)} simulated |\n|---|---|---|")
        for name in real[0][0]:
            print(f"| {name} | {_spread(real, name)} | {_spread(simulated, name)} |")
    if picture:
        _draw(pairs, picture)


if __name__ == "__main__":
    main()
