"""Every form as a cvxpy problem on rescaled data. It shares no code with the package."""

import math
import warnings
from decimal import Decimal
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from support.form_truth import assert_not_beaten, table

FAR = 1e6
"""A wall this many units away is left out, and then checked with the point."""


class Answer(NamedTuple):
    x: np.ndarray
    value: float
    trusted: bool


def ask_cvxpy(case):
    """Return cvxpy's point and its true value, or None if it has none."""
    A, Y, p, options = case.A, table(case.y), case.p, case.options
    (lower, upper), least = case.walls, case.clip(np.zeros(case.shape))
    on_y = max(np.abs(Y).max(), np.abs(A @ least).max()) or 1.0
    lengths = np.abs(A).max(axis=0)
    lengths = np.where(lengths > 0, lengths, lengths.max() or 1.0)
    on_x = np.broadcast_to(on_y / lengths[:, None], case.shape)
    on_norm = float(case.norm(case.signal) or case.norm(on_x)) or 1.0

    z = cp.Variable(case.shape, complex=case.is_complex)
    constraints = (
        [z[lower == upper] == (lower / on_x)[lower == upper]] if (lower == upper).any() else []
    )
    for sign, wall in ((1, lower / on_x), (-1, upper / on_x)):
        if (near := (sign * wall > -FAR) & (lower < upper)).any():
            constraints.append(sign * z[near] >= sign * wall[near])
    costs = case.weights * on_x / on_norm
    norm = _norm(case, cp.multiply(costs, z))
    r = cp.vec(A / lengths @ z - Y / on_y, order="C")
    sizes = cp.abs(r) if r.is_complex() else r
    residual = cp.norm(sizes, p) if p in (1, 2, math.inf) else cp.pnorm(sizes, p, approx=False)

    if case.form == "recover":
        goal, unit = norm, on_norm
        constraints.append(residual <= options["eps"] / on_y if options["eps"] else r == 0)
    elif case.form == "best_fit":
        goal, unit = residual, on_y
        constraints += [norm <= case.budget / on_norm] if case.budget < math.inf else []
    else:
        unit = float(min(_value(case, case.signal), _value(case, least))) or 1.0
        knee = unit if p == math.inf else (p * unit) ** (1 / p)
        term = residual * (on_y / knee)
        term = term if p in (1, math.inf) else cp.power(term, p, approx=False)
        goal = options["penalty"] * on_norm / unit * norm + term

    problem = cp.Problem(cp.Minimize(goal), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve("CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
        except (cp.SolverError, ValueError):
            return None
    if z.value is None or not np.isfinite(z.value).all():
        return None
    x = case.clip(z.value * on_x)
    value, eps = float(_value(case, x)), options.get("eps", math.inf)
    trusted = (
        problem.status == "optimal"
        and math.isclose(value, problem.solution.opt_val * unit, rel_tol=1e-6)
        and case.residual(x) <= (eps * (1 + 1e-6) or 1e-10 * on_y)
        and case.norm(x) <= (case.budget * (1 + 1e-7) or 1e-12 * on_norm)
        # Its tolerances are absolute, so they say little of a small value or a cheap direction.
        and value >= 1e-3 * unit
        and np.abs(z.value).max() <= 1e3
        and _condition(A / lengths) <= 1e6
    )
    return Answer(x, value, bool(trusted))


def confirms(case, result):
    """Say whether cvxpy has an answer to trust. The result must not contradict it."""
    if result.status == "infeasible" or not (answer := ask_cvxpy(case)):
        return False
    assert_not_beaten(case, result, answer.x)
    if not (answer.trusted and result.status == "optimal"):
        return False
    assert math.isclose(result.objective, answer.value, rel_tol=1e-5), f"cvxpy has {answer.value}"
    return True


def _value(case, x):
    return min(case.value(case.norm(x), case.residual(x)), Decimal("1e300"))


def _norm(case, weighted):
    if "groups" in case.options:
        return sum((cp.norm(weighted[group], 2) for group in case.groups), cp.Constant(0))
    return cp.sum(cp.abs(weighted) if case.shape[1] == 1 else cp.norm(weighted, 2, axis=1))


def _condition(A):
    values = np.linalg.svd(A, compute_uv=False)
    return values[0] / values[-1] if values[-1] else math.inf
