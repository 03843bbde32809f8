"""Operators made from a checked matrix: with some columns zeroed, or for many snapshots."""

from functools import cached_property

import numpy as np
from scipy import sparse

from recovery._arrays import tally
from recovery._arrays.norms import column_norms, scale_columns
from recovery._arrays.operators import Operator
from recovery._arrays.types import Array, Matrix


class Snapshots(Operator):
    """X ↦ base·X for an n×count matrix X, with X and the product flattened row by row."""

    def __init__(self, base: Matrix, count: int) -> None:
        self.base, self.count = base, count
        self.shape = base.shape[0] * count, base.shape[1] * count
        self.dtype, self._expired = base.dtype, bool
        self.single_precision = isinstance(base, Operator) and base.single_precision
        self.rough = isinstance(base, Operator) and base.rough

    def matvec(self, x: Array, *, spare: bool = False) -> Array:
        X = x.reshape(-1, self.count)
        if isinstance(self.base, Operator):
            return np.column_stack([self.base.matvec(column) for column in X.T]).ravel()
        tally.add(self.count)
        return (self.base @ X).ravel()

    __matmul__ = matvec

    def rmatvec(self, v: Array, *, borrow: bool = False) -> Array:
        V = v.reshape(-1, self.count)
        if isinstance(self.base, Operator):
            return np.column_stack([self.base.rmatvec(column) for column in V.T]).ravel()
        tally.add(self.count)
        return (self.base.T @ V.conj()).conj().ravel()

    @cached_property
    def column_norms(self) -> Array:
        base = self.base
        norms = base.column_norms if isinstance(base, Operator) else column_norms(base)
        return norms.repeat(self.count)

    @cached_property
    def row_norms(self) -> Array:
        base = self.base
        if isinstance(base, Operator):
            return base.row_norms.repeat(self.count)
        return column_norms(base.T.tocsc() if sparse.issparse(base) else base.T).repeat(self.count)

    def explicit(self) -> Matrix:
        """Return the Kronecker product, which is sparse."""
        base = self.base.explicit() if isinstance(self.base, Operator) else self.base
        return sparse.csc_array(sparse.kron(base, sparse.eye_array(self.count), "csc"))


class Derived(Operator):
    """An operator that is a part of another, which may be linear only over the reals."""

    def __init__(self, A: Operator, shape: tuple[int, int]) -> None:
        self._A, self.shape, self.dtype, self._expired = A, shape, A.dtype, A._expired
        self.single_precision, self.rough = A.single_precision, A.rough


class _Masked(Derived):
    """An operator with zeros in the place of some columns."""

    def __init__(self, A: Operator, kept: Array) -> None:
        super().__init__(A, A.shape)
        self._kept = kept

    def explicit(self) -> Array:
        return self._A.explicit() * self._kept

    def matvec(self, x: Array, *, spare: bool = False) -> Array:
        return self._A.matvec(x * self._kept, spare=True)

    __matmul__ = matvec

    def rmatvec(self, v: Array, *, borrow: bool = False) -> Array:
        return self._A.rmatvec(v, borrow=True) * self._kept

    @cached_property
    def column_norms(self) -> Array:
        return self._A.column_norms * self._kept

    @cached_property
    def row_norms(self) -> Array:
        return self._A.row_norms


def masked(A: Matrix, kept: Array) -> Matrix:
    """Return a dense or CSC array, or an operator, with zeros in the columns that are not kept."""
    return _Masked(A, kept) if isinstance(A, Operator) else scale_columns(A, kept)
