"""A weighted stack of terms, as an operator."""

import math
import numbers
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from matrices._checks import require_memory
from matrices._operator import in_double
from recovery._arrays.types import Array, Matrix
from recovery.transforms._term import Term


class Transform(LinearOperator):
    """A real operator D, with the norm Σ_g ‖(Dx)_g‖₂ over its groups of rows.

    `total_variation`, `wavelets` and `differences` make them. For a number t ≥ 0, `t * D` is a
    transform too. `D1 + D2` stacks the rows of the two, so that their norms add. `D @ x` takes a
    flat x, a matrix of such columns, or an array of the signal's shape.

    Attributes
    ----------
    dims : tuple of int
        The signal's shape.

    Examples
    --------
    >>> from recovery.transforms import differences
    >>> D = differences(3, 1) + 0.5 * differences(3, 0)
    >>> D @ np.array([2.0, 2.0, 6.0])
    array([0., 4., 1., 1., 3.])
    >>> D.norm([2.0, 2.0, 6.0])
    9.0
    """

    dims: tuple[int, ...]

    def __init__(self, terms: tuple[tuple[float, Term], ...]) -> None:
        if not isinstance(terms, tuple):
            raise TypeError(
                "a Transform comes from total_variation, wavelets or differences; "
                "pass any other matrix or operator to transform= as it is"
            )
        first = terms[0][1]
        require_memory(16 * first.size, f"a transform of shape {first.dims}")
        super().__init__(np.dtype(float), (sum(term.rows for _, term in terms), first.size))
        self._terms, self.dims = terms, first.dims

    @property
    def groups(self) -> Array | None:
        """A label for each row, counted from 0, or None if each row is a group of its own."""
        return self._labels

    @cached_property
    def _labels(self) -> Array | None:
        if all(term.width == 1 for _, term in self._terms):
            return None
        parts, start = [], 0
        for _, term in self._terms:
            stop = start + term.rows // term.width
            parts.append(np.tile(np.arange(start, stop), term.width))
            start = stop
        labels = np.concatenate(parts)
        labels.flags.writeable = False
        return labels

    def norm(self, x: ArrayLike) -> float:
        """Return Σ_g ‖(Dx)_g‖₂, for an x that is flat or has the signal's shape."""
        array, n = in_double(x), self.shape[1]
        if array.shape not in (self.dims, (n,), (n, 1)):
            raise ValueError(f"x must have the shape {self.dims}, or be flat; got {array.shape}")
        return sum(float(sizes.sum()) for sizes in self._sizes(self._matvec(array)))

    def _sizes(self, z: Array) -> Iterator[Array]:
        """Yield the lengths of each term's groups."""
        start = 0
        for _, term in self._terms:
            table, start = np.abs(z[start : start + term.rows]), start + term.rows
            table = table.reshape(term.width, term.rows // term.width)
            if term.width == 1:
                yield table[0]
            elif 1e-100 < table.max() < 1e100:
                yield np.sqrt(np.einsum("ij,ij->j", table, table))
            else:  # Squares would overflow or vanish.
                yield np.hypot.reduce(table)

    def _entries(self) -> Matrix:
        blocks = [factor * term.entries() for factor, term in self._terms]
        matrix = sparse.csc_array(sparse.vstack(blocks))
        matrix.eliminate_zeros()
        return matrix

    def _matvec(self, x: Any) -> Array:
        flat = in_double(x).ravel()
        parts = [_scaled(term.forward(flat), factor) for factor, term in self._terms]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _rmatvec(self, u: Any) -> Array:
        shares = self._shares(in_double(u).ravel())
        total = next(shares)
        for share in shares:
            total += share
        return total

    def _shares(self, u: Array) -> Iterator[Array]:
        start = 0
        for factor, term in self._terms:
            yield _scaled(term.adjoint(u[start : start + term.rows]), factor)
            start += term.rows

    def _matmat(self, X: Any) -> Array:
        return _by_columns(self._matvec, in_double(X), self.shape[0])

    def _rmatmat(self, U: Any) -> Array:
        return _by_columns(self._rmatvec, in_double(U), self.shape[1])

    def __matmul__(self, x: Any) -> Any:
        # A signal of the shape (n, 1) is also a column, and gives one.
        is_signal = not isinstance(x, LinearOperator) and np.shape(x) == self.dims
        if is_signal and self.dims != (self.shape[1], 1):
            return self._matvec(x)
        return super().__matmul__(x)

    def __mul__(self, x: Any) -> Any:
        return self._times(_factor(x)) if _is_number(x) else super().__mul__(x)

    def __rmul__(self, x: Any) -> Any:
        return self._times(_factor(x)) if _is_number(x) else super().__rmul__(x)

    def __truediv__(self, x: Any) -> "Transform":
        if not _is_number(x):
            raise TypeError(f"a transform can be divided only by a number, got {x!r:.60}")
        if (divisor := _factor(x)) == 0:
            raise ZeroDivisionError("a transform cannot be divided by 0")
        return self._times(1 / divisor)

    def _times(self, t: float) -> "Transform":
        return Transform(tuple((_factor(t * factor), term) for factor, term in self._terms))

    def __add__(self, other: Any) -> "Transform":
        if not isinstance(other, Transform):
            raise TypeError(
                f"only a Transform can be added to a Transform, got {type(other).__name__}; "
                "the sum stacks their rows, so stack other matrices with scipy.sparse.vstack"
            )
        if other.dims != self.dims:
            raise ValueError(
                f"transforms of different shapes cannot be added: {self.dims} and {other.dims}"
            )
        return Transform(self._terms + other._terms)

    def __radd__(self, other: Any) -> "Transform":
        # The built-in sum starts from 0.
        return self if _is_number(other) and other == 0 else self + other

    def __neg__(self) -> NoReturn:
        raise TypeError("a transform cannot be negated or subtracted, as it stands for a norm")

    def __sub__(self, other: Any) -> NoReturn:
        self.__neg__()

    __rsub__ = __sub__

    def __repr__(self) -> str:
        return " + ".join(f"{t!r} * " * (t != 1) + repr(term) for t, term in self._terms)

    def __reduce__(self) -> tuple[Any, ...]:
        return Transform, (self._terms,)


def _is_number(x: Any) -> bool:
    return isinstance(x, numbers.Number) or (isinstance(x, np.ndarray) and x.ndim == 0)


def _factor(t: Any) -> float:
    if np.iscomplexobj(t):
        raise TypeError(f"a transform's factor must be a real number, got {t}")
    if not 0 <= t < math.inf:
        raise ValueError(f"a transform's factor must be finite and at least 0, got {t}")
    return float(t)


def _scaled(v: Array, factor: float) -> Array:
    return v if factor == 1 else np.multiply(v, factor, out=v)


def _by_columns(product: Callable[[Array], Array], X: Array, rows: int) -> Array:
    out = np.empty((X.shape[1], rows), X.dtype)
    for line, column in zip(out, X.T, strict=True):
        line[:] = product(column)
    return out.T
