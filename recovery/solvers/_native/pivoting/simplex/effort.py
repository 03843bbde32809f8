"""Which matrices suit the simplex method, how much of one it holds, and when it gives up.

Work is counted in entries of the tableau. This module does not load Numba.
"""

import numpy as np

from recovery._arrays.types import Array, Matrix
from recovery._problem.statement import Setup

BETWEEN_PAUSES = 5e7
"""About 20 ms."""

_TINY = 3500
"""With so few entries, pivoting from x = 0 on all of A is quicker than a sketch."""
_LEAST_EPS, _SMALL = 3e-6, 2**15
"""Single precision cannot see a smaller residual. On a small matrix that does little harm."""
_SAMPLE, _SHARED_COSINE = 8, 0.35
"""So many columns are compared. They share a direction if most pairs have a larger cosine."""
_STIFF_ROWS, _STIFF_RANK = 400, 700
"""On columns that share a direction, the interior-point method wins with more rows at p = 1, and
with more rows and columns at p = ∞."""
_WIDEST = 2500
"""With more columns for each row, the sketch's passes over them cost more than it saves."""
_MOST_ENTRIES = 2**25
"""The sketch keeps a copy of A in single precision."""
_FULL_SPARSE, _MOST_SPARSE = 0.2, 2**22
"""A sparse A is written out if it is small, or if it is so full and neither large nor tall."""
_SHORT_BAND, _BAND_ENTRIES = 2**20, 16
"""At p = ∞ a blur has few active rows. Up to this size, and from so many entries in a column on,
pivoting on them beats factorising the band."""
_SPARE_COLUMNS, _SPARE_ROWS, _TWO_SIDED = 0.2, 0.5, 0.15
"""A working set exceeds the support by these shares. The last is for when all rows are in it."""
_DOUBTFUL = 0.02
"""The share of all rows that a sketch may misplace."""
_FOR_A_PATH = 2.5
"""A path takes so many times as many spare columns and rows, so that they last."""
_LINE_SEARCH, _STEP = 25, 2000
"""The work of a step beyond its pass over the tableau: for each row, and in all."""
_STEPS_PER_ENTRY = 25
"""For each entry that x can have. Most solves take 1 or 2, and many more mean a stall."""


def suits(setup: Setup) -> bool:
    """Say whether to try the method on this matrix."""
    A, (m, n) = setup.A, setup.A.shape
    if m * n <= _SMALL:
        return True
    if not isinstance(A, np.ndarray):
        if is_nearly_dense(A):
            return m * n <= _MOST_SPARSE and m <= _STIFF_ROWS
        return setup.p > 1 and m * n <= _SHORT_BAND and A.nnz >= _BAND_ENTRIES * n
    if m * n > _MOST_ENTRIES or n > _WIDEST * m or _looks_diagonal(A):
        return False
    return (m <= _STIFF_ROWS if setup.p == 1 else min(m, n) <= _STIFF_RANK) or not is_stiff(A)


def is_nearly_dense(A: Matrix) -> bool:
    """Say whether a sparse A is best written out."""
    return A.shape[0] * A.shape[1] <= max(A.nnz / _FULL_SPARSE, _SMALL)


def is_stiff(A: Array) -> bool:
    """Say whether far-apart columns share a direction, as positive ones do. That slows a sketch."""
    sample = A[:, :: A.shape[1] // _SAMPLE + 1]
    sample = sample / np.maximum(np.abs(sample).max(axis=0), 1e-300)
    gram = sample.T @ sample
    squares = gram.diagonal()
    aligned = np.count_nonzero(gram**2 > _SHARED_COSINE**2 * np.outer(squares, squares))
    return bool(aligned - len(gram) > gram.size / 2)


def _looks_diagonal(A: Array) -> bool:
    """Such a problem falls apart into its rows, and a few first-order steps solve it."""
    return all(np.count_nonzero(row) <= 1 for row in A[:: len(A) // 3 + 1])


def is_tiny(m: int, n: int) -> bool:
    """Say whether to do without a sketch and a working set."""
    return m * n <= _TINY


def columns_for(support: int, is_path: bool) -> int:
    """Return the size of a working set of columns."""
    return support + int((_SPARE_COLUMNS * support + 20) * (_FOR_A_PATH if is_path else 1))


def rows_for(tight: int, m: int, is_path: bool) -> int:
    """Return the size of a working set of rows, of which so many hold the solution in place."""
    spare = (_SPARE_ROWS * tight + 32 + _DOUBTFUL * m) * (_FOR_A_PATH if is_path else 1)
    return int(min(tight + spare, m + _TWO_SIDED * tight + 8))


def of_step(width: int, height: int) -> int:
    """Return the work of one step."""
    return (width + _LINE_SEARCH) * height + _STEP


def most_steps(m: int, n: int) -> int:
    """Return after how many steps for one level to give up."""
    return _STEPS_PER_ENTRY * (min(m, n) + 40)


def can_sketch(eps: float, m: int, n: int) -> bool:
    """Say whether to start at this share of ‖y‖_p. Where the sketch is blind, pivots are many."""
    return eps >= _LEAST_EPS or m * n <= _SMALL
