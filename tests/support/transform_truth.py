"""The optimum of a problem with a transform, and a check of a result's certificate.

x, y and both dual vectors are tables with K columns, where K = 1 unless the problem is joint. It
shares no code with the package.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from support import bank
from support.checks import conjugate
from support.form_truth import Keywords, table

U = 2.0**-53
ROUNDING = 64 * U
"""The share of the size of its terms by which a sum may miss, and still hold "to rounding"."""
MOST_BLUR = 100
"""Unless the optimum is 0, rounding excuses a gap of at most this many times tol."""


def norm(v, p):
    return float(bank.norm(np.ravel(v), p)) if np.size(v) else 0.0


@dataclass
class Statement(Keywords):
    """A call of "recover", "lasso" or "best_fit", with dense A and D."""

    form: str
    A: np.ndarray
    D: np.ndarray
    y: np.ndarray
    options: dict

    @cached_property
    def weights(self):
        return np.broadcast_to(self.options.get("weights", 1.0), len(self.D))

    @cached_property
    def pinned(self):
        return np.isinf(self.weights)

    @cached_property
    def groups(self):
        """The rows of each group, without those that are dropped or pinned."""
        labels = np.asarray(self.options.get("groups", np.arange(len(self.D))))
        costly = (self.weights > 0) & ~self.pinned
        return [np.flatnonzero((labels == label) & costly) for label in np.unique(labels[costly])]

    @cached_property
    def walls(self):
        lower, upper = self.options.get("bounds", (None, None))
        lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        lower = np.maximum(lower, 0) if self.options.get("nonneg") else lower
        return [np.broadcast_to(table(np.atleast_1d(w)), self.shape) for w in (lower, upper)]

    def clip(self, x):
        return table(x) if self.is_complex else table(x).real.clip(*self.walls)

    def cost(self, z):
        """Return Σ_g ‖(w∘z)_g‖₂."""
        return sum(norm(self.weights[g, None] * z[g], 2) for g in self.groups)

    def dual_cost(self, u):
        return max((norm(u[g] / self.weights[g, None], 2) for g in self.groups), default=0.0)

    def norm(self, x):
        return self.cost(self.D @ table(x))

    def residual(self, x):
        return norm(self.A @ table(x) - table(self.y), self.p)

    def value(self, size, residual):
        """Return the expression that is minimised."""
        if self.form != "lasso":
            return size if self.form == "recover" else residual
        misfit = residual if self.p == math.inf else residual**self.p / self.p
        return self.options["penalty"] * size + misfit


class Optimum(NamedTuple):
    value: float
    """inf if nothing is feasible."""
    accuracy: float
    x: np.ndarray | None = None


_TOLERANCES = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
_ATTEMPTS = (
    ("HIGHS", {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}, 1e-8),
    *(
        (
            "CLARABEL",
            dict.fromkeys(_TOLERANCES, tol) | {"static_regularization_constant": lift},
            error,
        )
        for tol, error in ((1e-10, 3e-8), (1e-9, 2e-7), (1e-8, 2e-6))
        for lift in (1e-8, 1e-7)
    ),
    ("SCS", {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 200_000}, 2e-6),
)
"""A solver, its options, and the accuracy of its optimum where the numbers are near 1."""


def optimum(statement):
    """Solve a problem whose data are near 1. A small objective gets a second solve in its unit."""
    rough = _solve(statement, 1.0)
    assert rough, "the oracle has no answer"
    if statement.form == "recover" or not 0 < rough.value < 0.1:
        return rough
    least = 1e-3 ** (statement.p if statement.form == "lasso" and statement.p < math.inf else 1)
    for _ in range(3):
        unit = max(rough.value, least)
        rough = _solve(statement, unit) or rough
        if rough.value > 0.1 * unit or unit == least:
            break
    return rough


def _solve(statement, unit):
    problem, x = _in_cvxpy(statement, unit)
    for solver, options, accuracy in _ATTEMPTS[0 if problem.is_lp() else 1 :]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem.solve(solver, warm_start=False, **options)
            except cp.SolverError:
                continue
        if problem.status == "infeasible":
            return Optimum(math.inf, 0.0)
        if problem.status == "optimal":
            value = max(problem.value, 0.0)
            error = accuracy * (1 + value) * unit
            if (size := statement.norm(x.value)) < accuracy:  # A large penalty magnifies its error.
                error += statement.options.get("penalty", 0) * size
            return Optimum(value * unit, error, x.value)
    return None


def _in_cvxpy(statement, unit):
    s, p, (lower, upper) = statement, statement.p, statement.walls
    x = cp.Variable(s.shape, complex=s.is_complex)
    constraints = [x[lower == upper] == lower[lower == upper]] if (lower == upper).any() else []
    for sign, wall in ((1, lower), (-1, upper)):
        # A wall far beyond the data is never met, and would only cost the solver its digits.
        if (near := (sign * wall > -1e5) & (lower < upper)).any():
            constraints.append(sign * x[near] >= sign * wall[near])
    if s.pinned.any():
        constraints.append(s.D[s.pinned] @ x == 0)

    size = cp.Constant(0.0)
    if single := [g[0] for g in s.groups if len(g) * s.shape[1] == 1]:
        size += cp.sum(cp.abs((s.weights[single, None] * s.D[single]) @ x))
    for g in (g for g in s.groups if len(g) * s.shape[1] > 1):
        size += cp.norm(cp.vec((s.weights[g, None] * s.D[g]) @ x, order="C"), 2)
    # For HiGHS, cvxpy 1.9 infers wrong bounds on the ∞-norm of a product, but not of a variable.
    r = cp.Variable(s.y.size, complex=np.iscomplexobj(s.A) or np.iscomplexobj(s.y))
    constraints.append(cp.vec(s.A @ x - table(s.y), order="C") == r)

    def residual(radius):
        return cp.pnorm(cp.abs(r / radius) if r.is_complex() else r / radius, p)

    if s.form == "recover":
        goal, eps = size, s.options["eps"]
        constraints.append(residual(eps) <= 1 if eps else r == 0)
    elif s.form == "best_fit":
        goal = residual(unit)
        if s.budget == 0 and s.groups:  # As a cone, it would have no interior.
            constraints.append(s.D[np.concatenate(s.groups)] @ x == 0)
        elif s.budget < math.inf:
            constraints.append(size <= s.budget)
    elif p in (1, math.inf):
        goal = s.options["penalty"] / unit * size + residual(unit)
    else:
        goal = s.options["penalty"] / unit * size + cp.power(residual((p * unit) ** (1 / p)), p)
    return cp.Problem(cp.Minimize(goal), constraints), x


def assert_agrees(result, truth, tol=1e-6, blur=0.0):
    """Hold a result against the oracle's optimum."""
    if result.status == "infeasible":
        assert truth.value == math.inf, "a feasible problem is called infeasible"
        return
    assert result.lower_bound <= truth.value + truth.accuracy, f"the bound exceeds {truth.value}"
    if result.status == "optimal" and truth.value == math.inf:
        # The result must then say that it misses eps, which the certificate holds to tol·‖y‖_p.
        assert result.feasibility != "within_eps", "an infeasible problem is called feasible"
    elif result.status == "optimal":
        room = tol * result.objective + truth.accuracy + blur
        assert abs(result.objective - truth.value) <= room, f"the optimum is {truth.value}"


