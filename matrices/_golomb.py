"""Explicit embeddings from a Golomb ruler.

These are Sections 4 and 5 of Foucart, "Linearly Embedding Sparse Vectors from ℓ2 to ℓ1 via
Deterministic Dimension-Reducing Maps". Throughout, q ≥ 3 is prime and m = 6q² − 6q + 1.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from matrices._checks import count, require_memory
from matrices._dense import dense_shape
from matrices._field import MAX_PRIME, next_prime, prime, unit_roots
from matrices._incoherent import weil_columns
from matrices._operator import FastOperator

_FFT_BYTES = 240
"""For each sample of an FFT whose length has a large prime factor, with its work space."""


def golomb_ruler(q: int) -> NDArray[Any]:
    """Return the marks g(t) = 2q·t + (t² mod q), for a prime q ≥ 3 and t = 0, …, q − 1.

    No two pairs of marks have the same difference (Foucart, Lemma 3).

    Examples
    --------
    >>> golomb_ruler(5)
    array([ 0, 11, 24, 34, 41])
    """
    q = prime(q, least=3)
    require_memory(24 * q, f"a ruler with {q} marks")
    points = np.arange(q, dtype=np.int64)
    return 2 * q * points + points * points % q


def golomb(q: int) -> NDArray[Any]:
    """Return the m×q matrix A[j, t] = exp(2πi·j·g(t)/m), with m = 6q² − 6q + 1.

    For every complex x, (m/√2)·‖x‖₂ ≤ ‖Ax‖₁ ≤ m·‖x‖₂ (Foucart, Theorem 3).

    Examples
    --------
    >>> golomb(3).shape
    (37, 3)
    """
    return _golomb(prime(q, least=3), extra_rows=0)


def golomb_isometry(q: int) -> NDArray[Any]:
    """Return the (m + q)×q matrix M that stacks golomb(q)/(2m)^(1/4) on I/2^(1/4).

    For every complex x, ‖Mx‖₄ = ‖x‖₂. This is Foucart's Theorem 2, which prints ℓ2 for ℓ4.

    Examples
    --------
    >>> print(np.linalg.norm(golomb_isometry(3) @ [3, 4j, 0], 4).round(12))
    5.0
    """
    q = prime(q, least=3)
    M, m = _golomb(q, extra_rows=q), golomb_rows(q)
    M[:m] /= (2 * m) ** 0.25
    M[m:] = np.eye(q) / 2**0.25
    return M


def golomb_weil(n: int, k: int | None = None, *, q: int | None = None) -> LinearOperator:
    """Return golomb(q) @ weil(q, degree, n) as an operator, with the least degree that fits n.

    Give either k or q. Given k, q is the least prime from 9k²·⌈ln² n⌉ on, and Foucart's Theorem 4
    gives (m/√3)·‖x‖₂ ≤ ‖Ax‖₁ ≤ (2m/√3)·‖x‖₂ for all k-sparse x. Then m grows as k⁴·ln⁴ n, not as
    the printed k⁴·ln² n. At any q, with δ = (k − 1)·degree/√q < 1, the distortion is at most
    √(2(1 + δ)/(1 − δ)).

    A product costs O(m·log m + n·log q). The attributes `q` and `degree` hold the parameters.

    Examples
    --------
    >>> A = golomb_weil(100, q=11)
    >>> A.shape, A.degree
    ((661, 100), 1)
    """
    n = count(n, "n")
    q = weil_prime(n, k, q)
    m, degree = golomb_rows(q), 0
    while q ** (degree + 1) < n:
        degree += 1
    if degree >= q:
        raise ValueError(f"q = {q} gives at most {q**q} columns; choose a larger prime")
    require_memory(_FFT_BYTES * m + 64 * n, f"a product with this {m}x{n} operator")
    factors = _Factors(m, n, golomb_ruler(q), weil_columns(q, np.arange(0, n, q))[:, :, None])
    operator = FastOperator((m, n), complex, factors.forward, factors.adjoint)
    operator.q, operator.degree = q, degree
    return operator


def weil_prime(n: int, k: int | None, q: int | None) -> int:
    """Return the q of `golomb_weil`."""
    if (k is None) == (q is None):
        raise ValueError("give either k, for the theorem's parameters, or a prime q")
    if k is None:
        return prime(q, least=3)
    # The search for a prime far beyond any memory would itself never end.
    least = _least_order(n, count(k, "k", most=n))
    if least > MAX_PRIME:
        raise ValueError(f"k = {k} needs a prime q above {least:,}, and too many rows for memory")
    return next_prime(least)


def golomb_rows(q: int) -> int:
    """Return m."""
    return 6 * q * q - 6 * q + 1


def theorem_prime(n: int, k: int) -> int:
    """Return the least prime that Theorem 4 allows."""
    return next_prime(_least_order(n, k))


def _least_order(n: int, k: int) -> int:
    return max(9 * k * k * math.ceil(math.log(n) ** 2), 3)


def _golomb(q: int, extra_rows: int) -> NDArray[Any]:
    m = golomb_rows(q)
    A = np.empty(dense_shape(m + extra_rows, q, 16), complex)
    roots, rows = unit_roots(m), np.arange(m, dtype=np.int64)
    for column, mark in enumerate(golomb_ruler(q)):
        A[:m, column] = roots[rows * mark % m]
    return A


@dataclass(frozen=True, eq=False)
class _Factors:
    """Both factors as FFTs.

    Each run of q Weil columns is one chirp times a DFT of size q, and the Golomb matrix is a
    choice of columns from a DFT of size m.
    """

    m: int
    n: int
    marks: NDArray[Any]
    chirps: NDArray[Any]

    def forward(self, X: NDArray[Any]) -> NDArray[Any]:
        runs, q, _ = self.chirps.shape
        padded = np.pad(X, ((0, runs * q - self.n), (0, 0))).reshape(runs, q, -1)
        spectrum = np.zeros((self.m, X.shape[1]), complex)
        spectrum[self.marks] = (self.chirps * fft.ifft(padded, axis=1, norm="forward")).sum(axis=0)
        return fft.ifft(spectrum, axis=0, norm="forward", overwrite_x=True)

    def adjoint(self, Y: NDArray[Any]) -> NDArray[Any]:
        inner = self.chirps.conj() * fft.fft(Y, axis=0)[self.marks]
        return fft.fft(inner, axis=1).reshape(-1, Y.shape[1])[: self.n]
