"""Sparse random matrices with signed entries."""

import math

import numpy as np
from scipy import sparse

from matrices._binary import allocate_rows, from_rows, random_binary
from matrices._checks import Seed, count
from matrices._dense import random_signs


def count_sketch(m: int, n: int, d: int, *, rng: Seed = None) -> sparse.csc_array:
    """Draw a CountSketch: d bands of m/d rows, and in each band one entry ±1/√d for each column.

    The median over the bands of (Ax)_i/A_ij estimates x_j. With bands of order k rows and d of
    order log n, this gives the ℓ2/ℓ2 guarantee for each fixed x, which is the source of
    Corollary 3 of Morgan and Nelson, "A note on reductions between compressed sensing guarantees".

    Examples
    --------
    >>> np.count_nonzero(count_sketch(12, 5, 3, rng=0)[:4].toarray(), axis=0)
    array([1, 1, 1, 1, 1])
    """
    m, n = count(m, "m"), count(n, "n")
    width = _quotient(m, d, "d")
    d = m // width
    rows, generator = allocate_rows(m, n, d), np.random.default_rng(rng)
    for band in range(d):
        rows[:, band] = generator.integers(band * width, (band + 1) * width, n)
    return from_rows(rows, m, random_signs(n * d, 1 / math.sqrt(d), generator))


def masked_gaussian(m: int, n: int, s: int, *, rng: Seed = None) -> sparse.csc_array:
    """Draw √(π/2)·(s/m) times a Gaussian matrix masked to m/s random rows in each column.

    For a fixed x and large enough m, with high probability

        (0.63 − δ)·‖x‖_{1,2,s} ≤ ‖Ax‖₁ ≤ (1.63 + δ)·‖x‖_{1,2,s},

    where the block norm is ‖x‖₂ at s = 1 and ‖x‖₁ on s-sparse vectors. This is Theorem 2 of
    Krahmer and Ward, "A unified framework for linear dimensionality reduction in L1", with the
    scale that its proof gives; the statement prints √(2/π).

    Examples
    --------
    >>> masked_gaussian(20, 7, 5, rng=0).nnz
    28
    """
    generator = np.random.default_rng(rng)
    A = _mask(m, n, s, generator)
    A.data *= generator.standard_normal(A.nnz)
    A.data *= math.sqrt(math.pi / 2)
    return A


def masked_rademacher(m: int, n: int, s: int, *, rng: Seed = None) -> sparse.csc_array:
    """Draw `masked_gaussian` with the entries ±s/m, so that each column has ℓ1 norm 1.

    By Khintchine's inequality, E‖Ax‖₁ is between 1/√2 and 1 times its value for the Gaussian form.
    This is Remark 5 of Krahmer and Ward, "A unified framework for linear dimensionality reduction
    in L1".

    Examples
    --------
    >>> np.unique(masked_rademacher(20, 7, 5, rng=0).data)
    array([-0.25,  0.25])
    """
    generator = np.random.default_rng(rng)
    A = _mask(m, n, s, generator)
    A.data *= random_signs(A.nnz, 1.0, generator)
    return A


def _mask(m: int, n: int, s: int, rng: np.random.Generator) -> sparse.csc_array:
    return random_binary(m, n, _quotient(count(m, "m"), s, "s"), rng=rng)


def _quotient(m: int, divisor: int, name: str) -> int:
    divisor = count(divisor, name, most=m)
    if m % divisor:
        below = m - m % divisor
        raise ValueError(f"m must be a multiple of {name}; try m = {below} or {below + divisor}")
    return m // divisor
