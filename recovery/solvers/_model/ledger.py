"""The best fit so far, and the least bound among the supports that have been ruled out.

Any λ with A_Sᴴλ = 0 proves, by Hölder's inequality, that no fit on S has a residual below
Re⟨y, λ⟩/‖λ‖_q. The ledger finds such λ for many supports at once, cheaply first, and solves
exactly only the supports that they fail to rule out. A computed λ is only nearly orthogonal, and
each bound gives up what that can cost.
"""

import math

import numpy as np

from recovery._arrays.blocks import BLOCK_ENTRIES
from recovery._arrays.exact_rank import MAX_WORK, exact_residual, rounding
from recovery._arrays.norms import conjugate_exponent, lp_norm, lp_norms
from recovery._arrays.types import Array
from recovery._problem.arguments import make_problem
from recovery._problem.statement import Problem
from recovery._result import FIT_FLOOR
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._model.spans import ROUGH, Columns, Spans
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.interior.distance import closest_point

_REWEIGHTINGS = 12
_LEVELS = 1e-8, 1e-11, 1e-14, 1e-16
"""Shares of the largest singular value, below which a fit may leave a direction unused."""


class Ledger:
    """Works with columns of length 1 and ‖y‖_p = 1. `x` alone is in the user's units."""

    def __init__(self, problem: Problem, support: Array, tol: float, deadline: Deadline) -> None:
        self._problem, self.matrix = problem, Columns(problem.setup, deadline)
        self.A, self.p = self.matrix.unit, problem.setup.p
        self.y = problem.y / (problem.size or 1.0)
        self.deadline, self.tol = deadline, tol
        self.support, self.z = support, np.zeros(len(support), self.y.dtype)
        self.x = self.z
        self.residual, self.bound, self.nodes = lp_norm(self.y, self.p), math.inf, 0
        self._score, self._floor = self.residual, 0.0
        self._q = conjugate_exponent(self.p)
        # ‖v‖_p ≤ widening·‖v‖₂, and ‖v‖₂ ≤ narrowing·‖v‖_p.
        self._widening = len(self.y) ** max(1 / self.p - 1 / 2, 0)
        self._narrowing = len(self.y) ** max(1 / 2 - 1 / self.p, 0)
        self._drift = min(0.001 * tol / (self._widening * self._narrowing), ROUGH)
        self._fitted: dict[bytes, float] = {}
        self._weakest = math.inf, support

    @property
    def slack(self) -> float:
        """The gap that counts as closed: a share tol of the residual, and its rounding."""
        return self.tol * self.residual + self._floor

    @property
    def cutoff(self) -> float:
        """A bound at or above this rules a support out."""
        return self.residual - 0.01 * self.tol * self.residual - 0.5 * self._floor

    def doubtful_columns(self) -> Array:
        """Return the nearly dependent columns that keep the gap open, if any do."""
        bound, support = self._weakest
        if bound >= self.residual - self.slack:
            return support[:0]
        return self.matrix.nearly_dependent(support, min(self._drift, 1e-8))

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
        return self.matrix.take(supports)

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
            # These bounds only save time, so they get little of it for exact arithmetic.
            spans = self.matrix.spans(columns[start : start + step], self.y, ROUGH, MAX_WORK / 50)
            bounds[start : start + step] = self._proven(spans, np.tile(self.y, (len(spans.Q), 1)))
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
        reach = 2 * self._narrowing / np.sqrt(np.maximum(least, 1e-300))
        leak = np.linalg.norm((adjoint @ r[:, :, None])[:, :, 0], axis=1)
        leak += rounding(*W.shape[1:]) * (1 + math.sqrt(k)) * np.linalg.norm(r, axis=1)
        bounds = _quotient((r.conj() @ self.y).real - leak * reach, lp_norms(r, self._q))
        return np.where(least > 0, bounds, 0.0), lp_norms(r, self.p)

    def offer(self, support: Array, z: Array, dual: Array) -> float:
        """Consider a fit, and return the bound that `dual` proves for its support."""
        self._consider(support, z)
        spans = self.matrix.spans(support[None], self.y, self._drift)
        return float(self._proven(spans, dual[None])[0])

    def fit(self, support: Array) -> float:
        """Solve on one support, and return the bound that its certificate proves."""
        key = support.tobytes()
        if key not in self._fitted:
            if not self.y.any():
                return 0.0
            spans = self.matrix.spans(support[None], self.y, self._drift)
            residual, dual = self._closest(spans)
            self._reach(support, self.y - residual)
            self._fitted[key] = bound = float(self._proven(spans, dual[None])[0])
            if bound < self._weakest[0]:
                self._weakest = bound, support
        return self._fitted[key]

    def _closest(self, spans: Spans) -> tuple[Array, Array]:
        """Return the least residual in one span, and a λ for it.

        The solver sees orthonormal columns and the least-squares residual, so neither a large
        offset in y nor ill-conditioned columns cost it any digits.
        """
        Q, r = spans.Q[0], spans.reject(self.y[None])[0]
        if self.p == 2 or not r.any():
            return r, r
        block, size = Q[: max(Q.any(axis=1).sum(), 1)].T, lp_norm(r, self.p)
        problem = make_problem(block, r / size, self.p)
        form = Form.of(problem, Dictionary(problem.setup))
        x, dual = closest_point(form, self.deadline)
        trial = r - size * (block @ form.restore_signal(x))
        return trial if lp_norm(trial, self.p) < size else r, form.restore_dual(dual)

    def _reach(self, support: Array, target: Array) -> None:
        """Consider the coefficients that give `target`, with and without the weakest directions."""
        W = self.columns(support[None])[0]
        U, values, Q = np.linalg.svd(W, full_matrices=False)
        for rank in sorted({int((values > level * values[0]).sum()) for level in _LEVELS}):
            z = np.zeros(len(support), self.y.dtype)
            for _ in range(2):  # The second pass removes the rounding of the first.
                z = z + U[:, :rank].conj() @ (Q[:rank].conj() @ (target - z @ W) / values[:rank])
            self._consider(support, z)

    def _consider(self, support: Array, z: Array) -> None:
        """Keep a fit if it is the best. Huge coefficients must gain more than their rounding."""
        problem, lengths = self._problem, self._problem.setup.column_norms[support]
        z = np.where(lengths > 0, z, 0)
        x = z * problem.size / np.where(lengths > 0, lengths, 1)
        size = lp_norm(self.y - z @ self.columns(support[None])[0], self.p)
        weight = self._widening * float(np.abs(z).sum())
        error = math.ulp(1.0) * weight
        if not (size < self._score and np.isfinite(x).all()):
            return
        scale = weight + self._widening * lp_norm(self.y, 2)
        floor = min(4 * rounding(len(z), len(self.y)) * scale, self.tol * FIT_FLOOR)
        underflows = (np.abs(x[z != 0]) < 1e-300).any()
        if underflows or error > 0.1 * (self.tol * size + floor):
            exact = exact_residual(self.matrix.given(support), x, problem.y)
            size = lp_norm(exact, self.p) / problem.size
        if size + error < self._score:
            self.support, self.z, self.x, self.residual = support, z, x, size
            self._score, self._floor = size + error, floor

    def _examine(self, supports: Array, bounds: Array) -> None:
        W = self.columns(supports)
        found, sizes = self._least_squares(W)
        bounds = np.maximum(bounds, found)
        if sizes[best := sizes.argmin()] < self.cutoff:
            bounds[best] = max(bounds[best], self.fit(supports[best]))
        still = self.sift(bounds)
        if not still.any():
            return
        supports, bounds = supports[still], bounds[still]
        spans = self.matrix.spans(supports, self.y, ROUGH)
        r = spans.reject(np.tile(self.y, (len(supports), 1)))
        weights = np.ones(r.shape)
        for step in range(_REWEIGHTINGS):
            bounds = np.maximum(bounds, self._proven(spans, weights * r))
            still = self.sift(bounds)
            supports, bounds, r, weights = (v[still] for v in (supports, bounds, r, weights))
            spans = spans.take(still)
            if not len(Q := spans.Q):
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

    def _proven(self, spans: Spans, vectors: Array) -> Array:
        """Return the bound that each vector proves, once it is made orthogonal to its span.

        The best fit differs from that of least squares by at most twice its own residual, in ℓ2,
        so the drift costs only a share of the bound.
        """
        dual = spans.reject(vectors)
        lengths = lp_norms(dual, 2)
        value = (dual.conj() @ self.y).real - spans.loss * lengths
        leak = 2 * spans.drift * self._narrowing * lengths
        return _quotient(value, lp_norms(dual, self._q) + leak)


def _quotient(value: Array, norm: Array) -> Array:
    bounds = value / np.maximum(norm, 1e-300)
    return np.where(np.isfinite(bounds) & (bounds > 0), bounds, 0.0)
