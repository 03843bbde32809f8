"""Which matrices the method takes, and how long it may try. This module does not load Numba."""

import numpy as np

from recovery._problem.statement import Setup

_MOST_GAIN, _MOST_SPREAD = 3.5, 1e4
"""A column's length over its weight is at most this multiple of the mean, and this one of the
least. Otherwise the cheap columns need too many digits of λ."""
_BAND_FILL = 0.25
"""Columns that fill this share of the rows between their ends belong to a band, whose
neighbours are too coherent, or to a matrix that is nearly dense."""
_FIXED_WORK, _ENTRY_WORK, _ROW_WORK, _CUBIC_WORK = 5e6, 100.0, 3e3, 0.6
"""The methods that follow cost about this, and so much for each entry of A, for each row, and for
the cube of the support's size. The unit is an entry in one step, about 1.5 ns."""
_CUBIC_LIMIT = 700
"""Beyond this size their cost grows more slowly, as first-order steps take over."""
_MILESTONES = ((1e-1, 0.2, 3000), (1e-2, 0.35, 6000), (1e-4, 0.7, 20000), (0.0, 1.0, 40000))
"""Until its error has been below the first number, a search gets that share of their cost, and so
many steps. Those that will fail mostly do so early."""


def suits(setup: Setup) -> bool:
    """Say whether first-order steps are likely to be quick on this matrix."""
    A = setup.A
    is_sparse = not isinstance(A, np.ndarray) and 0 < A.nnz < 2**32 and A.shape[0] < 2**32
    return is_sparse and _is_scattered(setup) and _is_even(setup)


class Allowance:
    """What a search may spend before it leaves the problem to the other methods."""

    def __init__(self, setup: Setup) -> None:
        self._least = _FIXED_WORK + _ENTRY_WORK * setup.A.nnz + _ROW_WORK * setup.A.shape[0]

    def at(self, error: float, support: int) -> tuple[float, int]:
        """Return the work and the steps, given the least error so far and the support's size."""
        _, share, steps = next(row for row in _MILESTONES if not error < row[0])
        cube = support**2 * min(support, _CUBIC_LIMIT)
        return share * (self._least + _CUBIC_WORK * cube), steps


def _is_scattered(setup: Setup) -> bool:
    A = setup.A
    stride = A.shape[1] // 64 + 1  # A sample of the columns tells.
    first, end = A.indptr[:-1:stride], A.indptr[1::stride]
    first, end = first[end > first], end[end > first]
    spans = np.abs(A.indices[end - 1] - A.indices[first]) + 1
    return bool(2 * np.count_nonzero(end - first < _BAND_FILL * spans) > len(spans))


def _is_even(setup: Setup) -> bool:
    gains = setup.column_norms / setup.objective.weights
    gains = gains[gains > 0]
    if not len(gains):
        return False
    return bool(gains.max() <= min(_MOST_GAIN * gains.mean(), _MOST_SPREAD * gains.min()))
