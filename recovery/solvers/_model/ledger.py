"""The best fit so far, and the least bound among the supports that have been ruled out.

Any λ with A_Sᴴλ = 0 proves, by Hölder's inequality, that no fit on S has a residual below
Re⟨y, λ⟩/‖λ‖_q. The ledger finds such λ for many supports at once, cheaply first, and solves
exactly only the supports that they fail to rule out.
"""

import math

import numpy as np
from scipy import sparse

from recovery._blocks import BLOCK_ENTRIES, divide_columns
from recovery._norms import conjugate_exponent, lp_norm, lp_norms
from recovery._problem import Problem, make_problem
from recovery._result import FIT_FLOOR
from recovery._types import Array, Matrix
from recovery.solvers._deadline import Deadline
from recovery.solvers._native.distance import closest_point
from recovery.solvers._native.form import Dictionary, Form

_REWEIGHTINGS = 12


class Ledger:
    """Works with columns of length 1 and ‖y‖_p = 1."""

    def __init__(self, problem: Problem, support: Array, tol: float, deadline: Deadline) -> None:
        setup = problem.setup
        self.A = divide_columns(setup.A, setup.column_norms)
        self.y, self.p = problem.y / (problem.size or 1.0), setup.p
        self.deadline, self.tol = deadline, tol
        self.support, self.z = support, np.zeros(len(support), self.y.dtype)
        self.residual, self.bound, self.nodes = lp_norm(self.y, self.p), math.inf, 0
        self._q = conjugate_exponent(self.p)
        self._fitted: dict[bytes, float] = {}
        m, n = self.A.shape
        dense = not sparse.issparse(self.A) or m * n <= 4 * BLOCK_ENTRIES
        self._rows = np.ascontiguousarray(_dense(self.A).T) if dense else self.A.T

    @property
    def cutoff(self) -> float:
        """A bound at or above this rules a support out."""
        return self.residual - 0.01 * self.tol * (self.residual + FIT_FLOOR)

    def record(self, bounds: Array | float) -> None:
        """Note the bounds of supports that will not be visited again."""
        self.bound = min(self.bound, float(np.min(bounds, initial=math.inf)))

    def sift(self, bounds: Array) -> Array:
        """Record the bounds that rule out their supports, and mark the others."""
        still = ~(bounds >= self.cutoff)
        self.record(bounds[~still])
        return still

    def columns(self, supports: Array) -> Array:
        """Return W, where W[s, j] is the column supports[s, j]."""
        return _dense(self._rows[supports.ravel()]).reshape(*supports.shape, -1)

    def batch_size(self, k: int) -> int:
        """Return how many supports of k columns to take at once."""
        return max(BLOCK_ENTRIES // (8 * k * max(len(self.y), k)), 1)

    def examine(self, supports: Array, bounds: Array) -> None:
        """Rule out or solve each support. `bounds` holds what is already known of them."""
        step = self.batch_size(supports.shape[1])
        for start in range(0, len(supports), step):
            if self.deadline.passed():
                self.record(bounds[start:])
                return
            still = self.sift(bounds[start : start + step])
            if still.any():
                self._examine(
                    supports[start : start + step][still], bounds[start : start + step][still]
                )

    def span_bounds(self, columns: Array) -> Array:
        """Return a bound for all fits within each row of columns, however ill-conditioned."""
        bounds, step = np.zeros(len(columns)), self.batch_size(columns.shape[1])
        for start in range(0, len(columns), step):
            if self.deadline.passed():
                break
            Q = np.linalg.qr(self.columns(columns[start : start + step]).swapaxes(1, 2))[0]
            r = _orthogonal(Q.swapaxes(1, 2), np.tile(self.y, (len(Q), 1)))
            bounds[start : start + step] = self._value(r)
        return bounds

    def _least_squares(self, W: Array) -> tuple[Array, Array]:
        """Return a bound for each support, from λ = the least-squares residual, and its norm."""
        k = W.shape[1]
        adjoint = W.conj()
        G = adjoint @ W.swapaxes(1, 2)
        G[:, range(k), range(k)] += 1e-11
        z = np.linalg.solve(G, (adjoint @ self.y)[:, :, None])
        r = self.y - (z.swapaxes(1, 2) @ W)[:, 0]
        # A_Sᴴr is only nearly 0, which can cost its norm times that of the best coefficients.
        # With a unit diagonal, the least eigenvalue of G is at least det(G)/e.
        least = np.exp(np.linalg.slogdet(G)[1] - 1) - 2e-11
        reach = 2 * len(self.y) ** max(1 / 2 - 1 / self.p, 0) / np.sqrt(np.maximum(least, 1e-300))
        leak = np.linalg.norm((adjoint @ r[:, :, None])[:, :, 0], axis=1) + 1e-15
        return self._value(r, leak * reach), lp_norms(r, self.p)

    def offer(self, support: Array, z: Array, dual: Array) -> float:
        """Consider a fit, and return the bound that `dual` proves for its support."""
        W = self.columns(support[None])
        if (size := lp_norm(self.y - z @ W[0], self.p)) < self.residual:
            self.support, self.z, self.residual = support, z, size
        return float(self._value(_orthogonal(_basis(W), dual[None]))[0])

    def fit(self, support: Array) -> float:
        """Solve on one support, and return the bound that its certificate proves."""
        key = support.tobytes()
        if key not in self._fitted:
            if not self.y.any():
                return 0.0
            block = self.columns(support[None])[0].T
            problem = make_problem(block, self.y, self.p, 0.0, None, None, False)
            form = Form.of(problem, Dictionary(problem.setup))
            x, dual = closest_point(form, self.deadline)
            self._fitted[key] = self.offer(support, form.restore_signal(x), form.restore_dual(dual))
        return self._fitted[key]

    def _examine(self, supports: Array, bounds: Array) -> None:
        W = self.columns(supports)
        found, sizes = self._least_squares(W)
        bounds = np.maximum(bounds, found)
        if sizes[best := sizes.argmin()] < self.cutoff:
            bounds[best] = max(bounds[best], self.fit(supports[best]))
        still = self.sift(bounds)
        if not still.any():
            return
        supports, bounds, Q = supports[still], bounds[still], _basis(W[still])
        r, weights = _orthogonal(Q, np.tile(self.y, (len(Q), 1))), np.ones((len(Q), len(self.y)))
        for step in range(_REWEIGHTINGS):
            bounds = np.maximum(bounds, self._value(_orthogonal(Q, weights * r)))
            still = self.sift(bounds)
            supports, bounds, Q, r, weights = (v[still] for v in (supports, bounds, Q, r, weights))
            if not len(Q):
                return
            weights = self._reweigh(weights, r, step)
            weighted = Q.conj() * weights[:, None]
            H = weighted @ Q.swapaxes(1, 2) + 1e-14 * np.eye(Q.shape[1])
            r = r - (np.linalg.solve(H, weighted @ r[:, :, None]).swapaxes(1, 2) @ Q)[:, 0]
        for i in np.argsort(lp_norms(r, self.p)):
            if bounds[i] < self.cutoff and not self.deadline.passed():
                bounds[i] = max(bounds[i], self.fit(supports[i]))
        self.record(bounds)

    def _reweigh(self, weights: Array, r: Array, step: int) -> Array:
        """Move the weights toward |r|^(p−2): at once for p < 2, and by Lawson's damping above."""
        sizes = np.abs(r) / np.maximum(lp_norms(r, math.inf), 1e-300)[:, None]
        if self.p <= 2:
            weights = np.maximum(sizes, 0.05 * 0.5**step) ** (self.p - 2)
        else:
            weights = (weights * sizes) ** (1 - 1 / (self.p - 1))
        return np.maximum(weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300), 1e-9)

    def _value(self, dual: Array, loss: Array | float = 0.0) -> Array:
        value = (dual.conj() @ self.y).real - loss
        bounds = value / np.maximum(lp_norms(dual, self._q), 1e-300) - 1e-14
        return np.where(np.isfinite(bounds) & (bounds > 0), bounds, 0.0)


def _basis(W: Array) -> Array:
    """Return orthonormal rows that span each support's columns, and zeros beyond its rank."""
    _, values, Q = np.linalg.svd(W, full_matrices=False)
    return Q * (values > 1e-14 * values[:, :1])[:, :, None]


def _orthogonal(Q: Array, V: Array) -> Array:
    """Remove from each vector its part in the span. What is left of a vector inside it is zero."""
    before = lp_norms(V, 2)
    for _ in range(2):
        V = V - ((Q.conj() @ V[:, :, None]).swapaxes(1, 2) @ Q)[:, 0]
    return V * (lp_norms(V, 2) > 1e-13 * before)[:, None]


def _dense(M: Matrix) -> Array:
    return M.toarray() if sparse.issparse(M) else M
