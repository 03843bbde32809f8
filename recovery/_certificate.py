"""The one judge of every answer, outside all solvers and in the user's units.

By Hölder's inequality, a feasible x and any λ with ‖Aᴴλ‖_∞ ≤ 1 satisfy

    ‖x‖₁ ≥ Re⟨Ax, λ⟩ = Re⟨y, λ⟩ − Re⟨y − Ax, λ⟩ ≥ Re⟨y, λ⟩ − eps·‖λ‖_q.
"""

import math
from dataclasses import dataclass

import numpy as np

from recovery._norms import conjugate_exponent, lp_norm
from recovery._problem import Problem, Setup
from recovery._result import Result, Status
from recovery._types import Array

_ROUNDING = float(np.finfo(float).eps)
_ORTHOGONAL = 1e-12
"""Aᴴλ ≈ 0 means that no column of A makes a larger cosine than this with λ."""


@dataclass(frozen=True, eq=False)
class Claim:
    """What a back end hands in. Nothing in it is trusted."""

    solver: str
    x: Array | None = None
    dual: Array | None = None
    iterations: int = 0
    hit_limit: bool = False
    remark: str = ""
    """The back end's own account of a failure, for the error message."""
    trim: bool = True
    """Whether to try x without its negligible entries first."""


def certify(problem: Problem, claim: Claim, tol: float) -> Result:
    """Measure a claim and decide its status. The caller fills in `seconds`."""
    setup = problem.setup
    x = _finite_or(claim.x, setup.zero_signal())
    if setup.penalty.nonneg:
        x = np.maximum(x.real, 0)
    objective = setup.penalty.value(x)
    residual = lp_norm(setup.apply(x) - problem.y, setup.p) if x.any() else problem.size
    dual = _finite_or(claim.dual, np.zeros_like(problem.y))
    dual, orthogonal = _make_feasible(setup, dual) if dual.any() else (dual, False)
    lower_bound = dual_value(problem, dual)
    if not lower_bound > 0:
        dual, lower_bound = np.zeros_like(problem.y), 0.0
    gap = _relative_gap(objective, lower_bound)

    feasible = residual <= problem.eps + tol * problem.size
    noise_floor = _ORTHOGONAL * float(np.abs(problem.y) @ np.abs(dual))
    if feasible and gap <= tol:
        status = Status.OPTIMAL
    elif not feasible and orthogonal and lower_bound > noise_floor:
        status, gap = Status.INFEASIBLE, math.inf
    else:
        status = Status.LIMIT if claim.hit_limit else Status.INACCURATE
    return Result(
        x=x,
        status=status,
        objective=objective,
        residual=residual,
        dual=dual,
        lower_bound=lower_bound,
        gap=gap,
        solver=claim.solver,
        iterations=claim.iterations,
        seconds=0.0,
    )


def shortfall(problem: Problem, result: Result) -> float:
    """Return the smallest tol at which a result would count as optimal."""
    return max(result.gap, (result.residual - problem.eps) / problem.size)


def least_residual_bound(problem: Problem, result: Result) -> float:
    """Return Re⟨y, λ⟩/‖λ‖_q, below which an infeasible result shows that no eps works."""
    q = conjugate_exponent(problem.setup.p)
    return problem.eps + result.lower_bound / lp_norm(result.dual, q)


def dual_value(problem: Problem, dual: Array) -> float:
    """Return Re⟨y, λ⟩ − eps·‖λ‖_q."""
    q = conjugate_exponent(problem.setup.p)
    return float(np.vdot(problem.y, dual).real) - problem.eps * lp_norm(dual, q)


def _make_feasible(setup: Setup, dual: Array) -> tuple[Array, bool]:
    """Shrink λ until it meets the dual constraint, and say whether Aᴴλ ≈ 0."""
    penalty = setup.penalty
    pressure = penalty.pressure(setup.correlate(dual))
    reach = setup.column_norms * lp_norm(dual, 2)
    orthogonal = bool((pressure <= _ORTHOGONAL * reach).all())
    # Leave room for rounding in Aᴴλ, so that the constraint also holds when summed in another
    # order. Its scale is |A|ᵀ|λ|; the Cauchy–Schwarz bound on that is usually small enough.
    # An operator's order of summation is unknown, and its errors may add up like a random walk.
    if setup.is_operator:
        reach = reach * math.sqrt(len(dual))
    elif _ROUNDING * penalty.dual_norm(reach) > 1e-12:
        reach = abs(setup.A).T @ np.abs(dual)
    excess = penalty.dual_norm(pressure + 2 * _ROUNDING * reach) * (1 + 8 * _ROUNDING)
    return dual / max(excess, 1.0), orthogonal


def _relative_gap(objective: float, lower_bound: float) -> float:
    if objective == 0:
        return 0.0 if lower_bound == 0 else math.inf
    return abs(objective - lower_bound) / objective


def _finite_or(vector: Array | None, default: Array) -> Array:
    return vector if vector is not None and np.isfinite(vector).all() else default
