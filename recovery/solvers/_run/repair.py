"""Mend a claim that only just fails, whichever back end made it.

An iterative solver meets its constraints to a tolerance, in its own units. These steps move x into
the ball, and λ inside its constraint, for far less than the gap allows.
"""

import math
from collections.abc import Iterator

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm, norm_gradient
from recovery._arrays.types import Array
from recovery._problem.evidence import Point, dual_value
from recovery._problem.least_squares import UnitColumns
from recovery._problem.misfit import Ball
from recovery._problem.objective import Objective
from recovery._problem.rounding import U, correlation_rounding
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.interior.distance import closest_point

_PULLS = 3


def trimmed(problem: Problem, x: Array, tol: float) -> Iterator[Array]:
    """Yield x without its negligible entries, if it has any: first boldly, then with care."""
    setup = problem.setup
    support = np.flatnonzero(x)
    size = np.abs(x[support])
    # In a ball, an objective that fell below the bound would leave the gap open.
    cost = size * setup.objective.weights[support] * isinstance(problem.misfit, Ball)
    effect = np.maximum(
        cost / (cost.sum() or 1.0), size * setup.column_norms[support] / problem.size
    )
    order = np.argsort(effect)
    totals = np.cumsum(effect[order])
    # Beside a large offset, the whole signal is below the first level.
    counts = np.searchsorted(totals, [0.1 * tol, 1e-3 * tol, 1e-6 * tol])
    for count in dict.fromkeys(counts[counts > 0].tolist()):
        lighter = x.copy()
        lighter[support[order[:count]]] = 0
        yield lighter


def refitted(
    problem: Problem, point: Point, everywhere: bool, factorise: bool, deadline: Deadline
) -> Point:
    """Return the least-squares fit nearest to x, on its support or on all columns."""
    setup = problem.setup

    def fitted(start: Point, chosen: Array) -> Array:
        columns = UnitColumns(setup, np.flatnonzero(chosen), factorise, deadline.passed)
        rest = np.where(chosen, 0, start.x)
        return columns.refit(
            start.x, problem.y - setup.apply(rest) if rest.any() else problem.y, start.r
        )

    x = fitted(point, everywhere | ((point.x != 0) & setup.domain.movable(point.x)))
    if (x != setup.domain.clip(x)).any():
        # Entries that should rest on a wall tend to come out just past it.
        clipped = Point(problem, point.claim, x)
        x = fitted(clipped, (clipped.x != 0) & setup.domain.movable(clipped.x))
    return Point(problem, point.claim, x)


def closest_on_support(problem: Problem, point: Point, deadline: Deadline) -> Point | None:
    """Return the ℓp fit on the support of x, or one well inside eps, unless that is costly."""
    setup = problem.setup
    columns = UnitColumns(setup, np.flatnonzero(point.x), True)
    if not (columns.is_small and len(columns.columns)):
        return None
    part = Setup(
        setup.A[:, columns.columns],
        setup.p,
        Objective(columns.lengths),
        setup.domain,
        setup.is_complex,
    )
    form = Form.of(Problem(part, problem.y, problem.misfit), Dictionary(part))
    x = setup.zero_signal()
    x[columns.columns] = form.restore_signal(closest_point(form, deadline, 0.0)[0])
    return Point(problem, point.claim, x)


def landed(problem: Problem, point: Point, towards: Point) -> Point:
    """Go from x towards a better fit, no further than it takes to be safely inside the ball."""
    radius = problem.eps - max(point.rounding, towards.rounding) / 4
    if not towards.residual < radius:
        return Point(problem, point.claim, towards.x)
    # The residual is convex along the way, so each chord ends inside the ball.
    change, share, residual = towards.r - point.r, 1.0, towards.residual
    for _ in range(40):
        cut = min((point.residual - radius) / max(point.residual - residual, 1e-300), 1.0)
        if not 0 < cut < 0.99:
            break
        share *= cut
        residual = lp_norm(point.r + share * change, problem.setup.p)
    return Point(problem, point.claim, point.x + share * (towards.x - point.x))


def matched(problem: Problem, point: Point, dual: Array | None) -> Array | None:
    """Scale λ so that Re⟨Ax, λ⟩ is the objective, as it is at the optimum.

    Return None if the bound would still be far off, as no repair helps then.
    """
    if dual is None or not problem.setup.domain.is_cone:  # On a wall, that is not so.
        return dual
    worth = float(np.vdot(problem.y - point.r, dual).real)
    price = lp_norm(dual, conjugate_exponent(problem.setup.p))
    slack = worth - dual_value(problem, dual)
    if not (worth > 0 and slack <= 0.01 * worth + price * point.rounding):
        return None
    return dual * (point.objective / worth)


