"""Some rows of a fast orthonormal transform."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from matrices._checks import Seed, count, require_memory
from matrices._operator import FastOperator, Transform


def partial_dct(m: int, n: int, *, rng: Seed = None) -> LinearOperator:
    """Keep m random rows of the orthonormal DCT-II of size n, times √(n/m).

    The scale makes E‖Ax‖₂² = ‖x‖₂². A product costs O(n·log n). The attribute `rows` lists the
    rows kept, in increasing order.

    Examples
    --------
    >>> A = partial_dct(4, 16, rng=0)
    >>> np.allclose(A @ (A.H @ np.eye(4)), 4 * np.eye(4))
    True
    """
    forward = partial(fft.dct, axis=0, norm="ortho")
    inverse = partial(fft.idct, axis=0, norm="ortho")
    return _sampled(_random_rows(m, n, rng), n, float, forward, inverse)


def _random_rows(m: int, n: int, rng: Seed) -> NDArray[Any]:
    n = count(n, "n")
    m = count(m, "m", most=n)
    require_memory(32 * n, f"a transform of length {n}")
    return np.sort(np.random.default_rng(rng).choice(n, m, replace=False))


def _sampled(
    rows: NDArray[Any], n: int, dtype: type, forward: Transform, adjoint: Transform
) -> LinearOperator:
    n = int(n)
    scale = math.sqrt(n / len(rows))
    rows.flags.writeable = False
    operator = FastOperator(
        (len(rows), n),
        dtype,
        partial(_restrict, forward, rows, scale),
        partial(_extend, adjoint, rows, scale, n),
    )
    operator.rows = rows
    return operator


def _restrict(
    forward: Transform, rows: NDArray[Any], scale: float, X: NDArray[Any]
) -> NDArray[Any]:
    return scale * forward(X)[rows]


def _extend(
    adjoint: Transform, rows: NDArray[Any], scale: float, n: int, Y: NDArray[Any]
) -> NDArray[Any]:
    full = np.zeros((n, Y.shape[1]), Y.dtype)
    full[rows] = scale * Y
    return adjoint(full)
