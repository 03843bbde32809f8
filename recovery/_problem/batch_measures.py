"""The judge's measurements for a whole batch of real problems, in one compiled pass."""

import math

from recovery._arrays.kernels import GivenTable, GivenVector, Table, Vector, kernel, part
from recovery._problem.rounding import U

_LEAST, _MOST = 1e-140, 1e140
"""Squares keep their digits in this range."""


@part
def _norm(v: Vector, p: float) -> float:
    """Return ‖v‖_p, or NaN if an entry is NaN or the squares leave their range."""
    total = square = top = 0.0
    for i in range(len(v)):
        total += abs(v[i])
        square += v[i] * v[i]
    if not (_LEAST < total < _MOST or total == 0):
        return math.nan
    if p == 1 or p == 2 or total == 0:
        return total if p == 1 else math.sqrt(square)
    for i in range(len(v)):
        top = max(top, abs(v[i]))
    if p == math.inf:
        return top
    total = 0.0
    for i in range(len(v)):
        total += (abs(v[i]) / top) ** p
    return top * total ** (1 / p)


@kernel
def measure(
    Y: GivenTable,
    X: Table,
    images: Table,
    duals: Table,
    correlations: Table,
    weights: GivenVector,
    square: float,
    nonneg: bool,
    p: float,
    q: float,
    figures: Table,
) -> None:
    """Fill in a row of figures for each problem, and overwrite Ax and Aᵀλ.

    They are the norm of x, ‖r‖_p, ⟨y, λ⟩, ‖λ‖_q, ⟨|y|, |λ|⟩, and what λ must be divided by.
    `square` is the sum of the squares of A.
    """
    for j in range(len(X)):
        y, x, r, dual, c = Y[j % len(Y)], X[j], images[j], duals[j], correlations[j]
        norm = product = spread = 0.0
        for i in range(len(y)):
            r[i] = y[i] - r[i]
            product += y[i] * dual[i]
            spread += abs(y[i] * dual[i])
        # At least that of `correlation_rounding`, as no column is longer than all together.
        room, wrong = 4 * U * _norm(dual, 2.0) * (math.sqrt(square) + _LEAST), 0
        for i in range(len(x)):
            norm += abs(x[i]) * weights[i]
            c[i] = ((c[i] if nonneg else abs(c[i])) + room) / weights[i]
            wrong += (nonneg & (x[i] < 0)) | (not abs(c[i]) < math.inf)
        excess = 1.0
        for i in range(len(x)):
            if c[i] > 1 - 32 * U:
                excess = max(excess, c[i] * (1 + 16 * U))
        row = figures[j]
        row[0], row[1] = math.nan if wrong else norm, _norm(r, p)
        row[2], row[3], row[4], row[5] = product, _norm(dual, q), spread, excess
