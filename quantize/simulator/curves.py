"""Smooth curves and rotations over arrays of time. The world's x is forward, y left and z up."""

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import PchipInterpolator

from quantize.simulator.people import Floats

FORWARD, LEFT, UP = range(3)


def ease(share: Floats) -> Floats:
    """Rises smoothly from 0 to 1 as `share` does."""
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)


def cyclic(knots: Mapping[float, float], phase: Floats) -> Floats:
    """A curve through values at phases from 0 to 1, which repeats and never overshoots them."""
    phases = np.concatenate([np.array(list(knots)) + turn for turn in (-1, 0, 1)])
    return PchipInterpolator(phases, list(knots.values()) * 3)(phase)


def rotation(axis: int, degrees: Floats | float) -> Floats:
    angle = np.radians(degrees)
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., axis, axis] = 1
    matrix[..., first, first] = matrix[..., second, second] = np.cos(angle)
    matrix[..., second, first] = np.sin(angle)
    matrix[..., first, second] = -matrix[..., second, first]
    return matrix


def attitude(yaw: Floats | float, pitch: Floats | float, roll: Floats | float) -> Floats:
    """Turned to the left, then tipped forward, then tipped to the right."""
    return rotation(UP, yaw) @ rotation(LEFT, pitch) @ rotation(FORWARD, roll)


def seen_from(frames: Floats, vectors: Floats) -> Floats:
    """World vectors along each frame's own axes."""
    return np.einsum("...ji,...j->...i", frames, vectors)
