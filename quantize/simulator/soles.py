"""What insoles make of the loads on the sole: eight force sensors, or a grid of pressure cells."""

import numpy as np
from scipy.ndimage import gaussian_filter

from quantize.simulator.people import Floats, Person, random_stream

GRID_ROWS, GRID_COLUMNS = 60, 21
_CELL_M = 0.00508
_GRID_STEP_KPA = 5.0  # the cells are read with 8 bits
_GRID_THRESHOLD = 3

# Patches of skin: region, share of its load, then centre and spread along the foot from the heel
# and outward from its axis, in foot lengths.
_PATCHES = (
    (0, 1.0, 0.11, 0.0, 0.045, 0.05),
    (1, 1.0, 0.21, 0.04, 0.075, 0.04),
    (2, 1.0, 0.18, -0.035, 0.055, 0.04),
    (3, 0.5, 0.46, 0.085, 0.09, 0.035),
    (3, 0.5, 0.63, 0.11, 0.05, 0.035),
    (4, 1.0, 0.63, -0.04, 0.08, 0.05),
    (5, 1.0, 0.71, 0.05, 0.04, 0.055),
    (6, 0.5, 0.73, -0.105, 0.038, 0.035),
    (6, 0.5, 0.75, -0.03, 0.035, 0.035),
    (7, 0.65, 0.91, -0.09, 0.035, 0.032),
    (7, 0.35, 0.89, 0.03, 0.028, 0.055),
)
# The insole's outline: along the foot, its inner edge and its outer edge.
_OUTLINE = np.array(
    [
        (0.0, -0.04, 0.04),
        (0.05, -0.1, 0.1),
        (0.15, -0.125, 0.125),
        (0.4, -0.115, 0.15),
        (0.62, -0.16, 0.18),
        (0.75, -0.18, 0.17),
        (0.9, -0.16, 0.11),
        (0.97, -0.125, 0.04),
        (1.0, -0.09, -0.01),
    ]
)


def read_insoles(person: Person, loads: Floats, seed: int, noise: np.random.Generator) -> Floats:
    """(times, 16) newtons, from region loads of (times, 2, 8)."""
    pair = random_stream("insoles", person.seed)
    today = random_stream("lacing", person.seed, seed)
    # From true to well over: gaitpdb's insoles read about a quarter more than their wearers weigh.
    gain = 1.12 * np.exp(pair.normal(0, 0.1) + pair.normal(0, 0.03, (2, 1)))
    gain = gain * np.exp(pair.normal(0, 0.07, (2, 8)) + today.normal(0, 0.03, (2, 8)))
    # A tight shoe presses on some sensors even in the air.
    preload = today.exponential(2.5, (2, 8)) * (today.random((2, 8)) < 0.2)
    force = gain * loads + preload
    force += noise.normal(size=loads.shape) * pair.uniform(0.025, 0.07) * np.sqrt(force)
    return np.maximum(force, 0).reshape(len(loads), -1)


def read_grids(person: Person, loads: Floats, seed: int, noise: np.random.Generator) -> Floats:
    """(times, 2 * 60 * 21) kPa, seen from above with row 0 at the toes."""
    cells = np.hstack([loads[:, side] @ _footprints(person, side, seed) for side in range(2)])
    levels = cells / (1000 * _CELL_M**2 * _GRID_STEP_KPA)
    pressed = levels > 1
    levels[pressed] += noise.normal(size=pressed.sum()) * (0.4 + 0.02 * levels[pressed])
    levels = np.minimum(np.rint(levels), 255)
    return np.where(levels < _GRID_THRESHOLD, 0, levels * _GRID_STEP_KPA)


def _footprints(person: Person, side: int, seed: int) -> Floats:
    """(8, cells): the share of each region's load that each cell reads."""
    anatomy = random_stream("sole", person.seed)
    sheet = random_stream("grid", person.seed, side)
    today = random_stream("grid fitting", person.seed, side, seed)
    cell = _CELL_M / min(person.foot_m, GRID_ROWS * _CELL_M)
    # The sheet is trimmed to the shoe from the toe end.
    along = (GRID_ROWS - 0.5 - np.arange(GRID_ROWS))[:, None] * cell
    outward = (np.arange(GRID_COLUMNS) - GRID_COLUMNS // 2) * cell * (1 if side else -1)
    inner, outer = (np.interp(along, _OUTLINE[:, 0], edge) for edge in _OUTLINE.T[1:])
    inside = (along <= 1) & (outward >= inner) & (outward <= outer)

    slip = sheet.normal(0, 0.007, 2) + today.normal(0, 0.004, 2)
    prints = np.zeros((8, GRID_ROWS, GRID_COLUMNS))
    for region, share, *shape in _PATCHES:
        centre = shape[:2] + anatomy.normal(0, [0.012, 0.008]) + sheet.normal(0, 0.004, 2) + slip
        spread = shape[2:] * 1.15 ** anatomy.normal(size=2)
        distance = ((along - centre[0]) / spread[0]) ** 2 + ((outward - centre[1]) / spread[1]) ** 2
        patch = np.exp(-distance / 2) * inside
        prints[region] += share * 1.3 ** anatomy.normal() * patch / patch.sum()
    prints /= prints.sum(axis=(1, 2), keepdims=True)
    unevenness = 0.08 * sheet.normal(size=inside.shape)
    unevenness += 0.5 * gaussian_filter(sheet.normal(size=inside.shape), 2)
    working = sheet.random(inside.shape) > 0.004
    return (prints * working * np.exp(unevenness + today.normal(0, 0.04))).reshape(8, -1)
