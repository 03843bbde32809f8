"""The quadratic model of an ℓp ball, on which Newton's method takes its steps."""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array


class Ellipsoid(NamedTuple):
    """The set Σ weight_i·(r_i − centre_i)² ≤ radius²."""

    weight: Array
    centre: Array
    radius: float


def osculate(p: float, typical: float, anchor: Array, step: int) -> Ellipsoid:
    """Match Σ|r_i|^p ≤ m·typical^p to second order at `anchor`."""
    # At r = 0 the curvature is 0 or ∞, so it is taken a little way off: less so with each step.
    floor = (
        max(0.1 * 0.3**step, 1e-9) if p < 2 else max(0.03 * 0.3**step, 1e-7) ** (1 / max(p - 2, 1))
    )
    size = np.abs(anchor) / typical
    power = size ** (p - 1)
    weight = (p - 1) * np.maximum(size, floor) ** (p - 2)
    offset = np.copysign(power, anchor) / weight
    room = float(2 / p * (len(anchor) - power @ size) + offset @ (weight * offset))
    return Ellipsoid(weight, anchor - typical * offset, typical * math.sqrt(max(room, 0)))


def next_anchor(p: float, typical: float, residual: Array, gradient: Array) -> Array:
    """Return where to build the next model, given the last one's minimiser and gradient there.

    A step in r overshoots below p = 2, and one in the gradient does above. So each row takes the
    smaller of its residual and the one that would have its gradient.
    """
    implied = np.copysign(typical * np.abs(gradient / typical) ** (1 / (p - 1)), gradient)
    return np.where(np.abs(implied) < np.abs(residual), implied, residual)
