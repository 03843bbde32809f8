"""What a vector ν with Aᴴν ≈ 0 proves about the least residual.

If Aᴴν were exactly 0, no x would have a residual below Re⟨y, ν⟩/‖ν‖_q. In floating point, a part of
ν as long as ‖Aᴴν‖₂/σ may lie in the range of A, where σ is A's least singular value that is not
zero. So the proof needs a bound on σ. Where σ is itself at the level of rounding, a huge x may fit.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from recovery._arrays.exact_rank import annihilates
from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.timings import GRACE
from recovery._arrays.types import Array
from recovery._problem.least_singular import by_probing, least_singular_value
from recovery._problem.least_squares import UnitColumns
from recovery._problem.rounding import U, correlation_rounding, residual_rounding
from recovery._problem.statement import Problem, Setup

ORTHOGONAL = 1e-12
"""Aᴴν ≈ 0 means that no column of A makes a larger cosine than this with ν."""

_LOST_IN_ROUNDING = 32 * U
"""With such cosines, what an x could gain on ν's bound is no more than the rounding in Ax."""
_TIGHT = (1e-13, 1e-9, 1e-6)
"""For a nonnegative x, a column whose cosine is below minus one of these may take no part."""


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
    remaining: Callable[[], float] = lambda: math.inf,
) -> Floor | None:
    """Judge ν, given a close fit x. Return None unless Aᴴν ≈ 0 and its value is positive.

    `remaining` gives the seconds that are left.
    """
    setup, length = problem.setup, lp_norm(ray, 2)
    if not 0 < length < math.inf:
        return None
    angles = cosines(setup, ray)
    pressure = setup.domain.pressure(angles).max()
    if not (pressure <= ORTHOGONAL and (value := ray_value(problem, ray)) > 0):
        return None
    apparent = value if pressure <= _LOST_IN_ROUNDING else 0.0
    if not value > problem.eps:
        return Floor(ray, apparent, 0.0)
    rounding = residual_rounding(problem, 0 * x)
    for tight, margin in _tight_sets(setup, angles):
        columns = UnitColumns(setup, tight, factorise, lambda: not remaining())
        for exact in _exact_rays(setup, columns, ray):
            if (proven := ray_value(problem, exact) - rounding) >= value * (1 - 1e-5) - rounding:
                return Floor(exact, apparent, proven)
        if factorise and not setup.is_operator:
            sigma = least_singular_value(columns, remaining() + GRACE, not setup.is_large)
        else:
            sigma = _by_structure(setup, columns) or by_probing(columns)
        if (proven := _by_projection(problem, columns, x, ray, sigma, margin)) or not sigma:
            break
    return Floor(ray, apparent, proven, proven <= problem.eps and proven < 0.99 * value)


def ray_value(problem: Problem, ray: Array) -> float:
    """Return Re⟨y, ν⟩/‖ν‖_q."""
    q = conjugate_exponent(problem.setup.p)
    return float(np.vdot(problem.y, ray).real) / lp_norm(ray, q)


def cosines(setup: Setup, ray: Array) -> Array:
    """Return Aᴴν, with ν and each column scaled to length 1."""
    norms = setup.column_norms
    return setup.correlate(ray / lp_norm(ray, 2)) / np.where(norms > 0, norms, 1.0)


def _tight_sets(setup: Setup, angles: Array) -> Iterator[tuple[Array, float]]:
    """Yield the columns to which ν is to be orthogonal, and how far it may move for the others."""
    if not setup.domain.nonneg:
        yield np.arange(len(angles)), 1.0
        return
    angles, count = angles.real, -1
    for level in _TIGHT:
        tight = angles > -level
        if tight.sum() > count:
            count = int(tight.sum())
            yield np.flatnonzero(tight), -float(angles[~tight].max(initial=-1.0))


def _exact_rays(setup: Setup, columns: UnitColumns, ray: Array) -> Iterator[Array]:
    """Yield vectors near ν that need no σ, as Aᴴν is exactly 0 or, for x ≥ 0, surely below it."""
    # Zero or repeated rows give a ν whose entries cancel exactly, once its noise is rounded away.
    step = math.ldexp(1.0, math.frexp(np.abs(ray).max())[1] - 20)
    whole = np.round(ray / step)
    if setup.is_operator:  # A cancellation that rounding made seldom survives another factor.
        cancels = not any(setup.correlate(factor * whole).any() for factor in (1, 1_000_003))
    else:
        cancels = np.abs(cosines(setup, whole)).max() <= ORTHOGONAL
        cancels = cancels and annihilates(setup.A.T, whole.conj()[:, None])
    if cancels:
        yield whole * step
    if setup.domain.nonneg:
        away = columns.apply(np.ones(columns.shape[1]))
        pushed = ray - 1e-9 * lp_norm(ray, 2) / (lp_norm(away, 2) or 1.0) * away
        if (setup.correlate(pushed).real + correlation_rounding(setup, pushed)).max() <= 0:
            yield pushed


def _by_structure(setup: Setup, columns: UnitColumns) -> float:
    """The singular values of samples in a basis are their gains, or for a real x those over √2."""
    known = getattr(setup.A, "structure", None)
    if not known or known.filter is not None or len(columns.columns) < setup.A.shape[1]:
        return 0.0
    return float(np.abs(known.gains).min() / (math.sqrt(2) * columns.lengths.max()))


def _by_projection(
    problem: Problem, columns: UnitColumns, x: Array, ray: Array, sigma: float, margin: float
) -> float:
    """Return the bound that ν proves once its part in the span of the columns is taken out."""
    setup, m = problem.setup, len(ray)
    ray = ray / lp_norm(ray, 2)
    leak = np.abs(columns.correlate(ray)) + 4 * U * (math.sqrt(m) if setup.is_operator else 1)
    inside = lp_norm(leak, 2) / sigma if sigma > 0 else math.inf
    if not inside < margin / 2:
        return 0.0
    # With y = Az + r for z on these columns, what is left of ν has the same product with y and r.
    z = setup.zero_signal()
    z[columns.columns] = x[columns.columns]
    r = problem.y - setup.apply(z)
    q = conjugate_exponent(setup.p)
    size = lp_norm(ray, q) + inside * m ** max(1 / q - 0.5, 0)
    value = (float(np.vdot(r, ray).real) - inside * lp_norm(r, 2)) / size
    return max(value - residual_rounding(problem, z), 0.0)
