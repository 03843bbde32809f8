"""Newton's method on one scale for each group of rows, at p = 2.

As t·‖X_g‖ is the least value of (‖X_g‖²/θ_g + t²·θ_g)/2, the lasso with the threshold t is

    minimise over θ ≥ 0   (the least value of a ridge regression with the ridge 1/θ + t²·Σθ_g)/2.

That is smooth and convex, with the gradient (t² − c_g²)/2 for c_g = ‖X_g‖/θ_g, and its size does
not grow with the snapshots. Each step minimises a quadratic model over θ ≥ 0, on the support and
the groups next in line. It also moves t, towards the point of the Pareto curve that is wanted.
"""

import math

import numpy as np
from scipy.linalg import lapack

from recovery._arrays.norms import largest
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery._problem.misfit import Ball, Fit, Misfit, Penalty
from recovery.solvers._native.algebra.linear import Cholesky
from recovery.solvers._native.joint.ridge import Ridge, WalledRidge, least_between
from recovery.solvers._native.joint.table import Table

_FALL, _CAUTION = 6.0, 3
"""A step divides t by at most _FALL·(t / max c)^_CAUTION: off the curve, the model misleads."""
_RISE = 2.0
_FEWEST_NEW = 20
_IN_LINE = 0.5, 0.98
"""The least and the most share of t that the c of a new group must exceed."""
_ROUNDS = 3
"""How often t is corrected within a step, as the model's support changes with it."""
_HALVINGS, _EXCHANGES = 20, 6
_DAMPINGS = (1e-12, 1e-9, 1e-6, 1e-3)
"""Shares of the Hessian's diagonal that are added, as equal columns make it singular."""


class Scales:
    """The iterate: θ on the groups `support`, and the ridge fit on `rows` that it gives."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.start_at(np.zeros(table.groups.count), np.zeros((0, table.Y.shape[1])), 0.0)

    def start_at(self, theta: Array, guess: Array, t: float) -> None:
        """Take θ for all groups. `guess` is near X on the support; t = 0 stands for max c."""
        table, support = self._table, np.flatnonzero(theta)
        self.support, self.theta = support, theta[support]
        self.rows = np.concatenate([table.free, table.rows(support)])
        A = table.columns(self.rows)
        guess = np.vstack([np.zeros((len(table.free), guess.shape[1])), guess])
        self._gram = A.conj().T @ A
        self.fit = self._fitted(self.rows, A, self._gram, support, self.theta, guess)
        self._survey()
        self.t, self._pace = t or self.top, 0.0

    def step(self, misfit: Misfit) -> bool:
        """Take one step towards the solution for this misfit. Say whether it gained anything."""
        table, fit, size = self._table, self.fit, len(self.rows)
        new = self._next_in_line()
        groups = np.concatenate([self.support, new])
        rows = np.concatenate([self.rows, table.rows(new)])
        added, pull = table.columns(rows[size:]), self._pull[rows[size:]]
        cross, own = fit.A.conj().T @ added, added.conj().T @ added
        parts, paid = Partition(table.groups.sizes[groups]), slice(len(table.free), None)
        hessian = parts.sum(parts.sum(fit.curvature(cross, own, pull)[paid, paid]).T)
        theta, c = np.concatenate([self.theta, np.zeros(len(new))]), self._c[groups]
        model = _Model(hessian, theta, np.maximum(c, 1e-3 * self.t))

        goal, t = self._goal(misfit, model, parts, cross, pull)
        self.t, self._pace = t, t / self.t
        gradient = (self.t**2 - c**2) / 2
        if not gradient @ (goal - theta) < 0:
            goal = model.minimum(-gradient)

        A = np.hstack([fit.A, added])
        gram = np.block([[self._gram, cross], [cross.conj().T, own]])
        C, before = np.vstack([fit.C, pull]), self._merit(fit, self.theta)
        for halvings in range(_HALVINGS):
            trial = theta + 0.5**halvings * (goal - theta) if halvings else goal
            used = trial > 0
            kept = np.concatenate([np.ones(len(table.free), bool), parts.spread(used)])
            guess = np.vstack([fit.X[: paid.start], parts.spread(trial)[:, None] * C[paid]])
            block = gram[np.ix_(kept, kept)]
            fit = self._fitted(
                rows[kept], A[:, kept], block, groups[used], trial[used], guess[kept]
            )
            # Armijo's rule, with room for rounding.
            if self._merit(fit, trial) <= before * (1 + 1e-12) + 1e-4 * gradient @ (trial - theta):
                self.support, self.theta, self.rows = groups[used], trial[used], rows[kept]
                self.fit, self._gram = fit, block
                self._survey()
                return True
        return False

    def _survey(self) -> None:
        """Measure the fit, and the line under the Pareto curve that λ = R/top proves."""
        fit = self.fit
        self._pull = self._table.pull(fit.R)
        self._pull[self.rows] = fit.C
        self._c = self._table.lengths(self._pull)
        self.top = float(self._c.max()) or math.inf
        self.norm = float(self.theta @ self._c[self.support])
        self.residual = float(np.linalg.norm(fit.R))
        self.product = (self.residual**2 + np.vdot(fit.C, fit.X).real) / self.top
        self.price = self.residual / self.top

    def _next_in_line(self) -> Array:
        outside = self._c.copy()
        outside[self.support] = 0
        new = largest(outside, max(_FEWEST_NEW, len(self.support) // 2))
        share = np.clip(self._pace * self.t / self.top, *_IN_LINE)  # t may fall as it last did.
        return new[outside[new] > share * min(self.t, self.top)]

    def _goal(
        self, misfit: Misfit, model: "_Model", parts: Partition, cross: Array, pull: Array
    ) -> tuple[Array, float]:
        """Return the θ and t at which the model meets the misfit's demand, or is nearest to it."""
        fall = max(_FALL * min(self.t / self.top, 1) ** _CAUTION, 1)
        least, most = self.t / fall, self.t * _RISE
        if isinstance(misfit, Penalty):
            t = min(max(misfit.threshold, least), most)
            return model.at(1 / t), t
        if isinstance(misfit, Fit):  # At a solution, the norm is t·Σθ.
            return model.meet(np.ones(parts.count), misfit.budget, 0.0, self.t, least, most)
        assert isinstance(misfit, Ball)
        # As in a trust region, 1/‖R‖ is nearly linear. These are the slopes of its logarithm.
        fit = self.fit
        response = fit.solve(fit.C)
        own = np.vecdot(fit.C, fit.ridge * response)[len(self._table.free) :]
        new = np.vecdot(pull, pull - cross.conj().T @ response)
        slopes = parts.sum(np.concatenate([own, new]).real) / self.residual**2
        level = float(slopes @ model.theta) + self.residual / misfit.eps - 1
        return model.meet(slopes, 0.0, level, self.t, least, most)

    def _fitted(
        self, rows: Array, A: Array, gram: Array, groups: Array, theta: Array, guess: Array
    ) -> Ridge:
        table = self._table
        ridge = np.concatenate([0.0 * table.free, (1 / theta).repeat(table.groups.sizes[groups])])
        if table.walls is None or not len(rows):
            return Ridge(A, gram, table.Y, ridge)
        return WalledRidge(A, gram, table.Y, ridge, table.walls[:, rows], guess)

    def _merit(self, fit: Ridge, theta: Array) -> float:
        return (
            np.vdot(fit.R, fit.R).real + np.vdot(fit.C, fit.X).real + self.t**2 * theta.sum()
        ) / 2


