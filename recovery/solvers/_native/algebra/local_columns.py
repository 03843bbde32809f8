"""Sparse columns that keep to neighbouring rows, and the choice of factors for their Gram matrices.

The smaller side is put in the order that the layout of A implies. Long lines on that side become
the border of the Gram matrix, and those on the other add a term of low rank.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays import timings
from recovery._arrays.layout import extents, ranks, without_rows
from recovery._arrays.norms import scale_columns
from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.algebra import linear
from recovery.solvers._native.algebra.banded import BandCholesky, Panels, add_to_band
from recovery.solvers._native.algebra.linear import Columns, Factor, refined
from recovery.solvers._native.algebra.sparse_factors import Bordered, SparseCholesky
from recovery.solvers._native.algebra.storage import TooLarge, as_worthwhile

MAX_ENTRIES = 2**27
"""Of a banded or sparse factor: a gigabyte."""
_QUICK = 1.2e-3
"""Dense factors that take fewer seconds cost less than the bookkeeping of a band."""
_MOST_COLUMNS = 4
"""With up to so many for each row, the Gram matrix of the columns is still affordable."""
_CROWDING = 2
"""Where the columns of a working set lie closest, they do so this many times as on average."""


class Lines(NamedTuple):
    """What the layout of A says of a block's rows and columns."""

    places: Array
    long_rows: Array
    long_columns: Array

    def part(self, rows: Array | slice, columns: Array) -> "Lines":
        """Return the same for a part of the block."""
        return Lines(self.places[rows], self.long_rows[rows], self.long_columns[columns])


class Shape(NamedTuple):
    """The sizes of the Gram matrix of an order × length block, and the times that follow."""

    order: float
    length: float
    entries: float
    """Those of the block."""
    width: float
    """The diagonals below the main one."""

    @classmethod
    def expected(cls, rows: int, columns: float, entries: float, span: float) -> "Shape":
        """Guess at a block of columns that are spread over the rows, and reach `span` each."""
        if columns >= rows:
            return cls(rows, columns, entries, span)
        return cls(columns, rows, entries, span * min(_CROWDING * columns / rows, 1))

    @property
    def by_panels(self) -> float:
        """The seconds to form it as a band, from dense panels."""
        return timings.panel_seconds(self.order, self.length, self.width)

    @property
    def by_product(self) -> float:
        """The seconds to form it by a sparse product."""
        return timings.product_seconds(self.entries**2 / self.length + 4 * self._gram_entries)

    @property
    def as_band(self) -> float:
        """The seconds to form and factorise it as a band; ∞ if that needs too much memory."""
        if self.order * self.width > MAX_ENTRIES:
            return math.inf
        return min(self.by_panels, self.by_product) + timings.band_seconds(self.order, self.width)

    @property
    def as_sparse(self) -> float:
        """The same for sparse factors."""
        if timings.sparse_fill(self.width, self._gram_entries) > MAX_ENTRIES:
            return math.inf
        return self.by_product + timings.sparse_seconds(self.order, self.width, self._gram_entries)

    @property
    def seconds(self) -> float:
        """Those of the quicker kind."""
        return min(self.as_band, self.as_sparse)

    @property
    def _gram_entries(self) -> float:
        """In a plane, a stencil overlaps about four times as many others as it has entries."""
        return self.order * min(4 * self.entries / self.length + 1, 2 * self.width + 1)


def columns_for(B: Matrix, lines: Lines, has_free: bool) -> Columns:
    """Return a CSC block with the quickest factors for its pattern."""
    is_all_long = lines.long_rows.all() or lines.long_columns.all()
    if is_all_long or not B.nnz or timings.newton_seconds(B, False) < _QUICK:
        return Columns(as_worthwhile(B))
    # A long column with no cost gets a huge weight. A border bears that, and a low rank does not.
    is_near_square = B.shape[1] <= _MOST_COLUMNS * B.shape[0]
    return LocalColumns(B, lines, has_free and is_near_square and bool(lines.long_columns.any()))


class LocalColumns(Columns):
    """Columns whose Gram matrices get banded or sparse factors, unless dense ones are quicker."""

    def __init__(self, B: Matrix, lines: Lines, by_columns: bool) -> None:
        self._lines = lines
        super().__init__(B, by_columns)

    def factorise(self, middle: Blocks, shift: Blocks) -> Factor:
        """Factorise wide·middle·wideᵀ + shift."""
        gram, weight = self._gram, middle.along
        added = shift.along if shift.direction is None else _written_out(shift)
        if middle.direction is not None:
            root = _written_out(middle.power(0.5))
            is_long = middle.parts.spread(middle.parts.sum(1 * gram.is_long) > 0)
            gram = _Gram(self.wide @ root, gram.places, gram.border, is_long)
            weight = np.ones(len(is_long))
        if self._is_dense(gram.shape_with(added)):
            return super().factorise(middle, shift)
        return gram.factorise(weight, added)

    def factorise_gram(self, weight: Array) -> Factor:
        """Factorise wide·diag(weight)·wideᵀ."""
        if self._is_dense(self._gram.shape):
            return super().factorise_gram(weight)
        return self._gram.factorise(weight, np.zeros(self.wide.shape[0]))

    def stretched(self, factors: Array) -> "LocalColumns":
        """Return the columns, each times its factor."""
        return LocalColumns(scale_columns(self.B, factors), self._lines, self.tall)

    def _is_dense(self, shape: Shape) -> bool:
        if self.wide.shape[0] <= linear.MAX_ORDER:
            return timings.newton_seconds(self.B, False) < shape.seconds
        if shape.seconds == math.inf:
            raise TooLarge(f"it needs sparse factors with over {MAX_ENTRIES:,} entries")
        return False

    def _seconds(self, by_qr: bool) -> float:
        shape = self._gram.shape
        return super()._seconds(by_qr) if by_qr or self._is_dense(shape) else shape.seconds

    def _require_memory(self) -> None:
        self._is_dense(self._gram.shape)

    @cached_property
    def _gram(self) -> "_Gram":
        keys, border, is_long = self._lines
        if self.tall:
            keys = np.add(*extents(without_rows(self.B, border), keys))
            border, is_long = is_long, border
        places = ranks(np.where(border, keys.max() + 1, keys))
        return _Gram(self.wide, places, int(border.sum()), is_long)


