"""Sparse random matrices with the same number of nonzeros in each column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from matrices._checks import Seed, count, exponent, require_memory

_CHUNK_ENTRIES = 2**18


def random_binary(m: int, n: int, d: int, p: float = 1, *, rng: Seed = None) -> sparse.csc_array:
    """Draw an m×n matrix whose columns each hold d^(−1/p) in d distinct, uniformly random rows.

    Every column has ℓp norm 1. This is Definition 2.1 of Allen-Zhu, Gelashvili and Razenshteyn,
    "Restricted Isometry Property for General p-Norms", whose Theorems 2.2 and 3.1 give the m and
    d that make it close to an ℓp isometry on sparse vectors.

    Examples
    --------
    >>> random_binary(6, 4, 2, rng=0).sum(axis=0)
    array([1., 1., 1., 1.])
    """
    m, n = count(m, "m"), count(n, "n")
    d, p = count(d, "d", most=m), exponent(p)
    rows = allocate_rows(m, n, d)
    generator = np.random.default_rng(rng)
    step = max(_CHUNK_ENTRIES // d, 1)
    for start in range(0, n, step):
        chunk = rows[start : start + step]
        chunk[:] = _random_subsets(m, len(chunk), d, generator)
    return from_rows(rows, m, np.full(n * d, d ** (-1 / p)))


def allocate_rows(m: int, n: int, d: int) -> NDArray[Any]:
    """Return room for the d row numbers of each column, if the whole matrix fits in memory."""
    return np.empty((n, d), index_type(m, n, d))


def index_type(m: int, n: int, d: int) -> np.dtype[Any]:
    """Return the type of the row numbers, or refuse a matrix that is too large."""
    count(m, "m", most=2**63 - 1)
    dtype = np.dtype(np.int32 if max(m, n * d) < 2**31 else np.int64)
    size = n * d * (8 + dtype.itemsize) + n * dtype.itemsize
    require_memory(size, f"a {m}x{n} matrix with {d} nonzeros a column")
    return dtype


def from_rows(rows: NDArray[Any], m: int, values: NDArray[Any]) -> sparse.csc_array:
    """Return the matrix whose column j has its values in the sorted rows `rows[j]`."""
    n, d = rows.shape
    starts = np.arange(0, n * d + 1, d, dtype=rows.dtype)
    return sparse.csc_array((values.reshape(-1), rows.reshape(-1), starts), shape=(m, n))


def _random_subsets(m: int, number: int, d: int, rng: np.random.Generator) -> NDArray[Any]:
    """Return uniformly random d-subsets of range(m), each a sorted row."""
    if 4 * d > m:
        chosen = np.argpartition(rng.random((number, m)), d - 1, axis=1)[:, :d]
        return np.sort(chosen, axis=1)
    # Redrawing the repeats treats all rows alike, so each subset stays equally likely.
    chosen = np.sort(rng.integers(m, size=(number, d)), axis=1)
    pending = np.arange(number)
    while len(pending := pending[(np.diff(chosen[pending], axis=1) == 0).any(axis=1)]):
        part = chosen[pending]
        repeats = part[:, 1:] == part[:, :-1]
        part[:, 1:][repeats] = rng.integers(m, size=repeats.sum())
        chosen[pending] = np.sort(part, axis=1)
    return chosen