def implied_dual(
    problem: Problem, point: Point, factorise: bool, deadline: Deadline
) -> Array | None:
    """Return the λ that x implies: along the norm's gradient, with Aᴴλ = sign(x) on the support.

    At p = 1 and ∞ the norm has no gradient there, so return None.
    """
    setup, objective, p = problem.setup, problem.setup.objective, problem.setup.p
    dual = np.zeros_like(problem.y)
    if problem.eps > point.rounding:
        if p in (1, math.inf) or not point.r.any():
            return None
        dual = norm_gradient(point.r, p)
    costs = objective.sizes(np.abs(point.x) * objective.weights)
    in_use = (costs > 1e-9 * point.norm) | (objective.weights == 0)
    in_use = np.flatnonzero(in_use & _is_inside(setup, point.x))
    columns = UnitColumns(setup, in_use, factorise, deadline.passed)
    used = columns.columns
    wanted = (
        point.x[used]
        * objective.weights[used]
        / np.maximum(costs[used], 1e-300)
        * objective.weights[used]
    )
    wanted = wanted / columns.lengths
    if dual.any():
        # A long column magnifies the error in x, so the short ones must set the scale.
        dual = dual * (np.vdot(wanted, wanted).real / np.vdot(wanted, columns.correlate(dual)).real)
    for _ in range(2):
        dual = dual + columns.with_correlation(wanted - columns.correlate(dual))
    return dual if np.isfinite(dual).all() else None


def rounding_share(problem: Problem, point: Point, dual: Array) -> float:
    """Estimate the relative gap that rounding causes, in Ax or in Aᴴλ."""
    setup = problem.setup
    price = lp_norm(dual, conjugate_exponent(setup.p))
    room = setup.objective.dual_norm(correlation_rounding(setup, dual))
    return min(max(price * point.rounding / point.objective, room if room > 0.1 else 0), 1.0)


def pulled_inside(
    problem: Problem, point: Point, dual: Array, factorise: bool, deadline: Deadline
) -> Array:
    """Move λ a little, so that it meets its constraint without being scaled down.

    A long column sees a small error in λ as a large one, and so needs more room for rounding.
    Scaling would charge that to the whole objective. This charges each column's own share.
    """
    setup, objective = problem.setup, problem.setup.objective
    domain, divisors = setup.domain.around(point.x), objective.divisors
    in_use = objective.sizes(np.abs(point.x) * objective.weights) > 1e-9 * point.norm
    is_free = objective.weights == 0
    loose = is_free & setup.domain.movable(point.x)
    held = np.zeros(len(point.x), bool)
    for _ in range(_PULLS):
        correlation = setup.correlate(dual)
        pressing = domain.pressing(correlation)
        pressure = objective.sizes(np.abs(pressing) / divisors)
        limit = 1 - 2 * objective.sizes(correlation_rounding(setup, dual) / divisors)
        now_loose = is_free & (pressing != 0) & ~loose
        if held.any() and (pressure <= (1 + limit) / 2).all() and not now_loose.any():
            break
        loose |= now_loose
        held |= (pressure > limit) | (in_use & (pressure > 0.99)) | loose
        if not held.any():
            break
        columns = UnitColumns(setup, np.flatnonzero(held), factorise, deadline.passed)
        share = np.maximum(limit, 0) / np.maximum(pressure, 1e-300)
        change = (np.where(in_use, share, np.minimum(share, 1)) - 1) * pressing
        change = np.where(loose, -(correlation if domain.is_complex else correlation.real), change)
        dual = dual + columns.with_correlation(change[columns.columns] / columns.lengths)
    if domain.is_cone:
        return dual
    # The judge shrinks λ only for open sides. For any excess that is left, a far wall costs more.
    pressure = domain.pressure(setup.correlate(dual)) + 2 * correlation_rounding(setup, dual)
    return dual / max(objective.dual_norm(pressure) * (1 + 64 * U), 1.0)


def _is_inside(setup: Setup, x: Array) -> Array | bool:
    """Say where the objective's own slope must meet Aᴴλ, as no wall takes a part of it."""
    return setup.is_plain or setup.domain.movable(x)
