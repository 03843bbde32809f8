"""Some columns of A with their Gram matrix, and the kernel's state on them."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.batch import Answers, Batch, Watch
from recovery.solvers._native.pivoting.quadratic import descent, factor, sweep
from recovery.solvers._native.pivoting.quadratic.columns import (
    extend_sparse_gram,
    gather,
    small_gram,
)
from recovery.solvers._native.pivoting.quadratic.state import STATE

_BUDGET = 1e8
"""The kernel pauses after so many operations, which take some tens of milliseconds."""
_TINY_GRAM = 2**17
_LONG_COLUMN = 200
"""NumPy forms half of a symmetric product and mirrors it, which pays only for longer columns."""
_NO_ROWS = np.zeros(0, np.int64)


class WorkingSet:
    """It only grows. Once it holds every column, threads may share it."""

    def __init__(self, A: Matrix, everything: bool = False) -> None:
        self._A, self.width = A, 0
        m, n = A.shape
        self.rows = _NO_ROWS
        if not isinstance(A, np.ndarray):
            self.data, self.rows = np.ascontiguousarray(A.data), A.indices.astype(np.int64)
            self._chains = np.full(m, -1, np.int64), *np.empty((2, A.nnz), np.int64)
        elif everything:
            columns, self.gram = _with_gram(A)
            self.data, self.width, self.index = columns.ravel(), n, _dense_index(m, n)
            return
        else:
            self.data = np.empty(0)
        self.gram, self.index = np.empty((0, 0)), np.empty((3, 0), np.int64)
        if everything:
            self.add(np.arange(n))

    @property
    def places(self) -> Array:
        """Which columns of A it holds."""
        return self.index[0, : self.width]

    def add(self, new: Array) -> None:
        """Take in some columns of A."""
        A, first, m = self._A, self.width, self._A.shape[0]
        if (width := first + len(new)) > len(self.gram):
            self._reserve(min(max(2 * width, 5 * (width - first)) // 16 * 16 + 24, A.shape[1]))
        self.index[0, first:width], self.width, gram = new, width, self.gram
        if sparse.issparse(A):
            self.index[1:, first:width] = A.indptr[new], A.indptr[new + 1]
            gram[first:width, :width] = gram[:first, first:width] = 0
            spans = self.index[1], self.index[2]
            extend_sparse_gram(self.data, self.rows, *spans, first, width, gram, *self._chains)
            return
        columns = self.data.reshape(-1, m)
        if A.flags.c_contiguous:
            gather(A, new, columns[first:])
        else:
            columns[first:width] = A.T[new]
        fresh = columns[first:width]
        np.matmul(fresh, columns[:first].T, out=gram[first:width, :first])
        gram[first:width, first:width] = fresh.dot(fresh.T)
        gram[:first, first:width] = gram[first:width, :first].T

    def _reserve(self, capacity: int) -> None:
        width, m, places = self.width, self._A.shape[0], self.index[:, : self.width]
        self.gram = _enlarged(self.gram[:width, :width], capacity, capacity)
        self.index = _dense_index(m, capacity).copy()
        self.index[:, :width] = places
        if not len(self.rows):
            self.data = _enlarged(self.data.reshape(-1, m)[:width], capacity, m).ravel()


class Search:
    """The kernel's arrays for one thread. A support carries over from one sweep to the next."""

    def __init__(self, columns: WorkingSet, weights: Array, nonneg: bool, most: int) -> None:
        self.columns, self._weights, self._nonneg, self._most = columns, weights, nonneg, most
        self._state = np.zeros(1, STATE)
        self._allocate()

    @property
    def count(self) -> int:
        """The size of the support."""
        return int(self._state["k"][0])

    @property
    def is_full(self) -> bool:
        """Whether the support has outgrown this method."""
        return self.count >= self._most

    @property
    def threshold(self) -> float:
        """The last t."""
        return float(self._state["threshold"][0])

    @property
    def spans_y(self) -> bool:
        """Whether least squares on the support would leave only rounding."""
        return self._state["distance"][0] <= 1e-13 * self._state["size"][0] ** 2

    def add(self, new: Array) -> None:
        """Widen the working set."""
        self.columns.add(new)
        if len(self.columns.gram) > self._prices.shape[1]:
            prices, R, face, support, k = (
                self._prices,
                self._R,
                self._face,
                self._support,
                self.count,
            )
            self._allocate()
            self._prices[:, : prices.shape[1]], self._R[:k, :k] = prices, R[:k, :k]
            self._face[:, : len(R)], self._support[: len(R)] = face, support

    def begin_at(self, positions: Array, values: Array) -> None:
        """Start from these entries, at these positions of the working set."""
        k = self._state["pending"] = len(positions)
        weights = self._weights[self.columns.places[positions]]
        self._support[:k], self._face[factor.X, :k] = positions, values
        self._face[factor.SIGN, :k] = np.copysign(weights, values)

    def run(self, batch: Batch, answers: Answers, watch: Watch, lowest: float = 0.0) -> bool:
        """Solve on the working set, with t at least `lowest`. Return False if told to stop."""
        columns, state = self.columns, self._state
        arguments: tuple[Any, ...] = (
            *(columns.data, columns.rows, columns.index, columns.gram, columns.width),
            *(self._weights, self._nonneg),
            *(batch.Y, batch.levels, batch.is_lasso, lowest),
            *(self._prices, self._R, self._face, self._support, state, *answers),
        )
        while True:
            follows = watch.follows
            paused = sweep.sweep(0.0 if follows else _BUDGET, *arguments)
            if follows:
                watch.show(answers.X[0], answers.duals[0], int(answers.steps[0]))
            if not paused:
                return True
            if watch.passed():
                return False

    def _allocate(self) -> None:
        width = len(self.columns.gram)
        order = min(width + 1, self._most)
        self._prices, self._R = np.empty((descent.PRICE_ROWS, width)), np.empty((order, order))
        self._face, self._support = np.empty((factor.FACE_ROWS, order)), np.empty(order, np.int64)


@lru_cache(8)
def _dense_index(m: int, width: int) -> Array:
    places = np.arange(width, dtype=np.int64)
    return np.array([places, places * m, (places + 1) * m])


def _with_gram(A: Array) -> tuple[Array, Array]:
    """Return Aᵀ in C order, and AᵀA."""
    m, n = A.shape
    if m * n * n <= _TINY_GRAM and A.flags.c_contiguous:
        small_gram(A, columns := np.empty((n, m)), gram := np.zeros((n, n)))
        return columns, gram
    columns = np.ascontiguousarray(A.T)
    return columns, columns.dot(columns.T if m > _LONG_COLUMN else A)


def _enlarged(table: Array, rows: int, columns: int) -> Array:
    larger = np.empty((rows, columns))
    larger[: len(table), : table.shape[1]] = table
    return larger
