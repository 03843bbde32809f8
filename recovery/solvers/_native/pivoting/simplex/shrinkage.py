"""Primal-dual steps (Chambolle and Pock, 2011) in single precision, to start the simplex method.

A hundred of them cost less than the pivots that they save: they find nearly all of the support,
the signs of the residual, and the slope of the Pareto curve.
"""

from typing import Annotated

import numpy as np
from numba import types

from recovery._arrays.kernels import GivenTable, GivenVector, Table, Vector, kernel, part
from recovery._arrays.types import Array

Singles = Annotated[Array, types.Array(types.float32, 2, "C")]

# The rows of `signal`, `rows` and `state`. The relaxed x runs ahead of X, which is sparse.
X, RELAXED, SCORE = range(3)
DUAL, RESIDUAL, TRIAL = range(3)
DUAL_STEP, CURVATURE, CUT, CHANGES = range(4)

_RELAXATION = 1.6
_WATCHED = 0.75
"""Between passes over all columns, only those whose score is above this take part."""
_TILE = 16
"""So many single numbers fill a line of the cache."""


@kernel
def transpose(A: GivenTable, scales: GivenVector, columns: Singles) -> None:
    """Write each column of A, times its scale, into a row of `columns`."""
    m, n = A.shape
    for start in range(0, m, _TILE):
        band = A[start : start + _TILE]
        for j in range(n):
            target, scale = columns[j, start:], scales[j]
            for i in range(len(band)):
                target[i] = band[i, j] * scale


@part
def _shrink(
    columns: Singles, costs: Vector, signal: Table, pair: Singles, step: float, floor: float,
    nonneg: bool,
) -> tuple[float, int]:  # fmt: skip
    """Step along Aᵀ·pair[0]; add Ax to pair[1]. Return ‖Δx‖² and how many came or went."""
    dual, image = pair[0], pair[1]
    moved, changes = 0.0, 0
    for j in range(len(costs)):
        old = signal[RELAXED, j]
        if old == 0 and signal[SCORE, j] < floor:
            continue
        column, product = columns[j], np.float32(0)
        for i in range(len(dual)):
            product += column[i] * dual[i]
        signal[SCORE, j] = (product if nonneg else abs(product)) / costs[j]
        z, cut = old + step * product, step * costs[j]
        new = z - cut if z > cut else z + cut if z < -cut and not nonneg else 0.0
        changes += (new == 0) != (signal[X, j] == 0)
        signal[X, j] = new
        moved += (new - old) * (new - old)
        if new != 0:
            factor = np.float32(new)
            for i in range(len(image)):
                image[i] += factor * column[i]
    return moved, changes


@part
def _cut_for(v: Vector, total: float, cut: float) -> float:
    """Improve a guess at the cut with Σ max(|v| − cut, 0) = total, by Newton's method."""
    for _ in range(8):
        excess, count = -total, 0
        for i in range(len(v)):
            over = abs(v[i]) - cut
            excess += over if over > 0 else 0.0
            count += over > 0
        if abs(excess) < 1e-4 * total:
            break
        cut = cut + excess / count if count and cut * count > -excess else 0.0
    return cut


@kernel
def iterate(
    columns: Singles, costs: Vector, y: Vector, level: float, is_lasso: bool, is_sum: bool,
    nonneg: bool, signal: Table, rows: Table, pair: Singles, state: Vector, count: int,
) -> None:  # fmt: skip
    """Take so many steps; the first looks at every column. `level` is eps, or the lasso's ‖λ‖_q."""
    dual, residual, trial, sigma = rows[DUAL], rows[RESIDUAL], rows[TRIAL], state[DUAL_STEP]
    state[CHANGES] = 0
    for number in range(count):
        for i in range(len(y)):
            pair[0, i], pair[1, i] = dual[i], 0.0
        step, floor = 1 / (sigma * state[CURVATURE]), _WATCHED if number else -np.inf
        moved, changes = _shrink(columns, costs, signal, pair, step, floor, nonneg)
        state[CHANGES] += changes
        bent = 0.0
        for i in range(len(y)):
            change = y[i] - pair[1, i] - residual[i]
            bent += change * change
            trial[i] = dual[i] + sigma * (residual[i] + 2 * change)
        # The step must suit ‖AΔx‖²/‖Δx‖². If it did not, it is taken again, shorter.
        if bent > state[CURVATURE] * moved + 1e-10 and moved > 0:
            state[CURVATURE] = min(1.3 * bent / moved, 4 * state[CURVATURE])
            continue
        # At p = 1 the new λ is the trial clipped at a cut, and at p = ∞ what that clips off.
        cut = level if is_lasso else sigma * level
        if is_sum != is_lasso:
            cut = state[CUT] = _cut_for(trial, cut, state[CUT])
        for i in range(len(y)):
            clipped = cut if trial[i] > cut else -cut if trial[i] < -cut else trial[i]
            dual[i] += _RELAXATION * ((clipped if is_sum else trial[i] - clipped) - dual[i])
            residual[i] += _RELAXATION * (y[i] - pair[1, i] - residual[i])
        state[CUT] = cut
        for j in range(len(costs)):
            new = signal[RELAXED, j] + _RELAXATION * (signal[X, j] - signal[RELAXED, j])
            signal[RELAXED, j] = new if abs(new) > 1e-3 * step or signal[X, j] != 0 else 0.0