def proven_bound(statement, dual, transform_dual, x):
    """Check the conditions on λ and u. Return their bound, and its rounding at the size of x."""
    s, dual, u, (lower, upper) = statement, table(dual), table(transform_dual), statement.walls
    assert not u[s.weights == 0].any(), "u is not 0 on a dropped row"
    v = s.A.conj().T @ dual - s.D.conj().T @ u
    v = v if s.is_complex else v.real
    lengths = [np.linalg.norm(M, axis=0)[:, None] for M in (s.A, s.D)]
    room = ROUNDING * (lengths[0] * norm(dual, 2) + lengths[1] * norm(u, 2))
    counts = np.abs(v) > room
    walls = np.where(v.real > 0, upper, lower)[counts]
    assert np.isfinite(walls).all(), "Aᴴλ = Dᴴu does not hold to rounding"
    bound = np.vdot(table(s.y), dual).real - (v[counts].real * walls).sum()
    doubt = ROUNDING * np.abs(table(s.y) * dual).sum() + (room * np.abs(table(x))).sum()

    q, level = conjugate(s.p), s.dual_cost(u)
    price, most = norm(dual, q), {"recover": 1, "lasso": s.options.get("penalty")}.get(s.form)
    if s.form == "best_fit":
        most = 0 if s.budget == math.inf else math.inf
        bound -= s.budget * level if level else 0
    assert level <= most * (1 + ROUNDING), "u is too long"
    if s.form == "recover":
        bound -= s.options["eps"] * price
    elif s.form == "lasso" and s.p not in (1, math.inf):
        bound -= price**q / q
    else:
        assert price <= 1 + ROUNDING, "λ is too long"
    return bound, doubt + ROUNDING * abs(bound)


