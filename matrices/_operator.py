"""A linear operator from a pair of transforms."""

import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from matrices._structure import Structure

Transform: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]
"""Maps each column of a 2-D array, real or complex. It returns a new array."""
Shape: TypeAlias = tuple[int, ...]


class FastOperator(LinearOperator):
    """An operator that computes in double precision, on many columns at once.

    `_dims` and `_dimsd` are the shapes of its input and its output. Under the names without the
    underscore, PyLops would reshape its products. A multiple of one, and a product of two, keep
    those and what else is known of them.
    """

    _structure: Structure | None = None
    _norm_bound: float | None = None
    """At least ‖A‖₂, to rounding."""
    _full: tuple[Shape, NDArray[Any]] | None = None
    """The shape of an array of which the output is a part, and its flat indices there."""
    _envelope: tuple[NDArray[Any], float] | None = None
    """An e with AᴴA ≤ diag(e²), and the share of e that the lengths of the columns are."""

    def __init__(
        self,
        shape: tuple[int, int],
        dtype: Any,
        forward: Transform,
        adjoint: Transform,
        *,
        dims: Shape | None = None,
        dimsd: Shape | None = None,
        structure: Structure | None = None,
        norm_bound: float | None = None,
        full: tuple[Shape, NDArray[Any]] | None = None,
    ) -> None:
        super().__init__(np.dtype(dtype), shape)
        self._forward, self._backward = forward, adjoint
        self._dims, self._dimsd = dims or self.shape[1:], dimsd or self.shape[:1]
        self._structure, self._full = structure, full
        self._norm_bound = structure.norm_bound() if structure else norm_bound

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An earlier version's pickle has no shapes.
        m, n = state["shape"]
        self.__dict__.update({"_dims": (n,), "_dimsd": (m,)} | state)

    def _matmat(self, X: Any) -> NDArray[Any]:
        return self._forward(in_double(X))

    def _rmatmat(self, Y: Any) -> NDArray[Any]:
        return self._backward(in_double(Y))

    def _adjoint(self) -> "FastOperator":
        return FastOperator(
            self.shape[::-1],
            self.dtype,
            self._backward,
            self._forward,
            dims=self._dimsd,
            dimsd=self._dims,
            norm_bound=self._norm_bound,
        )

    def dot(self, x: Any) -> Any:
        if isinstance(x, FastOperator) and x.shape[0] == self.shape[1]:
            return self._after(x)
        return self._times(x) if _is_factor(x) else super().dot(x)

    def __rmul__(self, x: Any) -> Any:
        return self._times(x) if _is_factor(x) else super().__rmul__(x)

    def __truediv__(self, x: Any) -> Any:
        return self._times(1 / _plain(x)) if _is_factor(x) else super().__truediv__(x)

    def __neg__(self) -> "FastOperator":
        return self._times(-1.0)

    def _times(self, factor: Any) -> "FastOperator":
        t = _plain(factor)
        multiple = FastOperator(
            self.shape,
            np.result_type(self.dtype, t),
            partial(_scaled, t, self._forward),
            partial(_scaled, t.conjugate(), self._backward),
            dims=self._dims,
            dimsd=self._dimsd,
            structure=self._structure and self._structure.times(t),
            norm_bound=self._norm_bound and abs(t) * self._norm_bound,
            full=self._full,
        )
        multiple.args = self, factor
        return multiple

    def _after(self, inner: "FastOperator") -> "FastOperator":
        product = FastOperator(
            (self.shape[0], inner.shape[1]),
            np.result_type(self.dtype, inner.dtype),
            partial(_chained, inner._forward, self._forward),
            partial(_chained, self._backward, inner._backward),
            dims=inner._dims,
            dimsd=self._dimsd,
            structure=self._structure
            and inner._structure
            and self._structure.after(inner._structure),
            norm_bound=self._norm_bound
            and inner._norm_bound
            and self._norm_bound * inner._norm_bound,
            full=self._full,
        )
        product.args = self, inner
        return product


class Constant:
    """An array that meets data in their own precision. Each copy is made when first needed."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array
        self._copies: dict[Any, NDArray[Any]] = {}

    def like(self, X: NDArray[Any]) -> NDArray[Any]:
        """Return the array in the precision of X."""
        if X.dtype not in self._copies:
            dtype = np.result_type(X.real.dtype, 1j if np.iscomplexobj(self._array) else 1.0)
            held = next((c for c in list(self._copies.values()) if c.dtype == dtype), self._array)
            self._copies[X.dtype] = held.astype(dtype, copy=False)
        return self._copies[X.dtype]

    def __reduce__(self) -> tuple[Any, ...]:
        return Constant, (self._array,)


def in_double(X: Any) -> NDArray[Any]:
    """Return a dense array of at least double precision."""
    X = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
    return X.astype(np.result_type(X.dtype, np.float64), copy=False)


def scattered(Y: NDArray[Any], rows: NDArray[Any], n: int) -> NDArray[Any]:
    """Return n rows of zeros, with those of Y in the given places."""
    full = np.zeros((n, Y.shape[1]), Y.dtype)
    if Y.shape[1] == 1:  # Indexing is several times as quick with one axis.
        full[:, 0][rows] = Y[:, 0]
    else:
        full[rows] = Y
    return full


def _is_factor(x: Any) -> bool:
    """Leave 0, NaN and infinity to SciPy, as they keep no structure."""
    return isinstance(x, numbers.Complex) and 0 < abs(_plain(x)) < np.inf


def _plain(x: Any) -> complex:
    """Unlike NumPy's numbers, Python's leave an array's precision as it is."""
    return float(x) if isinstance(x, numbers.Real) else complex(x)


def _scaled(factor: complex, transform: Transform, X: NDArray[Any]) -> NDArray[Any]:
    return factor * transform(X)


def _chained(first: Transform, second: Transform, X: NDArray[Any]) -> NDArray[Any]:
    return second(first(X))
