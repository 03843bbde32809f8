"""A linear operator from a pair of transforms."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from matrices._structure import Structure

Transform: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]
"""Maps each column of a 2-D array, real or complex."""


class FastOperator(LinearOperator):
    """An operator that computes in double precision, on many columns at once."""

    _structure: Structure | None = None
    _norm_bound: float | None = None

    def __init__(
        self, shape: tuple[int, int], dtype: type, forward: Transform, adjoint: Transform
    ) -> None:
        super().__init__(np.dtype(dtype), shape)
        self._forward, self._backward = forward, adjoint

    def _matmat(self, X: Any) -> NDArray[Any]:
        return self._forward(in_double(X))

    def _rmatmat(self, Y: Any) -> NDArray[Any]:
        return self._backward(in_double(Y))

    def _adjoint(self) -> "FastOperator":
        return FastOperator(self.shape[::-1], self.dtype, self._backward, self._forward)


def in_double(X: Any) -> NDArray[Any]:
    """Return a dense array of at least double precision."""
    X = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
    return X.astype(np.result_type(X.dtype, np.float64), copy=False)
