"""The cones and the columns of the interior-point method, for a stack of problems."""

from dataclasses import dataclass

import numpy as np

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Matrix, Number
from recovery.solvers._native.algebra.linear import Cholesky
from recovery.solvers._native.interior.cones import AbsoluteCone, Orthant, PositiveCone
from recovery.solvers._native.interior.pair import Step

_CHUNK = 4
"""The problems factorised at a time, so that their scaled copies stay in the cache."""


class _Stacked(Orthant):
    """Its arrays have the axes (sign, problem, coordinate)."""

    def gap(self, step: Step | None = None, primal: Number = 0.0, dual: Number = 0.0) -> Array:
        if step is None:
            return np.vecdot(self.primal, self.dual).sum(0)[:, None]
        moved = self.primal + primal * step.primal, self.dual + dual * step.dual
        return np.vecdot(*moved).sum(0)[:, None]

    def reach(self, step: Step) -> tuple[Array, Array]:
        return _lengths(step.primal / self.primal), _lengths(step.dual / self.dual)


class StackedAbsoluteCone(_Stacked, AbsoluteCone):
    """|v| ≤ t."""

    signs = AbsoluteCone.signs[..., None]


class StackedPositiveCone(_Stacked, PositiveCone):
    """0 ≤ v = t."""

    signs = PositiveCone.signs[..., None]


@dataclass(frozen=True, eq=False)
class _Matrices:
    """A matrix for each problem."""

    entries: Array

    def __matmul__(self, V: Array) -> Array:
        return (self.entries @ V[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class _Factors:
    """A factorisation for each problem."""

    each: list[Cholesky]

    def solve(self, V: Array) -> Array:
        return np.array([factor.solve(v) for factor, v in zip(self.each, V, strict=True)])


class StackedColumns:
    """Like `Columns`, from an array with the axes (problem, column, row)."""

    def __init__(self, columns: Array) -> None:
        self.B: Matrix = _Matrices(columns.mT)
        self.Bt: Matrix = _Matrices(columns)
        self.tall = columns.shape[1] < columns.shape[2]

    def factorise(self, middle: Blocks, shift: Blocks) -> _Factors:
        """Factorise each problem's weighted Gram matrix, plus a diagonal."""
        wide = self.Bt.entries if self.tall else self.B.entries
        factors = []
        for first in range(0, len(wide), _CHUNK):
            part = slice(first, first + _CHUNK)
            root = wide[part] * np.sqrt(middle.along[part, None])
            grams = root @ root.mT
            diagonals = np.einsum("bii->bi", grams)
            diagonals += shift.along[part]
            diagonals *= 1 + 1e-15
            try:
                factors += [Cholesky(upper.T) for upper in np.linalg.cholesky(grams, upper=True)]
            except np.linalg.LinAlgError:
                factors += map(_with_care, grams)
        return _Factors(factors)


def _with_care(gram: Array) -> Cholesky:
    """A failure must spoil only its own problem, so it becomes NaN."""
    try:
        return Cholesky.of(gram.T)
    except np.linalg.LinAlgError:
        return Cholesky(np.full_like(gram.T, np.nan))


def _lengths(rates: Array) -> Array:
    return -1 / np.minimum(rates.min(2).min(0), -1e-300)[:, None]
