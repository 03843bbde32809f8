"""The proximal steps of the misfits: of the ℓp ball, of the norm, and of its p-th power."""

import math
from typing import Protocol

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Number

_ACCURACY = 1e-6
"""Newton's method stops after a step this small, which leaves about its square."""


class ResidualStep(Protocol):
    """The proximal step of a misfit h."""

    def excess(self, v: Array, stiffness: float = 1.0, /) -> Array:
        """Return v − r for the r that minimises h(r) + stiffness·Σ weight_i·‖v_i − r_i‖₂²/2."""


class NormStep:
    """For price·‖r‖_p. By Moreau's identity, it is a projection onto the dual ball."""

    def __init__(self, rows: Partition, p: float, price: float, weight: Number) -> None:
        self._ball = Projection(rows, conjugate_exponent(p), price, 1 / weight)
        self._weight = rows.spread(weight) if np.ndim(weight) else weight

    def excess(self, v: Array, stiffness: float = 1.0) -> Array:
        sigma = stiffness * self._weight
        return v - self._ball.excess(sigma * v) / sigma


class PowerStep:
    """For knee·Σ (‖r_i‖₂/knee)^p/(p·penalty), with 1 < p < ∞."""

    def __init__(
        self, rows: Partition, p: float, penalty: float, knee: float, weight: Number
    ) -> None:
        self._rows, self._p = rows, p
        self._level = (1 - p) * math.log(knee) - math.log(penalty) - np.log(weight)
        self._log_share: Number = 0.0

    def excess(self, v: Array, stiffness: float = 1.0) -> Array:
        rows, exponent = self._rows, self._level - math.log(stiffness)
        if self._p == 2:
            share = 1 / (1 + np.exp(-exponent))
            return v * (rows.spread(share) if np.ndim(share) else share)
        exponent = exponent + (self._p - 2) * np.log(np.maximum(rows.norms(v), 1e-300))
        self._log_share, share, _ = _solve_rows(exponent, self._p, self._log_share)
        return v * rows.spread(share)


class Projection:
    """The set ‖r‖_p ≤ eps, with distances measured as Σ weight_i·‖v_i − r_i‖₂².

    Each projection starts from the last one's multiplier, so a few passes over v are enough.
    """

    def __init__(self, rows: Partition, p: float, eps: float, weight: Array | float) -> None:
        self._rows, self._p, self.eps, self._weight = rows, p, eps, weight
        self._level = 0.0
        """The multiplier at p = 1 and 2, and its logarithm at other p."""
        self._log_share: Array | float = 0.0

    def excess(self, v: Array, stiffness: float = 1.0) -> Array:
        """Return v minus its projection."""
        if self.eps == 0:
            return v
        rows = self._rows
        if self._p == math.inf and rows.scalar:
            return v - v.clip(-self.eps, self.eps)
        sizes = rows.norms(v) / self.eps
        if self._p == math.inf:
            share = 1 - 1 / np.maximum(sizes, 1)
        elif not (norm := lp_norm(sizes, self._p)) > 1:
            return np.zeros_like(v)
        elif self._p == 2 and np.ndim(self._weight) == 0:
            return v * (1 - 1 / norm)
        else:
            share = self._share_by_threshold(sizes) if self._p == 1 else self._share(sizes, norm)
        return v * rows.spread(share)

    def _share_by_threshold(self, sizes: Array) -> Array:
        """Find the level at which Σ max(size_i − level/weight_i, 0) = 1.

        The sum is convex and piecewise linear, so Newton's method ends after a few steps.
        """
        scaled, level, count = sizes * self._weight, self._level, -1
        if level >= scaled.max():
            level = 0.0
        slopes = np.broadcast_to(1 / self._weight, sizes.shape)
        for _ in range(100):
            above = scaled > level
            if count == (count := int(np.count_nonzero(above))) or not count:
                break
            inside = above.astype(float)
            slope = inside @ slopes if np.ndim(self._weight) else count * slopes[0]
            level = max((inside @ sizes - 1) / slope, 0.0)
        self._level = level
        return level / np.maximum(scaled, level or 1.0)

    def _share(self, sizes: Array, norm: float) -> Array:
        """Solve r + (μ/weight)·r^(p−1) = size and ‖r‖_p = 1, and return 1 − r/size.

        With u = log(r/size), the first says e^u + e^(level + offset + (p−1)·u) = 1. That is convex
        in u and free of overflow for any p. Around it, Newton's method finds the level = log μ.
        """
        p = self._p
        log_sizes = np.log(np.maximum(sizes, 1e-300))
        offset = (p - 2) * log_sizes - np.log(self._weight)
        level, u = self._level, self._log_share
        low, high, stride = -math.inf, math.inf, 4.0
        for _ in range(200):
            u, lost, slope = _solve_rows(level + offset, p, u)
            log_r = log_sizes + u
            top = log_r.max()
            mass = np.exp(p * (log_r - top))
            total = mass.sum()
            error = top + math.log(total) / p
            if not abs(error) > 1e-11 or high - low < 1e-14 * abs(level):
                break
            low, high = (level, high) if error > 0 else (low, level)
            drift = lost / slope
            step = error * total / max(float(mass @ drift), 1e-300)
            if abs(step) < _ACCURACY and abs(error) < _ACCURACY / p:
                level, u = level + step, u - step * drift
                lost = lost + step * drift * (slope - (p - 1) * lost)
                break
            if abs(step) > stride:
                step, stride = math.copysign(stride, step), 4 * stride
            if not low < level + step < high:
                step = (low + high) / 2 - level
            level, u = level + step, u - step * drift
        if math.isfinite(level + error):
            self._level, self._log_share = level, u
        return lost


def _solve_rows(exponent: Array, p: float, u: Array | float) -> tuple[Array, Array, Array]:
    """Solve e^u + e^(exponent + (p−1)·u) = 1. Also return the second term, and the derivative."""
    ceiling = np.minimum(exponent / (1 - p), 0)
    solution = np.minimum(u, ceiling)
    for _ in range(100):
        kept, lost = np.exp(solution), np.exp(exponent + (p - 1) * solution)
        slope = np.maximum(kept + (p - 1) * lost, 1e-300)
        error = kept + lost - 1
        step = error / slope
        solution = np.minimum(solution - step, ceiling)
        if not np.abs(error).max() > _ACCURACY:
            break
    return solution, lost * (1 - (p - 1) * step), slope
