"""Some of the rows of a checked matrix or operator."""

from functools import cached_property

import numpy as np

from recovery._arrays.inputs import as_matrix
from recovery._arrays.operators import Operator
from recovery._arrays.real_linear import stacked_column_norms
from recovery._arrays.snapshots import Derived, Snapshots
from recovery._arrays.types import Array, Matrix


class _Rows(Derived):
    """An operator with only some of its outputs, each at most once."""

    def __init__(self, A: Operator, rows: Array) -> None:
        super().__init__(A, (len(rows), A.shape[1]))
        self._rows = rows

    def explicit(self) -> Array:
        return self._A.explicit()[self._rows]

    def matvec(self, x: Array, *, spare: bool = False) -> Array:
        return self._A.matvec(x, spare=spare)[self._rows]

    __matmul__ = matvec

    def rmatvec(self, v: Array, *, borrow: bool = False) -> Array:
        padded = np.zeros(self._A.shape[0], v.dtype)
        padded[self._rows] = v
        return self._A.rmatvec(padded, borrow=borrow)

    @cached_property
    def column_norms(self) -> Array:
        """A column may lie wholly in the rows that are gone."""
        return stacked_column_norms(self)

    @cached_property
    def row_norms(self) -> Array:
        return self._A.row_norms[self._rows]


def take_rows(A: Matrix, rows: Array, snapshots: int = 0) -> Matrix:
    """Return those rows. With snapshots, A acts on a flattened matrix, and they are its base's."""
    if isinstance(A, Snapshots):
        return Snapshots(take_rows(A.base, rows), A.count)
    rows = flat_rows(rows, snapshots)
    return _Rows(A, rows) if isinstance(A, Operator) else as_matrix(A[rows])


def flat_rows(rows: Array, snapshots: int) -> Array:
    """Return where those rows of a matrix lie, once it is flattened row by row."""
    return (snapshots * rows[:, None] + np.arange(snapshots)).ravel() if snapshots else rows
