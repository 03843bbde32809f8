"""What a vector ν with Aᴴν ≈ 0 proves about the least residual.

If Aᴴν were exactly 0, no x would have a residual below Re⟨y, ν⟩/‖ν‖_q. In floating point, a part of
ν as long as ‖Aᴴν‖₂/σ may lie in the range of A, where σ is A's least singular value that is not
zero. So the proof needs a bound on σ. Where σ is itself at the level of rounding, a huge x may fit.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from recovery._exact_rank import exact_rank
from recovery._least_squares import UnitColumns
from recovery._norms import conjugate_exponent, lp_norm
from recovery._problem import Problem, Setup
from recovery._rounding import U, correlation_rounding, residual_rounding
from recovery._types import Array

ORTHOGONAL = 1e-12
"""Aᴴν ≈ 0 means that no column of A makes a larger cosine than this with ν."""

_LOST_IN_ROUNDING = 32 * U
"""With such cosines, what an x could gain on ν's bound is no more than the rounding in Ax."""
_TIGHT = 1e-6
"""For a nonnegative x, a column whose cosine is below minus this takes no part."""
_CHANCE = 1e-6
"""The probability that a random probe overstates the σ of a matrix too large to factorise."""


class Floor(NamedTuple):
    """Lower bounds on the least residual; 0 where there is none."""

    ray: Array
    apparent: float
    """No x does better by more than the rounding in its own residual."""
    proven: float
    """No x does better at all."""
    in_doubt: bool = False
    """Whether ν would prove that no x fits, were it not for A's small singular values."""


def find_floor(
    problem: Problem,
    x: Array,
    ray: Array,
    factorise: bool = True,
    expired: Callable[[], bool] = bool,
) -> Floor | None:
    """Judge ν, given a close fit x. Return None unless Aᴴν ≈ 0 and its value is positive."""
    setup, length = problem.setup, lp_norm(ray, 2)
    if not 0 < length < math.inf:
        return None
    angles = cosines(setup, ray)
    pressure = setup.penalty.pressure(angles).max()
    if not (pressure <= ORTHOGONAL and (value := ray_value(problem, ray)) > 0):
        return None
    apparent = value if pressure <= _LOST_IN_ROUNDING else 0.0
    if not value > problem.eps:
        return Floor(ray, apparent, 0.0)
    tight = np.flatnonzero(angles.real > -_TIGHT) if setup.penalty.nonneg else np.arange(len(x))
    columns = UnitColumns(setup, tight, factorise, expired)
    rounding = residual_rounding(problem, 0 * x)
    for exact in _exact_rays(setup, columns, ray):
        if (proven := ray_value(problem, exact) - rounding) >= value * (1 - 1e-5) - rounding:
            return Floor(exact, apparent, proven)
    proven = _by_projection(problem, columns, x, ray, factorise)
    return Floor(ray, apparent, proven, proven <= problem.eps and proven < 0.99 * value)


def ray_value(problem: Problem, ray: Array) -> float:
    """Return Re⟨y, ν⟩/‖ν‖_q."""
    q = conjugate_exponent(problem.setup.p)
    return float(np.vdot(problem.y, ray).real) / lp_norm(ray, q)


def cosines(setup: Setup, ray: Array) -> Array:
    """Return Aᴴν, with ν and each column scaled to length 1."""
    norms = setup.column_norms
    return setup.correlate(ray / lp_norm(ray, 2)) / np.where(norms > 0, norms, 1.0)


def _exact_rays(setup: Setup, columns: UnitColumns, ray: Array) -> Iterator[Array]:
    """Yield vectors near ν that need no σ, as Aᴴν is exactly 0 or, for x ≥ 0, surely below it."""
    # Zero or repeated rows give a ν whose entries cancel exactly, once its noise is rounded away.
    step = math.ldexp(1.0, math.frexp(np.abs(ray).max())[1] - 20)
    snapped = np.round(ray / step) * step
    if not setup.correlate(snapped).any():
        yield snapped
    if setup.penalty.nonneg:
        away = columns.apply(np.ones(columns.shape[1]))
        pushed = ray - 1e-9 * lp_norm(ray, 2) / (lp_norm(away, 2) or 1.0) * away
        if (setup.correlate(pushed).real + correlation_rounding(setup, pushed)).max() <= 0:
            yield pushed


def _by_projection(
    problem: Problem, columns: UnitColumns, x: Array, ray: Array, factorise: bool
) -> float:
    """Return the bound that ν proves once its part in the span of the columns is taken out."""
    setup, m = problem.setup, len(ray)
    ray = ray / lp_norm(ray, 2)
    leak = np.abs(columns.correlate(ray)) + 4 * U * (math.sqrt(m) if setup.is_operator else 1)
    small = factorise and not (setup.is_operator or setup.is_large)
    sigma = _least_singular_value(columns) if small else _probe(columns)
    inside = lp_norm(leak, 2) / sigma if sigma > 0 else math.inf
    if not inside < (_TIGHT / 2 if setup.penalty.nonneg and columns.shape[1] < len(x) else 0.5):
        return 0.0
    # With y = Az + r for z on these columns, what is left of ν has the same product with y and r.
    z = setup.zero_signal()
    z[columns.columns] = x[columns.columns]
    r = problem.y - setup.apply(z)
    q = conjugate_exponent(setup.p)
    size = lp_norm(ray, q) + inside * m ** max(1 / q - 0.5, 0)
    value = (float(np.vdot(r, ray).real) - inside * lp_norm(r, 2)) / size
    return max(value - residual_rounding(problem, z), 0.0)


def _least_singular_value(columns: UnitColumns) -> float:
    """Return a lower bound on σ, or 0 if the rank is in doubt."""
    if not columns.shape[1]:
        return math.inf
    values = np.linalg.svd(columns.unit_entries(), compute_uv=False)
    error = 8 * U * math.sqrt(max(columns.shape)) * values[0]
    rank = int(np.count_nonzero(values > 2 * error))
    if rank < len(values) and exact_rank(columns.entries().T) != rank:
        return 0.0
    return float(values[rank - 1] - error)


def _probe(columns: UnitColumns) -> float:
    """Bound σ by solving Mᴴw = g for a Gaussian g. Dependent columns give 0.

    The least singular vector v has |⟨v, g⟩| ≤ σ·‖w‖₂ + ‖Mᴴw − g‖₂, and that is seldom small.
    """
    if columns.shape[1] > columns.shape[0]:
        return 0.0
    if not columns.shape[1]:
        return math.inf
    g = np.random.default_rng(0).standard_normal(columns.shape[1])
    w = columns.with_correlation(g, 0.1 * _CHANCE / lp_norm(g, 2))
    return max(_CHANCE - lp_norm(columns.correlate(w) - g, 2), 0.0) / (lp_norm(w, 2) or 1.0)
