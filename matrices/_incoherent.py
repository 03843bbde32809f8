"""Deterministic matrices of small coherence.

All three are in Section 2 of Foucart, "Linearly Embedding Sparse Vectors from ℓ2 to ℓ1 via
Deterministic Dimension-Reducing Maps".
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from matrices._binary import allocate_rows, from_rows
from matrices._checks import count, exponent
from matrices._dense import dense_shape
from matrices._field import polynomial_values, prime, unit_roots


def alltop(q: int, n: int | None = None) -> NDArray[Any]:
    """Return the q×q² shifts and modulations of the Alltop vector, or the first n of them.

        A[i, a·q + b] = exp(2πi·((i − a)³ + b·i)/q)/√q

    For a prime q ≥ 5 they form q orthonormal bases, and the coherence is 1/√q (Foucart, Section 2).

    Examples
    --------
    >>> A = alltop(5)
    >>> print(A.shape, np.isclose(abs(A[:, 0].conj() @ A[:, 7]), 5**-0.5))
    (5, 25) True
    """
    q = prime(q, least=5)
    A = np.empty(dense_shape(q, _columns(q, 1, n), 16), complex)
    roots, points = unit_roots(q) / math.sqrt(q), np.arange(q, dtype=np.int64)
    cubes = points * points % q * points % q
    for numbers in _chunks(A.shape[1], q):
        shift, frequency = np.divmod(numbers[:, None], q)
        A[:, numbers] = roots[(cubes[(points - shift) % q] + frequency * points) % q].T
    return A


def devore(q: int, degree: int, n: int | None = None, p: float = 2) -> sparse.csc_array:
    """Return DeVore's q²×q^(degree+1) binary matrix, or its first n columns.

    Column j belongs to the polynomial f whose coefficients are the digits of j in base q, and has
    q^(−1/p) in the rows t·q + f(t) mod q, for t = 0, …, q − 1. So it has ℓp norm 1. Two columns
    share at most `degree` rows, and the coherence is at most degree/q (Foucart, Section 2).

    Examples
    --------
    >>> A = devore(3, 1, p=np.inf)
    >>> print(A.shape, A[:, [5]].nonzero()[0])  # f(t) = t + 2
    (9, 9) [2 3 7]
    """
    q, p = prime(q), exponent(p)
    n = _columns(q, degree, n)
    rows = allocate_rows(q * q, n, q)
    for numbers in _chunks(n, q):
        rows[numbers] = q * np.arange(q) + polynomial_values(q, numbers)
    return from_rows(rows, q * q, np.full(n * q, q ** (-1 / p)))


def weil(q: int, degree: int, n: int | None = None) -> NDArray[Any]:
    """Return the q×q^(degree+1) matrix of polynomial phases, or its first n columns.

        A[t, j] = exp(2πi·t·f(t)/q)/√q,

    with f as in `devore`. By Weil's bound the coherence is at most degree/√q (Foucart, (3)). The
    prime must be odd: at q = 2 and degree 1, columns repeat and that bound fails.

    Examples
    --------
    >>> weil(7, 2, n=100).shape
    (7, 100)
    """
    q = prime(q, least=3)
    A = np.empty(dense_shape(q, _columns(q, degree, n), 16), complex)
    for numbers in _chunks(A.shape[1], q):
        A[:, numbers] = weil_columns(q, numbers).T
    return A


def weil_columns(q: int, numbers: NDArray[Any]) -> NDArray[Any]:
    """Return the given columns of the Weil matrix, as rows."""
    return (unit_roots(q) / math.sqrt(q))[polynomial_values(q, numbers) * np.arange(q) % q]


def _columns(q: int, degree: int, n: int | None) -> int:
    degree = count(degree, "degree", least=0, most=q - 1)
    # Beyond 2^64 columns, the exact number matters to no machine.
    available = q ** min(degree + 1, 64)
    return available if n is None else count(n, "n", most=available)


def _chunks(n: int, q: int) -> Iterator[NDArray[Any]]:
    step = max(2**18 // q, 1)
    return (np.arange(start, min(start + step, n)) for start in range(0, n, step))
