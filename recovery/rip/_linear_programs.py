"""The least gain of a real matrix at p = 1 or ∞, by linear programs.

‖z‖_p is the largest σᵀz over the sign vectors σ (p = 1) or the unit vectors (p = ∞). So on a
support S, the least gain is the least over σ of

    min { ‖A_S·z‖_p : σᵀz = 1 } = max { 1/‖λ‖_q : A_Sᵀλ = σ }.

Every feasible λ proves a bound, and every z refutes a larger one. Reweighted least squares gives
both for all pairs (S, σ) at once, which leaves only a few pairs that need a linear program.
"""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np
from scipy import optimize, sparse

from recovery._arrays.blocks import BLOCK_ENTRIES
from recovery._arrays.norms import conjugate_exponent, lp_norms
from recovery._arrays.types import Array
from recovery.models import Model
from recovery.rip._profile import Profile

_BUDGET = 10**8
_PROGRAMS_AT_ONCE = 32
_MAX_PROGRAMS = 4000
"""Ties can leave most pairs open. Past this many programs, the rest keep their weaker bounds."""


def applies(profile: Profile, model: Model, p: float, q: float) -> bool:
    """Say whether the programs exist and are few enough."""
    if p != q or p not in (1, math.inf) or np.iscomplexobj(profile.A):
        return False
    targets = 2 ** (model.k - 1) if p == 1 else model.k
    return model.count() * targets * (200 + profile.m * model.k) <= _BUDGET


def least_gain(blocks: Iterable[tuple[Array, Array]], n: int, p: float) -> tuple[float, Array]:
    """Return a bound on the least gain, and the best vector met. Each A_S must have full rank."""
    state = _State(n, p)
    for supports, W in blocks:
        k = W.shape[1]
        targets = np.eye(k)
        if p == 1:
            targets = np.array([(1.0, *signs) for signs in product((1.0, -1.0), repeat=k - 1)])
        total, step = len(W) * len(targets), max(BLOCK_ENTRIES // W[0].size, 1)
        for start in range(0, total, step):
            which, target = np.divmod(np.arange(start, min(start + step, total)), len(targets))
            state.settle(supports[which], W[which], targets[target])
    return state.proven, state.witness


class _State:
    """The least gain attained, and the least one proven, over the pairs seen so far."""

    def __init__(self, n: int, p: float) -> None:
        self._p, self._programs = p, 0
        self.attained, self.proven, self.witness = math.inf, math.inf, np.zeros(n)

    def settle(self, supports: Array, W: Array, targets: Array) -> None:
        """Take account of more pairs."""
        weights, bounds = np.ones((len(W), W.shape[2])), np.zeros(len(W))
        for _ in range(8):
            z = _solve(W * weights[:, None] @ W.swapaxes(1, 2), targets)
            image = (z[:, None] @ W)[:, 0]
            bounds = np.maximum(bounds, self._offer(supports, W, targets, z, weights * image))
            sizes = np.maximum(np.abs(image) / lp_norms(image, math.inf)[:, None], 1e-3)
            weights = 1 / sizes if self._p == 1 else np.maximum(weights * sizes, 1e-4)
            still = self._open(bounds)
            supports, W, targets, weights, bounds = (
                part[still] for part in (supports, W, targets, weights, bounds)
            )
            if not len(W):
                return
        pending = np.argsort(bounds)
        while len(pending := pending[self._open(bounds[pending])]):
            if self._programs >= _MAX_PROGRAMS:
                self.proven = min(self.proven, float(bounds[pending].min()))
                return
            now, pending = pending[:_PROGRAMS_AT_ONCE], pending[_PROGRAMS_AT_ONCE:]
            self._programs += len(now)
            if solution := _programs(W[now], targets[now], self._p):
                found = self._offer(supports[now], W[now], targets[now], *solution)
                bounds[now] = np.maximum(bounds[now], found)
            self.proven = min(self.proven, float(bounds[now].min()))

    def _open(self, bounds: Array) -> Array:
        """Mark the pairs that might still hold a smaller gain, and record the others' bounds."""
        still = bounds < self.attained * (1 - 1e-10)
        self.proven = min(self.proven, float(bounds[~still].min(initial=math.inf)))
        return still

    def _offer(self, supports: Array, W: Array, targets: Array, z: Array, dual: Array) -> Array:
        """Record the gain of each z, and return the bound that each λ proves."""
        with np.errstate(invalid="ignore", divide="ignore"):
            gains = lp_norms((z[:, None] @ W)[:, 0], self._p) / lp_norms(z, self._p)
            gains = np.nan_to_num(gains, nan=math.inf)
            if gains.min() < self.attained:
                self.attained, self.witness[:] = float(gains.min()), 0
                self.witness[supports[gains.argmin()]] = z[gains.argmin()]
            # If σᵀz = ‖z‖_p = 1, then ‖λ‖_q·‖Az‖_p ≥ 1 − ‖A_Sᵀλ − σ‖_q, however λ was found.
            q = conjugate_exponent(self._p)
            miss = lp_norms((W @ dual[:, :, None])[:, :, 0] - targets, q)
            miss += (
                2.3e-16
                * (W.shape[2] + 2)
                * lp_norms((np.abs(W) @ np.abs(dual)[:, :, None])[:, :, 0], q)
            )
            return np.nan_to_num(np.maximum(1 - miss, 0) / lp_norms(dual, q), posinf=0)


def _solve(H: Array, b: Array) -> Array:
    k = H.shape[1]
    H[:, range(k), range(k)] *= 1 + 1e-14
    return np.linalg.solve(H, b[:, :, None])[:, :, 0]


def _programs(W: Array, targets: Array, p: float) -> tuple[Array, Array] | None:
    """Solve independent programs in one call. Return each one's z and λ."""
    count, k, m = W.shape
    if p == 1:  # Maximise s subject to A_Sᵀμ = s·σ and |μ| ≤ 1. Then λ = μ/s.
        tables, right = np.concatenate([W, -targets[:, :, None]], axis=2), np.zeros(count * k)
        cost, limits = np.append(np.zeros(m), -1), [(-1, 1)] * m + [(0, math.inf)]
    else:  # Minimise ‖λ‖₁, split into two nonnegative parts.
        tables, right = np.concatenate([W, -W], axis=2), targets.ravel()
        cost, limits = np.ones(2 * m), [(0, math.inf)] * (2 * m)
    answer = optimize.linprog(
        np.tile(cost, count),
        A_eq=sparse.block_diag([sparse.coo_array(table) for table in tables]),
        b_eq=right,
        bounds=limits * count,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not answer.success:
        return None
    values = answer.x.reshape(count, -1)
    if p == 1:
        dual = values[:, :m] / np.maximum(values[:, m:], 1e-300)
    else:
        dual = values[:, :m] - values[:, m:]
    return answer.eqlin.marginals.reshape(count, k), dual
