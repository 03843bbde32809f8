"""Take out of y, and of the other columns, what the free and unbounded columns can produce.

That is a change of variables for any p, and for an intercept it is centring. It removes offsets,
and the small angles that columns far from zero make with one another. At p = 2 the free
coefficients then have nothing left to do, so their columns go.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from recovery._arrays.norms import column_norms
from recovery._arrays.types import Array
from recovery._problem.least_squares import UnitColumns
from recovery._problem.objective import Objective
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Setup

_SMALL = 2**18
"""A sparse matrix with so few entries, zeros included, loses nothing by being made dense."""


class Centring:
    """`setup` has the new columns. An operator, a band or a large sparse matrix keeps its own."""

    def __init__(self, given: Setup) -> None:
        self._given = self.setup = given
        ones, domain = np.ones(given.A.shape[1]), given.domain
        is_open = (domain.pressure(ones) > 0) & (domain.pressure(-ones) > 0)
        self._columns = UnitColumns(
            given, np.flatnonzero(is_open & (given.objective.weights == 0)), True
        )
        self._shares: Array | None = None
        is_dense = isinstance(given.A, np.ndarray) or np.prod(given.A.shape) <= _SMALL
        is_dense = is_dense and not (given.is_large or given.layout)
        if self._columns.is_small and is_dense and self._columns.shape[1]:
            self._centre_columns()

    def split(self, y: Array, expired: Callable[[], bool]) -> tuple[Array, Array]:
        """Return the least-squares fit on those columns, and what it leaves of y."""
        given, columns, origin = self._given, self._columns, self._given.zero_signal()
        if not columns.shape[1]:
            return origin, y
        if self._shares is None:
            origin = UnitColumns(given, columns.columns, True, expired).refit(origin, y, y)
            return origin, y - given.apply(origin)
        return columns.refit(origin, y, y), columns.unstack(self._outside(columns.stack(y)))

    def restore(self, z: Array) -> Array:
        """Return the x whose product with A is that of z with the new columns."""
        if self._shares is None:
            return z
        free, (_, values, right) = self._columns.columns, self._columns.factors
        x = z.copy()
        x[free] = 0
        left = z[free[: len(values)]] * self._keeps - self._shares @ x
        x[free] = (left / values) @ right.conj() / self._columns.lengths
        return x

    def adopt(self, x: Array) -> Array:
        """Undo `restore`."""
        if self._shares is None:
            return x
        z, free = x.astype(self._shares.dtype), self._columns.columns
        z[free] = 0
        z[free[: len(self._shares)]] = self._shares @ x * self._keeps
        return z

    def _centre_columns(self) -> None:
        given, columns = self._given, self._columns
        A = columns.stack(given.A.toarray() if sparse.issparse(given.A) else given.A)
        basis, free = columns.factors[0], columns.columns
        self._shares, self._keeps = basis.conj().T @ A, given.p != 2
        A = self._outside(A)
        # What rounding leaves of a column in their span must not pass for a direction.
        A[:, column_norms(A) <= ROUNDINGS * U * given.column_norms] = 0
        A[:, free], weights = 0, given.objective.weights.copy()
        if self._keeps:
            A[:, free[: basis.shape[1]]] = basis
        weights[free[basis.shape[1] * self._keeps :]] = 1
        objective = Objective(weights, given.objective.groups)
        self.setup = replace(given, A=columns.unstack(A), objective=objective)

    def _outside(self, values: Array) -> Array:
        """Once removes the part in the span, twice the rounding of that subtraction."""
        basis = self._columns.factors[0]
        for _ in range(2):
            values = values - basis @ (basis.conj().T @ values)
        return values
