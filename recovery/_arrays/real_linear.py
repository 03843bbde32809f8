"""Operators that are linear only over the reals, as matrices that act on a real x.

A complex x becomes 2n real coordinates, each real part followed by its imaginary part. In groups of
two they have the same ℓ1 norm, so no solver needs to know.
"""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from recovery._arrays.operators import Operator, OutOfTime, estimate_norms, require_small
from recovery._arrays.probing import Probed
from recovery._arrays.types import Array, Matrix


class RealLinear(Operator):
    """A matrix B for real x alone. `rmatvec` gives Re Bᴴv, which is all that such an x feels."""

    def __init__(self, A: Probed, paired: bool) -> None:
        self._A, self._paired, self._expired = A, paired, A.expired
        self.shape = A.shape[0], A.shape[1] * (1 + paired)
        self.dtype = np.dtype(complex if A.complex_y else float)
        self.single_precision, self.rough = A.single_precision, A.rough

    def matvec(self, x: Array, *, spare: bool = False) -> Array:
        x = np.array(x.real, float)
        x = x.view(complex) if self._paired else x.astype(self._x_type, copy=False)
        return _cast(self._A.matvec(x), self.dtype)

    __matmul__ = matvec

    def rmatvec(self, v: Array, *, borrow: bool = False) -> Array:
        output = _cast(self._A.rmatvec(_cast(v, self.dtype)), self._x_type)
        return output.view(float) if self._paired else np.ascontiguousarray(output.real)

    @cached_property
    def column_norms(self) -> Array:
        return stacked_column_norms(self)

    @cached_property
    def row_norms(self) -> Array:
        probe = self.matvec(np.random.default_rng(0).standard_normal(self.shape[1]))
        return estimate_norms(self.matvec, self.shape[1], probe)

    def explicit(self) -> Array:
        """Return the entries, by rows or by columns, whichever takes fewer products."""
        m, n = self.shape
        require_small(m, n)
        if (length := m * (1 + self._A.complex_y)) >= n:
            return np.array([self.column(j) for j in range(n)]).T
        rows = np.array([_transposed(self, self._unit(length, i).real) for i in range(length)])
        return rows[::2] + 1j * rows[1::2] if self._A.complex_y else rows

    @property
    def _x_type(self) -> np.dtype:
        return np.dtype(complex if self._A.complex_x else float)


def stacked_column_norms(A: Operator) -> Array:
    """Estimate them from real and imaginary parts alike, which serves a real-linear A too."""
    length = A.shape[0] * (1 + (A.dtype.kind == "c"))
    probe = _transposed(A, np.random.default_rng(0).standard_normal(length))
    # A complex result has the column's squared length in each of its parts.
    return (
        estimate_norms(partial(_transposed, A), length, probe) / (1 + np.iscomplexobj(probe)) ** 0.5
    )


def _transposed(A: Operator, parts: Array) -> Array:
    """Take v as real numbers, each real part followed by its imaginary part if it has one."""
    return A.rmatvec(np.ascontiguousarray(parts).view(A.dtype))


def as_solved(A: Probed, paired: bool) -> Matrix:
    """Return an `Operator`, or its entries if they are wanted and there is time to find them."""
    operator = RealLinear(A, paired) if A.real_only else Operator(A)
    if not A.matrix_free:
        with suppress(OutOfTime):
            return operator.explicit()
    return operator


def as_pairs(X: Array) -> Array:
    """Put the imaginary part of each entry, or of each row, after its real part."""
    return np.stack([X.real, X.imag], axis=1).reshape(-1, *X.shape[1:])


def from_pairs(X: Array) -> Array:
    """Undo `as_pairs`."""
    return X[::2] + 1j * X[1::2]


def _cast(v: Array, dtype: np.dtype) -> Array:
    """Return a copy, since an operator may overwrite its argument and reuse its output."""
    return np.array(v if dtype.kind == "c" else v.real, dtype).reshape(-1)
