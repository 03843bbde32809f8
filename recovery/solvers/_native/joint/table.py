"""A joint problem at p = 2 as matrices: with unit weights, entries near 1, and few snapshots."""

import numpy as np
from scipy import sparse

from recovery._arrays import tally
from recovery._arrays.norms import lp_norm
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery._problem.domain import Box
from recovery._problem.statement import Problem


class Table:
    """Minimise Σ_g ‖rows g of X‖ against ‖Y − BX‖, where B = A·diag(scale)."""

    def __init__(self, problem: Problem) -> None:
        setup, count = problem.setup, problem.setup.snapshots
        self._setup, self._A = setup, setup.A.base
        weights, lengths = setup.objective.weights[::count], setup.column_norms[::count]
        self.free = np.flatnonzero((weights == 0) & (lengths > 0))
        """The rows that cost nothing. They belong to no group."""
        paid = np.flatnonzero(weights)
        labels = paid if setup.objective.groups is None else setup.objective.groups[::count][paid]
        self._order = paid[np.argsort(labels, kind="stable")]
        self.groups = Partition(np.unique(labels, return_counts=True)[1])

        self._longest = float((lengths[paid] / weights[paid]).max()) or 1.0
        self._scale = 1 / np.where(weights > 0, weights * self._longest, lengths + (lengths == 0))
        self.residual_unit = lp_norm(problem.y, 2) or 1.0
        self.norm_unit = self.residual_unit / self._longest

        Y = problem.y.reshape(-1, count) / self.residual_unit
        self._is_split = setup.is_complex and not setup.domain.is_complex
        if self._is_split:  # A real X has to fit the real and the imaginary parts.
            parts, Y = [self._A.real, self._A.imag], np.vstack([Y.real, Y.imag])
            self._A = sparse.vstack(parts, "csc") if sparse.issparse(self._A) else np.vstack(parts)
        self.walls = self._walls()
        """The lower and the upper bounds of X, if it has any."""
        self._rotation = None
        if self.walls is None and count > len(Y):
            # Rotating the snapshots changes neither norm, and can leave all but m of them zero.
            self._rotation, upper = np.linalg.qr(Y.T)
            Y = upper.T
        self.Y = Y

    def rows(self, groups: Array) -> Array:
        """List the rows of some groups, in their order."""
        return self._order[self.groups.coordinates(groups)]

    def columns(self, rows: Array) -> Array:
        """Return the columns of B for some rows of X, as a dense array."""
        part = self._A[:, rows]
        return (part.toarray() if sparse.issparse(part) else part) * self._scale[rows]

    def pull(self, R: Array) -> Array:
        """Return BᴴR, without what pushes against a wall at 0."""
        tally.add(R.shape[1])
        C = (self._A.T @ R.conj()).conj()
        C *= self._scale[:, None]
        return C if self.walls is None else C.clip(*self._cone)

    def lengths(self, X: Array) -> Array:
        """Return the norm of each group of rows."""
        return np.sqrt(self.groups.sum(np.vecdot(X, X).real[self._order]))

    def adopt_signal(self, x: Array) -> Array:
        """Return the user's x in our units, but not rotated."""
        X = self._setup.admit(x).reshape(len(self._scale), -1)
        return X / (self._scale[:, None] * self.residual_unit)

    def restore_signal(self, rows: Array, values: Array) -> Array:
        """Return the user's x, given its rows that are not zero."""
        X = self._setup.zero_signal().reshape(len(self._scale), -1)
        X[rows] = self._rotated_back(values) * (self._scale[rows, None] * self.residual_unit)
        return self._setup.domain.clip(X.ravel())

    def restore(self, R: Array) -> Array:
        """Return a matrix like Y in the user's shape, without a change of units."""
        R = self._rotated_back(R)
        return (R[: len(R) // 2] + 1j * R[len(R) // 2 :] if self._is_split else R).ravel()

    def _rotated_back(self, M: Array) -> Array:
        return M if self._rotation is None else M @ self._rotation.T

    def _walls(self) -> Array | None:
        domain, shape = self._setup.domain, (2, len(self._scale), self._setup.snapshots)
        if domain.nonneg:
            self._cone = np.array([0, np.inf])
            return np.broadcast_to(self._cone[:, None, None], shape)
        if not isinstance(domain, Box):
            return None
        walls = np.reshape([domain.lower, domain.upper], shape)
        self._cone = np.where(walls, np.copysign(np.inf, walls), 0.0)
        return walls / (self._scale[:, None] * self.residual_unit)