class _Gram:
    """The Gram matrices of M, with its rows at `places`. The last few of those are the border."""

    def __init__(self, M: Matrix, places: Array, border: int, is_long: Array) -> None:
        self.places, self.border, self.is_long = places, border, is_long
        self._rows, self._order = np.argsort(places), len(places) - border
        self._M = M = _with_rows_at(M, places, self._rows)
        self._long = M[:, is_long].toarray() if is_long.any() else np.zeros((len(places), 0))
        self._short = core = M[:, ~is_long] if is_long.any() else M
        if border:
            self._last_rows, core = core[self._order :].toarray(), core[: self._order]
        self._core, self._extents = core, extents(core)
        width = int((self._extents[1] - self._extents[0]).max(initial=0))
        self.shape = Shape(self._order, max(core.shape[1], 1), core.nnz, width)

    def shape_with(self, added: Array | Matrix) -> Shape:
        """Return the shape once a diagonal, or a sparse matrix, is added."""
        if added.ndim == 1:
            return self.shape
        first, last = extents(added, np.minimum(self.places, self._order - 1))
        inside = self.places < self._order
        return self.shape._replace(width=max(self.shape.width, (last - first)[inside].max()))

    def factorise(self, weight: Array, added: Array | Matrix) -> Factor:
        """Factorise M·diag(weight)·Mᵀ + added."""
        shape, order, rows = self.shape_with(added), self._order, self._rows
        added = added[rows] if added.ndim == 1 else added[rows][:, rows]
        if not (self.border or self._long.size):
            return _Permuted(self._factorise_core(weight, added, shape).solve, rows, self.places)
        short = weight[~self.is_long]
        inner = self._factorise_core(short, added[(slice(order),) * added.ndim], shape)
        shift: Matrix = sparse.diags_array(added, format="csc") if added.ndim == 1 else added
        last = shift[:, order:].toarray()
        if self.border:
            last += self._short @ (self._last_rows * short).T
        whole, M = Bordered(inner, last, self._long * np.sqrt(weight[self.is_long])), self._M

        def solve(b: Array) -> Array:
            return refined(whole.solve, lambda z: M @ (weight * (z @ M)) + shift @ z, b)

        return _Permuted(solve if self._long.size else whole.solve, rows, self.places)

    def _factorise_core(self, weight: Array, added: Array | Matrix, shape: Shape) -> Factor:
        if shape.as_sparse < shape.as_band:
            added = sparse.diags_array(added) if added.ndim == 1 else added
            return SparseCholesky.of(self._product(weight) + added)
        if self.shape.by_panels < self.shape.by_product and self._core.nnz:
            band = self._panels.gram(weight)
            if extra := int(shape.width - self.shape.width):
                band = np.pad(band, ((0, 0), (0, extra)))
        else:
            band = add_to_band(np.zeros((self._order, int(shape.width) + 1)), self._product(weight))
        if added.ndim == 2:
            return BandCholesky.of(add_to_band(band, added))
        band[:, 0] += added
        return BandCholesky.of(band)

    def _product(self, weight: Array) -> Matrix:
        return scale_columns(self._core, weight) @ self._core.T

    @cached_property
    def _panels(self) -> Panels:
        return Panels(self._core, *self._extents)


class _Permuted(NamedTuple):
    inner: Callable[[Array], Array]
    rows: Array
    places: Array

    def solve(self, b: Array) -> Array:
        return self.inner(b[self.rows])[self.places]


def _with_rows_at(M: Matrix, places: Array, rows: Array) -> Matrix:
    """Return a CSC array whose row i is the row `rows[i]` of M."""
    if (places[1:] > places[:-1]).all():
        return M.tocsc()
    if M.format == "csr":
        return M[rows].tocsc()
    moved = places.astype(M.indices.dtype).take(M.indices)
    # SciPy may sort the entries in place, so the data must be a copy.
    return sparse.csc_array((M.data.copy(), moved, M.indptr), shape=M.shape)


def _written_out(blocks: Blocks) -> Matrix:
    diagonal, directions, extra = blocks.factors()
    return (scale_columns(directions, extra) @ directions.T + sparse.diags_array(diagonal)).tocsc()
