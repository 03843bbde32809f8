"""A, D and the walls as blocks of real rows, in units that make their entries about 1.

A complex number becomes two real coordinates. Every unit of x is a power of 2, so that changing
units rounds nothing.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from recovery._arrays.norms import column_norms, scale_columns
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Matrix, Number
from recovery._problem.domain import Box
from recovery._problem.statement import Setup
from recovery.solvers._native.algebra.storage import Entries

_SPARSE_SHARE = 8
"""A dense array with fewer than one entry in so many is held as a sparse one."""


class Rows:
    """A dense or a CSR array M, whose rows come in consecutive groups."""

    def __init__(self, M: Matrix, parts: Partition | None = None) -> None:
        self.M = M.tocsr() if sparse.issparse(M) else M
        self.Mt, self.count = self.M.T, M.shape[0]
        self.parts = parts or Partition.uniform(self.count, 1)

    @classmethod
    def picking(cls, columns: Array, signs: Array, n: int) -> "Rows":
        """Return the rows of the identity at some places, each with a sign."""
        ends = np.arange(len(columns) + 1)
        return cls(sparse.csr_array((signs, columns, ends), shape=(len(columns), n)))

    def apply(self, x: Array) -> Array:
        """Return Mx."""
        return self.M @ x if self._factors is None else self._factors * x

    def adjoint(self, u: Array) -> Array:
        """Return Mᵀu."""
        return self.Mt @ u if self._factors is None else self._factors * u

    def by_group(self) -> Matrix:
        """Return a sparse Mᵀ with one column for all the entries of each group."""
        if self.parts.scalar:
            return self.Mt
        M, ends = self.M, np.append(self.parts.starts, self.count)
        return sparse.csc_array((M.data, M.indices, M.indptr[ends]), (M.shape[1], self.parts.count))

    @cached_property
    def _factors(self) -> Array | None:
        """The diagonal of an M that has nothing else, as in denoising. It multiplies quicker."""
        M = self.M
        if not (self.is_diagonal and M.nnz == M.shape[0] == M.shape[1]):
            return None
        return M.data if np.array_equal(M.indices, np.arange(M.nnz)) else None

    @cached_property
    def sizes(self) -> Array:
        """The number of entries in each row."""
        if sparse.issparse(self.M):
            return np.diff(self.M.indptr).astype(float)
        return np.full(self.count, float(self.M.shape[1]))

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether MᵀWM is diagonal for any weights W on the groups."""
        return self.parts.scalar and sparse.issparse(self.M) and self.sizes.max(initial=0) <= 1

    @cached_property
    def squares(self) -> Matrix:
        """Mᵀ with its entries squared."""
        return self.Mt * self.Mt


