"""Decoders for sparse matrices, in which each row of column j votes for x_j."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from matrices._checks import count
from recovery._arrays.inputs import as_matrix, as_vector
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery._top_k import top_k
from recovery.decoders._estimate import Estimate, finish, run
from recovery.decoders._system import System
from recovery.models import Model
from recovery.models._block import model_for
from recovery.models._protocol import whole_support


def expander_iht(
    A: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    model: Model | None = None,
    eps: float = 0.0,
    max_iterations: int = 200,
) -> Estimate:
    """Iterate x ← project(x + medians(y − Ax)), for an expander A.

    Entry j of medians(r) is the median of r_i/A_ij over the rows of column j. The projection is
    exact, in ℓ1, so a step costs the nonzeros of A and one projection. With a `Block` or `Tree`
    model this is a polynomial-time counterpart of Algorithm 1 in Indyk and Razenshteyn, "On
    Model-Based RIP-1 Matrices". If a step would raise ‖Ax − y‖₁, it tries a least-squares fit on
    the columns in question, and then shorter steps. It returns the iterate of least ‖Ax − y‖₁. The
    arguments are as for `iht`.

    Examples
    --------
    >>> import matrices
    >>> A = matrices.random_binary(60, 200, 7, rng=0)
    >>> np.flatnonzero(expander_iht(A, A[:, [3, 90]] @ [1, -2], 2).x)
    array([ 3, 90])
    """
    system = System(A, y, by_columns)
    steps = median_steps(system, model_for(system.n, k, model))
    return run(system, steps, eps, max_iterations, p=1)


def count_sketch(A: MatrixLike, y: ArrayLike, k: int) -> Estimate:
    """Estimate each x_j by the median of y_i/A_ij over its rows, and keep the k largest.

    With A from `matrices.count_sketch`, this has the ℓ2/ℓ2 guarantee for each fixed x, with high
    probability. `Reduction` turns it into Corollary 3 of Morgan and Nelson, "A note on reductions
    between compressed sensing guarantees".

    Examples
    --------
    >>> import matrices
    >>> A = matrices.count_sketch(100, 1000, 5, rng=0)
    >>> np.flatnonzero(count_sketch(A, A[:, [3, 900]] @ [1, -2], 2).x)
    array([  3, 900])
    """
    system = System(A, y, by_columns)
    x = top_k(_Votes(system.A).medians(system.y), count(k, "k", most=system.n))
    return finish(system, x * system.lengths, 1, "finished")


def median_steps(system: System, model: Model) -> Iterator[tuple[Array, Array]]:
    """Yield each iterate of `expander_iht` with its residual."""
    votes, x, residual = _Votes(system.A), np.zeros(system.n, system.y.dtype), system.y
    while True:
        change = votes.medians(residual) * system.lengths
        for proposal in _proposals(system, model, x, change):
            trial = model.project(proposal, 1)
            if lp_norm(trial_residual := system.residual(trial), 1) < lp_norm(residual, 1):
                break
        x, residual = trial, trial_residual
        yield x, residual


def _proposals(system: System, model: Model, x: Array, change: Array) -> Iterator[Array]:
    yield x + change
    # Columns that share most of their rows outvote each other in turn. A fit tells them apart.
    wide = np.union1d(np.flatnonzero(x), whole_support(model, np.abs(change) * (x == 0)))
    yield system.fit(wide, x)
    yield x + change / 2
    yield x + change / 4


class Sketch:
    """The measurements y = Ax of a vector x that changes one coordinate at a time.

    x starts at zero and is never stored. An update or an estimate takes time O(d), where d is the
    number of nonzeros in that column of A.

    Attributes
    ----------
    A : csc_array
    y : ndarray of shape (m,)

    Examples
    --------
    >>> import matrices
    >>> sketch = Sketch(matrices.count_sketch(250, 1000, 5, rng=0))
    >>> for j, change in [(7, 2.0), (400, 1.0), (7, 3.0)]:
    ...     sketch.update(j, change)
    >>> print(round(sketch.estimate(7), 9), np.flatnonzero(sketch.recover(2).x))
    5.0 [  7 400]
    """

    def __init__(self, A: MatrixLike) -> None:
        self.A = by_columns(A)
        self.y = np.zeros(self.A.shape[0], self.A.dtype)

    def update(self, j: int, change: complex = 1.0) -> None:
        """Add `change` to x_j."""
        rows, values = self._column(j)
        amount = as_vector(change, "change")
        if len(amount) != 1:
            raise ValueError(f"change must be one number, but has {len(amount)}")
        self.y = self.y.astype(np.result_type(self.y, amount), copy=False)
        self.y[rows] += amount * values

    def estimate(self, j: int) -> Any:
        """Return the median estimate of x_j."""
        rows, values = self._column(j)
        return _median(self.y[rows] / values).item() if len(rows) else 0.0

    def recover(self, k: int) -> Estimate:
        """Return `count_sketch(A, y, k)`."""
        return count_sketch(self.A, self.y, k)

    def _column(self, j: int) -> tuple[Array, Array]:
        j = count(j, "j", least=0, most=self.A.shape[1] - 1)
        entries = slice(self.A.indptr[j], self.A.indptr[j + 1])
        return self.A.indices[entries], self.A.data[entries]


class _Votes:
    """The columns of a CSC array, gathered into one table for each count of nonzeros."""

    def __init__(self, A: Matrix) -> None:
        degrees, self._tables = np.diff(A.indptr), []
        self._n = len(degrees)
        for degree in np.unique(degrees[degrees > 0]):
            columns = np.flatnonzero(degrees == degree)
            entries = A.indptr[columns][:, None] + np.arange(degree)
            self._tables.append((columns, A.indices[entries], A.data[entries]))

    def medians(self, r: Array) -> Array:
        result = np.zeros(self._n, r.dtype)
        for columns, rows, values in self._tables:
            result[columns] = _median(r[rows] / values)
        return result


def _median(votes: Array) -> Array:
    """Along the last axis, and for real and imaginary parts separately."""
    if np.iscomplexobj(votes):
        return _median(votes.real) + 1j * _median(votes.imag)
    ordered, d = np.sort(votes), votes.shape[-1]
    return (ordered[..., (d - 1) // 2] + ordered[..., d // 2]) / 2


def by_columns(A: MatrixLike) -> Matrix:
    """Return a CSC array that stores no zeros."""
    columns = sparse.csc_array(as_matrix(A))
    if not columns.data.all():
        columns = columns.copy()
        columns.eliminate_zeros()
    return columns
