"""Differences of any order."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from matrices._checks import as_shape, count
from recovery._arrays.types import Array, Matrix
from recovery.transforms._grid import along, difference_spectrum
from recovery.transforms._term import Term, TightFrame
from recovery.transforms._transform import Transform

_HIGHEST = 56
"""Beyond this order, the binomial coefficients are not exact in double precision."""


def differences(shape: int | tuple[int, ...], order: int = 2) -> Transform:
    """Return the differences of a given order: `D @ x == numpy.diff(x, order)`.

    Their ℓ1 norm favours piecewise polynomials of degree order − 1, as in trend filtering. With
    several axes, the differences along each are flattened and stacked.

    Parameters
    ----------
    shape : int or tuple of int
        The signal's length, or the image's shape. An axis of at most `order` samples adds no rows.
    order : int
        Order 0 is the identity, so a fused lasso has `differences(n, 1) + t * differences(n, 0)`.

    Examples
    --------
    >>> differences(5) @ np.array([0.0, 1.0, 2.0, 1.0, 0.0])
    array([ 0., -2.,  0.])
    """
    dims, order = as_shape(shape), count(order, "order", least=0, most=_HIGHEST)
    if max(dims) <= order:
        raise ValueError(
            f"differences of order {order} need an axis of at least {order + 1} samples, "
            f"got the shape {shape}"
        )
    return Transform(((1.0, Differences(dims, order) if order else Identity(dims)),))


@dataclass(frozen=True)
class Differences(Term):
    """Differences of order at least 1. Repeated subtraction keeps a smooth signal's digits."""

    dims: tuple[int, ...]
    order: int

    def __repr__(self) -> str:
        return f"differences({self.dims}, order={self.order})"

    @property
    def _axes(self) -> list[int]:
        return [axis for axis, side in enumerate(self.dims) if side > self.order]

    def _rows_along(self, axis: int) -> int:
        return self.size // self.dims[axis] * (self.dims[axis] - self.order)

    @property
    def rows(self) -> int:
        return sum(map(self._rows_along, self._axes))

    def forward(self, x: Array) -> Array:
        parts = [np.diff(x.reshape(self.dims), self.order, axis).ravel() for axis in self._axes]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def adjoint(self, u: Array) -> Array:
        shares, start = [], 0
        for axis in self._axes:
            stop = start + self._rows_along(axis)
            lines = u[start:stop].reshape(
                math.prod(self.dims[:axis]), self.dims[axis] - self.order, -1
            )
            for _ in range(self.order):
                lines = _lengthened(lines)
            shares.append(lines.reshape(-1))
            start = stop
        for share in shares[1:]:
            shares[0] += share
        return shares[0]

    def entries(self) -> Matrix:
        k = self.order
        stencil = [(-1.0) ** (k - j) * math.comb(k, j) for j in range(k + 1)]
        blocks = []
        for axis in self._axes:
            side = self.dims[axis]
            line = sparse.diags_array(stencil, offsets=range(k + 1), shape=(side - k, side))
            blocks.append(along(line, self.dims, axis))
        return sparse.vstack(blocks, format="csr")

    @property
    def nonzeros(self) -> int:
        return (self.order + 1) * self.rows

    @property
    def column_norms(self) -> float:
        return math.sqrt(len(self._axes) * math.comb(2 * self.order, self.order))

    @property
    def basis(self) -> str:
        return "cosine"

    def spectrum(self, basis: str) -> Array | None:
        # These rows are among those of the signal's periodic or reflected extension.
        return difference_spectrum(self.dims, basis, self.order)

    @property
    def is_exact(self) -> bool:
        return self.order == 1

    def null_basis(self) -> Array:
        return reduce(np.kron, (_polynomials(side, min(side, self.order)) for side in self.dims))


@dataclass(frozen=True)
class Identity(TightFrame):
    """Differences of order 0."""

    dims: tuple[int, ...]

    def __repr__(self) -> str:
        return f"differences({self.dims}, order=0)"

    @property
    def rows(self) -> int:
        return self.size

    def forward(self, x: Array) -> Array:
        return x.copy()

    def adjoint(self, u: Array) -> Array:
        return u.copy()

    def entries(self) -> Matrix:
        return sparse.eye_array(self.size, format="csr")

    @property
    def nonzeros(self) -> int:
        return self.size


def _lengthened(lines: Array) -> Array:
    """Apply the adjoint of one difference along the middle axis."""
    before, length, after = lines.shape
    out = np.empty((before, length + 1, after), lines.dtype)
    np.subtract(lines[:, :-1], lines[:, 1:], out=out[:, 1:-1])
    out[:, 0], out[:, -1] = -lines[:, 0], lines[:, -1]
    return out


def _polynomials(length: int, number: int) -> Array:
    """Return orthonormal polynomials on a grid, by Arnoldi's method, as powers lose digits."""
    t = np.linspace(-1, 1, length)
    Q = np.full((number, length), 1 / math.sqrt(length))
    for degree in range(1, number):
        q = t * Q[degree - 1]
        for _ in range(2):
            q -= (Q[:degree] @ q) @ Q[:degree]
        Q[degree] = q / np.linalg.norm(q)
    return Q.T