class Stack:
    """The blocks of rows that all problems of a setup share. They act on x/`scale`."""

    def __init__(self, setup: Setup) -> None:
        assert setup.transform
        self.setup, self._transform = setup, setup.transform
        D, weights = setup.transform.entries, setup.transform.objective.weights
        self._width = 2 if setup.domain.is_complex else 1
        self._is_complex = setup.domain.is_complex or D.dtype.kind == "c"
        self._height = 2 if self._is_complex else 1
        self._costly, sizes = _by_group(weights, setup.transform.objective.groups)
        A, D = _held(setup.A), _held(D)
        K = _scale_rows(_some_rows(D, self._costly), weights[self._costly])

        of_A, of_K = setup.column_norms, column_norms(K.tocsc() if sparse.issparse(K) else K)
        self.norm_unit = float(power_of_two(_typical(of_K) / _typical(of_A)))
        """The user's norm is this multiple of ours, before y is scaled."""
        lengths = np.maximum(of_A, of_K / self.norm_unit)
        scale = 1 / power_of_two(np.where(lengths > 0, lengths, _typical(lengths)))
        self.leverage = float((of_K[of_A > 0] / of_A[of_A > 0]).max(initial=0.0)) / self.norm_unit
        """The most that one entry of x adds to our norm for a unit of Ax, and so about λ's size."""
        self.scale = scale.repeat(self._width)
        self.n = len(self.scale)

        # Only a norm other than ℓ2 ties the two parts of a complex residual.
        is_tied = setup.is_complex and setup.p != 2
        self.fit = Rows(
            self._real(A, setup.is_complex, self.scale),
            Partition.uniform(A.shape[0], 2) if is_tied else None,
        )
        K = self._real(K, self._is_complex, self.scale / self.norm_unit)
        # With no row that has a cost, a row of zeros gives the path something to follow.
        self.norm = Rows(K, Partition(sizes * self._height)) if len(sizes) else self._nothing()
        E = self._real(_some_rows(D, setup.transform.pinned), self._is_complex, self.scale)
        lengths = column_norms(E.tocsr().T if sparse.issparse(E) else E.T)
        self._pin_scale = 1 / power_of_two(np.where(lengths > 0, lengths, 1.0))
        self.pins = Rows(_scale_rows(E, self._pin_scale))

    @cached_property
    def box(self) -> Box | None:
        """The walls around x/scale, if there are any."""
        domain = self.setup.domain
        if domain.nonneg:
            return Box(lower=np.zeros(self.n), upper=np.full(self.n, np.inf))
        return domain.part(slice(None), 1 / self.scale) if isinstance(domain, Box) else None

    def adopt_data(self, y: Array) -> Array:
        """Return a vector of the user's data as a real one."""
        return _as_coordinates(y, self.setup.is_complex)

    def images(self, signal: Array) -> tuple[Array, Array]:
        """Return what `norm` and `pins` make of the user's x. Weights come last, so that what
        cancels exactly in Dx is still 0."""
        image, weights = self._transform.entries @ signal, self._transform.objective.weights
        costly = _as_coordinates(image[self._costly] * weights[self._costly], self._is_complex)
        pinned = _as_coordinates(image[self._transform.pinned], self._is_complex)
        return costly / self.norm_unit if len(costly) else np.zeros(1), pinned * self._pin_scale

    def restore_signal(self, x: Array) -> Array:
        """Return the user's x."""
        return _as_numbers(x * self.scale, self._width == 2)

    def restore_duals(self, dual: Array, u: Array, pins: Array) -> tuple[Array, Array]:
        """Return the user's λ and u, from the multipliers of `fit`, `norm` and `pins`."""
        weights = self._transform.objective.weights
        whole = np.zeros(len(weights), complex if self._is_complex else float)
        if len(self._costly):
            whole[self._costly] = _as_numbers(-u, self._is_complex) * weights[self._costly]
        pins = -self.norm_unit * self._pin_scale * pins
        whole[self._transform.pinned] = _as_numbers(pins, self._is_complex)
        return _as_numbers(self.norm_unit * dual, self.setup.is_complex), whole

    def _real(self, M: Matrix, is_complex: bool, scale: Array) -> Matrix:
        M = Entries(M, slice(None), is_complex, self._width).matrix
        M = scale_columns(M, scale)
        if sparse.issparse(M) and not M.data.all():
            M = M.copy()
            M.eliminate_zeros()
        return M

    def _nothing(self) -> Rows:
        return Rows(sparse.csr_array((1, self.n)))


def peak(v: Array) -> float:
    """Return the largest modulus in a real vector, without a copy of it."""
    return float(max(v.max(initial=0.0), -v.min(initial=0.0)))


def power_of_two(values: Number) -> Number:
    """Return the largest power of 2 that is not above each value."""
    return np.ldexp(0.5, np.frexp(values)[1])


def _by_group(weights: Array, groups: Array | None) -> tuple[Array, Array]:
    """Return the rows that have a cost, group after group, and the sizes of those groups."""
    rows = np.flatnonzero(weights)
    if groups is None:
        return rows, np.ones(len(rows), np.intp)
    sizes = np.bincount(groups[rows])
    return rows[np.argsort(groups[rows], kind="stable")], sizes[sizes > 0]


def _held(M: Matrix) -> Matrix:
    if sparse.issparse(M) or _SPARSE_SHARE * np.count_nonzero(M) < M.size:
        return sparse.csr_array(M)
    return M


def _some_rows(M: Matrix, rows: Array) -> Matrix:
    if not len(rows):
        return sparse.csr_array((0, M.shape[1]))
    return M if np.array_equal(rows, np.arange(M.shape[0])) else M[rows]


def _scale_rows(M: Matrix, factors: Array) -> Matrix:
    return scale_columns(M.T, factors).T


def _typical(lengths: Array) -> float:
    """The geometric mean of those that are not 0."""
    positive = lengths[lengths > 0]
    return float(np.exp(np.log(positive).mean())) if len(positive) else 1.0


def _as_coordinates(v: Array, is_complex: bool) -> Array:
    return np.ascontiguousarray(v, complex).view(float) if is_complex else v


def _as_numbers(v: Array, is_complex: bool) -> Array:
    return v.view(complex) if is_complex else v
