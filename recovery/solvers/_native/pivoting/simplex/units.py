"""A problem with columns of unit length, costs of at least 1, and a y of unit norm."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays import tally
from recovery._arrays.norms import scale_columns
from recovery._arrays.sparse_signals import take_columns
from recovery._arrays.types import Array
from recovery._problem.statement import Setup
from recovery.solvers._native.pivoting.simplex import effort, shrinkage

_LINE, _SHORT_ROW = 64, 48


def aligned(rows: int, length: int, kind: type = np.float64) -> Array:
    """Return a table of zeros that begins on a line of the cache, if it is large enough to gain."""
    if length < _SHORT_ROW:
        return np.zeros((rows, length), kind)
    count = rows * length
    room: Array = np.zeros(count + _LINE, kind)
    start = -room.ctypes.data % _LINE // room.itemsize
    return room[start : start + count].reshape(rows, length)


class Columns:
    """The matrix and the weights. A zero column stays zero, and so never enters."""

    def __init__(self, setup: Setup) -> None:
        self.A, self._is_sparse = setup.A, sparse.issparse(setup.A)
        if self._is_sparse and effort.is_nearly_dense(setup.A):
            self.A, self._is_sparse = setup.A.toarray(), False
        self._transpose = self.A.T
        self.is_sum, self.nonneg = setup.p == 1, bool(setup.domain.nonneg)
        lengths = setup.column_norms
        self.scales = 1 / np.where(lengths > 0, lengths, np.inf)
        gains = lengths / setup.objective.weights
        self.dual_unit = 1 / (float(gains.max()) or 1.0)
        self.costs = 1 / np.maximum(gains * self.dual_unit, 1e-30)

    @cached_property
    def singles(self) -> Array:
        """Each column as a row, in single precision."""
        singles = aligned(self.A.shape[1], self.A.shape[0], np.float32)
        if self._is_sparse:
            scale_columns(self.A, self.scales).T.astype(np.float32).toarray(out=singles)
        elif self.A.flags.c_contiguous:
            shrinkage.transpose(self.A, self.scales, singles)
        else:
            np.multiply(self.A.T, self.scales[:, None], out=singles)
        return singles

    @cached_property
    def is_stiff(self) -> bool:
        """Whether the columns share a direction."""
        return not self._is_sparse and effort.is_stiff(self.A)

    def take(self, chosen: Array) -> Array:
        """Return some columns, each as a row."""
        block = take_columns(self.A, chosen).T
        block = block.toarray() if self._is_sparse else block
        return np.multiply(block, self.scales[chosen, None], order="C")

    def adopt(self, x: Array) -> Array:
        """Return a user's x in these units, within the domain."""
        x = np.divide(x, self.scales, out=np.zeros(len(x)), where=self.scales > 0)
        return np.maximum(x, 0) if self.nonneg else x

    def scores(self, dual: Array) -> Array:
        """Return how much of its constraint λ uses in each column."""
        tally.add()
        scores = self._transpose @ dual * self.scales / self.costs
        return scores if self.nonneg else np.abs(scores)

    def norm(self, r: Array) -> float:
        """Return ‖r‖_p."""
        return float(np.abs(r).sum() if self.is_sum else np.abs(r).max())

    def exact_rows(self, dual: Array, mu: float) -> int:
        """Return in how many rows λ is slack at p = 1, so that they must fit exactly."""
        return int(np.count_nonzero(np.abs(dual) < 0.9 * mu)) if self.is_sum else 0

    def dual_norm(self, dual: Array) -> float:
        """Return ‖λ‖_q."""
        return float(np.abs(dual).max() if self.is_sum else np.abs(dual).sum())


class Goal(NamedTuple):
    """Minimise the norm of x within eps = `level`; or, for a lasso, the norm + level·‖r‖_p."""

    y: Array
    level: float
    is_lasso: bool


class Guess(NamedTuple):
    """A point and a dual vector, with what they give."""

    x: Array
    residual: Array
    dual: Array
    scores: Array
    mu: float
    """The price of a unit of residual, which is ‖λ‖_q at the optimum."""
    peak: float
    """At p = ∞, the bound on the residual that most rows keep to."""