def assert_certificate(statement, result, tol=1e-6):
    """Recompute every number of a result. Return the part of its gap that rounding excuses."""
    s, x = statement, table(result.x)
    columns = s.shape[1:] if s.options.get("joint") else ()
    assert result.x.shape == (s.shape[0], *columns)
    assert result.dual.shape == s.y.shape
    assert result.transform_dual.shape == (len(s.D), *columns)
    assert np.iscomplexobj(x) == s.is_complex
    assert np.array_equal(x, s.clip(x)), "x is outside its domain"

    size, residual = s.norm(x), s.residual(x)
    # Each entry of x may err in proportion to the largest, in the units of the columns.
    lengths = np.linalg.norm(s.D, axis=0)[:, None]
    terms = np.abs(s.D) @ (np.abs(x * lengths).max() / np.where(lengths > 0, lengths, np.inf))
    terms = np.broadcast_to(terms, (len(s.D), s.shape[1]))
    of_size = ROUNDING * s.cost(terms)
    of_residual = ROUNDING * norm(np.abs(s.A) @ np.abs(x) + np.abs(table(s.y)), s.p)
    assert abs(result.norm - size) <= of_size, "the norm is not that of x"
    assert abs(result.residual - residual) <= of_residual, "the residual is not that of x"
    value = s.value(result.norm, result.residual)
    assert math.isclose(result.objective, value, rel_tol=1e-12), "the objective is not that of x"
    if result.status == "infeasible":
        return 0.0

    bound, doubt = proven_bound(s, result.dual, result.transform_dual, x)
    assert result.lower_bound <= max(bound + doubt, 0), "the dual vectors do not prove the bound"
    if result.status != "optimal":
        return 0.0

    assert (np.abs(s.D @ x) <= ROUNDING * terms)[s.pinned].all(), "a pinned row is not 0"
    assert size <= s.budget + of_size, "x is over the budget"
    blur = s.value(size + of_size, residual + of_residual) - s.value(size, residual)
    if s.form == "recover":
        slack = 0 if result.feasibility == "within_eps" else tol * norm(s.y, s.p)
        assert residual <= s.options["eps"] + of_residual + slack, "x is outside the ball"
        blur += norm(result.dual, conjugate(s.p)) * of_residual
    if result.objective > blur:
        blur = min(blur, MOST_BLUR * tol * result.objective)
    gap = abs(result.objective - result.lower_bound)
    assert gap <= tol * result.objective + blur, "the gap is open"
    return blur
