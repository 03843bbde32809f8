"""Orthonormal bases for the spans of supports, with how far rounding may have moved them.

A factorisation is exact for columns that are off by a share γ. If the least nonzero singular value
is σ, that turns the span by up to δ = γ/σ. Where δ is too large, or the rank is in doubt, the
columns at fault give way to an exact basis of their span. No singular value is dropped for being
small.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays.blocks import BLOCK_ENTRIES, divide_columns, entrywise
from recovery._arrays.exact_rank import MAX_WORK, exact_basis, rounding
from recovery._arrays.norms import lp_norms
from recovery._arrays.types import Array, Matrix
from recovery._problem.statement import Setup
from recovery.solvers._control.deadline import Deadline

ROUGH = 1e-3
"""A drift that still lets a bound rule out most supports."""
_WELL_CONDITIONED = 1e-3
"""Above this least singular value, an exact basis would be little better."""


class Spans(NamedTuple):
    """For each of several supports, a basis and its errors."""

    Q: Array
    """Orthonormal rows, and zeros beyond the rank."""
    drift: Array
    """The most by which a unit vector of the true span can lie outside Q's; inf if unknown."""
    loss: Array
    """The most by which rounding can have moved y and its least-squares fit, in ℓ2."""

    def take(self, which: Array) -> "Spans":
        """Return those of some supports."""
        return Spans(*(part[which] for part in self))

    def reject(self, V: Array) -> Array:
        """Remove from each vector its part in the span. Of a vector inside it, zero is left."""
        Q, sizes = self.Q, []
        for _ in range(2):
            V = V - ((Q.conj() @ V[:, :, None]).swapaxes(1, 2) @ Q)[:, 0]
            sizes.append(lp_norms(V, 2))
        # Twice is enough, unless the second pass still removes most of what it is given.
        return V * (sizes[1] > 0.5 * sizes[0])[:, None]


class Columns:
    """The columns of A, scaled to length 1, beside the exact ones as given."""

    def __init__(self, setup: Setup, deadline: Deadline) -> None:
        self._given, self._deadline = setup.A, deadline
        self.unit = divide_columns(setup.A, setup.column_norms)
        if (self.unit != 0).sum() < (setup.A != 0).sum():  # Underflow must not make a zero.
            self.unit = self.unit + entrywise(setup.A, lambda v: (v != 0) * math.ulp(0.0))
        m, n = self.unit.shape
        dense = not sparse.issparse(self.unit) or m * n <= 4 * BLOCK_ENTRIES
        self._rows = np.ascontiguousarray(_dense(self.unit).T) if dense else self.unit.T
        self._bases: dict[tuple[bytes, float], Array | None] = {}

    def take(self, supports: Array) -> Array:
        """Return W, where W[s, j] is the unit column supports[s, j]."""
        return _dense(self._rows[supports.ravel()]).reshape(*supports.shape, -1)

    def given(self, support: Array) -> Array:
        """Return some columns as they were given, one in each row."""
        return _dense(self._given[:, support]).T

    def spans(self, supports: Array, y: Array, drift: float, work: float = MAX_WORK) -> Spans:
        """Return the spans, with at most that drift where exact arithmetic can afford it."""
        W = self.take(supports)
        found, faults = _factorise(W, y, drift)
        # The columns at fault are few and recur, so their bases are kept. Whole supports come next.
        for whole in (False, True):
            doubtful = np.flatnonzero(faults.any(axis=1))
            if not len(doubtful):
                break
            for s in doubtful:
                places = np.arange(W.shape[1]) if whole else np.flatnonzero(faults[s])
                basis = self._basis(supports[s, places], work)
                if basis is not None:
                    W[s, places] = 0
                    W[s, places[: len(basis)]] = basis
            better, faults[doubtful] = _factorise(W[doubtful], y, drift)
            for part, new in zip(found, better, strict=True):
                part[doubtful] = new
        return found

    def least_gains(self, supports: Array) -> Array:
        """Bound each support's least nonzero singular value from below, by 0 if in doubt."""
        W = self.take(supports)
        values, error = np.linalg.svd(W, compute_uv=False), rounding(*W.shape[1:])
        gains = values[:, -1] - error * values[:, 0]
        if (low := values[:, -1] <= 1e3 * error * values[:, 0]).any():
            found = self.spans(supports[low], np.zeros(W.shape[2]), ROUGH)
            ranks = found.Q.any(axis=2).sum(axis=1)
            last = values[low, ranks - 1] - error * values[low, 0]
            gains[low] = np.where(found.drift < math.inf, np.where(ranks > 0, last, 1.0), 0.0)
        return np.maximum(gains, 0)

    def nearly_dependent(self, support: Array, drift: float) -> Array:
        """Return the columns of a support that make its drift larger than that, if any do."""
        W = self.take(support[None])
        faults = support[_factorise(W, np.zeros(W.shape[2]), drift)[1][0]]
        if len(faults) and (basis := self._basis(faults, MAX_WORK)) is not None:
            # An exact dependence does no harm.
            values = np.linalg.svd(self.take(faults[None])[0], compute_uv=False)
            if values[len(basis) - 1] > _WELL_CONDITIONED:
                return faults[:0]
        return faults

    def _basis(self, columns: Array, work: float) -> Array | None:
        key = columns.tobytes(), work
        if key not in self._bases:
            if len(self._bases) * len(columns) * self.unit.shape[0] > 4 * BLOCK_ENTRIES:
                self._bases.clear()
            basis = exact_basis(self.given(columns), work, self._deadline.passed)
            self._bases[key] = None if basis is None else basis / lp_norms(basis, 2)[:, None]
        return self._bases[key]


def _factorise(W: Array, y: Array, drift: float) -> tuple[Spans, Array]:
    """Return the spans, and mark the columns at fault in those that drift by more than that."""
    U, values, Q = np.linalg.svd(W, full_matrices=False)
    nonzero, gamma = W.any(axis=2), rounding(*W.shape[1:])
    # Zeros limit the rank for certain, and nothing else does.
    most = np.minimum(nonzero.sum(axis=1), W.any(axis=1).sum(axis=1))
    inside = np.arange(values.shape[1]) < most[:, None]
    error = gamma * values[:, :1]
    drifts = np.where(values > 10 * error, error / np.maximum(values - error, 1e-300), np.inf)
    drifts = np.where(inside, drifts, 0.0)
    Q = Q * inside[:, :, None]
    inverses = np.where(inside & (values > error), 1 / np.maximum(values, 1e-300), 0.0)
    z = U.conj() @ ((Q.conj() @ y) * inverses)[:, :, None]
    loss = gamma * (np.linalg.norm(y) + np.abs(z).sum(axis=(1, 2)))

    weak = inside & (drifts > drift) & (values < _WELL_CONDITIONED)
    shares = (np.abs(U) ** 2 * (inside & ~weak)[:, None]).sum(axis=2)
    faults = weak.any(axis=1)[:, None] & nonzero & (shares < 1 - 1e-8)
    return Spans(Q, drifts.max(axis=1), loss), faults


def _dense(M: Matrix) -> Array:
    return M.toarray() if sparse.issparse(M) else M