class _Model:
    """Newton's equations for 1/c_g = 1/t, which are exact for orthogonal columns, with θ ≥ 0."""

    def __init__(self, hessian: Array, theta: Array, c: Array) -> None:
        self.theta, self._c = theta, c
        diagonal = np.abs(hessian.diagonal())
        self._unit = np.sqrt(np.maximum(diagonal, 1e-30 * diagonal.max()))
        self._hessian = hessian / self._unit / self._unit[:, None]
        for damping in _DAMPINGS:
            np.fill_diagonal(self._hessian, 1 + damping)
            self._root, failed = lapack.dpotrf(self._hessian, lower=1)
            if not failed:
                break
        else:
            raise np.linalg.LinAlgError("rounding has swamped the Hessian")
        self._offset = self._hessian @ (theta * self._unit)
        self._use(theta > 0)

    def minimum(self, descent: Array) -> Array:
        """Return the least point over θ ≥ 0 of the quadratic that has minus this gradient."""
        b = self._offset + descent / self._unit
        # Exchanging all wrong signs at once is quick from the last support, but may cycle.
        for _ in range(_EXCHANGES):
            x = self._solve(b)
            if np.array_equal(
                better := np.where(self._used, x, b - self._hessian @ x) > 0, self._used
            ):
                return x / self._unit
            self._use(better)
        x = least_between(self._root, b, 0 * b, np.full_like(b, np.inf))
        self._use(x > 0)
        return x / self._unit

    def _use(self, used: Array) -> None:
        self._used = used
        self._factor = Cholesky.of(self._hessian[used][:, used]) if used.any() else None

    def _solve(self, b: Array) -> Array:
        x = np.zeros_like(b)
        if self._factor:
            x[self._used] = self._factor.solve(b[self._used])
        return x

    def at(self, tau: float) -> Array:
        """Return θ for t = 1/τ. It is piecewise linear in τ."""
        return self.minimum(self._c**2 * (self._c * tau - 1))

    def meet(
        self, slopes: Array, rate: float, level: float, t: float, least: float, most: float
    ) -> tuple[Array, float]:
        """Solve slopesᵀθ = level + rate·τ, from t and within its limits. Return θ and the new t."""
        tau = 1 / t if self.theta.any() else 1 / least
        theta = self.at(tau)
        for _ in range(_ROUNDS):
            used, lack = theta > 0, level + rate * tau - slopes @ theta
            gain = (slopes / self._unit) @ self._solve(self._c**3 / self._unit) - rate
            wanted = tau + lack / gain if gain > 0 else math.copysign(math.inf, lack)
            if tau == (tau := min(max(wanted, 1 / most), 1 / least)):
                break
            theta = self.at(tau)
            if np.array_equal(theta > 0, used):
                break
        return theta, 1 / tau
