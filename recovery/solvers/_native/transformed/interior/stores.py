"""Three ways to form and factorise constant + Σ FᵀWF + diag(h), in which only W and h change.

Each F is a block of `Rows`, and its W has a block for each group. Without a constant the matrix is
positive definite. With one it is quasi-definite, and is factorised with exchanges of rows.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from recovery._arrays.layout import extents
from recovery._arrays.partition import Blocks, Partition
from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.algebra.banded import BandCholesky, Panels
from recovery.solvers._native.algebra.linear import Cholesky, Factor, times
from recovery.solvers._native.algebra.sparse_factors import SparseCholesky
from recovery.solvers._native.transformed.interior.factors import (
    BandLU,
    DenseLU,
    Permuted,
    Tridiagonal,
)
from recovery.solvers._native.transformed.interior.rows import Rows

_MOST_PAIRS = 48
"""With more products of two entries in a typical row, dense panels are the quicker."""
_PIVOT_SHARE = 0.01
"""SuperLU keeps a diagonal pivot that is this share of the largest one, which limits the fill."""


class Store(Protocol):
    """A matrix of a fixed pattern."""

    def factorise(self, weights: Sequence[Blocks], diagonal: Array) -> Factor:
        """Factorise it for these W and h."""


class Dense:
    """LAPACK's Cholesky or LU."""

    def __init__(self, blocks: Sequence[Rows], constant: Matrix | None) -> None:
        self._grams = [_Gram(rows) for rows in blocks]
        self._constant = None if constant is None else _dense(constant)

    def factorise(self, weights: Sequence[Blocks], diagonal: Array) -> Factor:
        matrix = np.diag(diagonal)
        for gram, W in zip(self._grams, weights, strict=True):
            matrix += _dense(gram.at(W))
        if self._constant is None:
            return Cholesky.of(matrix.T)
        return DenseLU.of(matrix + self._constant)


class Scattered:
    """SuperLU."""

    def __init__(self, blocks: Sequence[Rows], constant: Matrix | None) -> None:
        self._grams, self._constant = [_Gram(rows) for rows in blocks], constant

    def factorise(self, weights: Sequence[Blocks], diagonal: Array) -> Factor:
        from scipy.sparse.linalg import splu

        matrix = sparse.diags_array(diagonal, format="csc")
        for gram, W in zip(self._grams, weights, strict=True):
            matrix = matrix + sparse.csc_array(gram.at(W))
        if self._constant is None:
            return SparseCholesky.of(matrix)
        if not np.isfinite(matrix.data).all():
            raise np.linalg.LinAlgError("the Newton matrix is not finite")
        try:
            return splu(sparse.csc_array(matrix + self._constant), "COLAMD", _PIVOT_SHARE)
        except RuntimeError as error:
            raise np.linalg.LinAlgError("the Newton matrix is singular") from error


class Banded:
    """LAPACK's banded factors, with each unknown at its place. Row j of a band starts at (j, j)."""

    def __init__(self, blocks: Sequence[Rows], constant: Matrix | None, places: Array) -> None:
        is_ordered = (np.diff(places) > 0).all()
        self._places, self._order = places, None if is_ordered else np.argsort(places)
        blocks = [Rows(self._placed(rows.M), rows.parts) for rows in blocks]
        width = max((span(rows) for rows in blocks), default=0)
        self._constant = None
        if constant is not None:
            entries = constant.tocoo()
            i, j = places[entries.row], places[entries.col]
            width = max(width, int((i - j).max(initial=0)))
            self._constant = _to_band(i, j, entries.data, (len(places), width + 1))
        self._shape = len(places), width + 1
        self._grams = [_BandGram(rows, self._shape) for rows in blocks]

    def factorise(self, weights: Sequence[Blocks], diagonal: Array) -> Factor:
        parts = [gram.at(W) for gram, W in zip(self._grams, weights, strict=True)]
        band = parts.pop() if parts else np.zeros(self._shape)
        for part in parts:
            band += part
        band[:, 0] += diagonal if self._order is None else diagonal[self._order]
        factor: Factor
        if self._constant is not None:
            factor = BandLU.of(band + self._constant)
        else:
            factor = Tridiagonal.of(band) or BandCholesky.of(band)
        return factor if self._order is None else Permuted(factor, self._order, self._places)

    def _placed(self, M: Matrix) -> Matrix:
        indices = M.indices if self._order is None else self._places[M.indices]
        return sparse.csr_array((M.data, indices, M.indptr), shape=M.shape).sorted_indices()


def reaches(rows: Rows, places: Array | None = None) -> tuple[Array, Array]:
    """Return the first and the last place that each group touches; both are 0 if there is none."""
    return extents(rows.by_group(), places)


def span(rows: Rows, places: Array | None = None) -> int:
    """Return the most places by which two columns of one group differ."""
    first, last = reaches(rows, places)
    return int((last - first).max(initial=0))


class _Gram:
    """FᵀWF. A W that is one number needs only one product, for all steps."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    def at(self, W: Blocks) -> Matrix:
        if W.direction is None and W.along.size == 1:
            return W.along.item() * self._plain
        return self._weighted(W)

    @cached_property
    def _plain(self) -> Matrix:
        return self._stored(self._rows.Mt @ self._rows.M)

    def _weighted(self, W: Blocks) -> Matrix:
        return self._stored(times(self._rows.Mt, W) @ self._rows.M)

    def _stored(self, product: Matrix) -> Matrix:
        return product


class _BandGram(_Gram):
    """The same as a band."""

    def __init__(self, rows: Rows, shape: tuple[int, int]) -> None:
        self._rows, self._shape = rows, shape

    def _stored(self, product: Matrix) -> Array:
        entries = product.tocoo()
        return _to_band(entries.row, entries.col, entries.data, self._shape)

    def _weighted(self, W: Blocks) -> Array:
        if W.direction is not None:
            return super()._weighted(W)
        if isinstance(self._products, Panels):
            band = self._products.gram(W.along)
            return np.pad(band, ((0, 0), (0, self._shape[1] - band.shape[1])))
        return (self._products @ W.along).reshape(self._shape)

    @cached_property
    def _products(self) -> Any:
        """The map from a diagonal W to the band, which lists each pair of entries in a row."""
        M, sizes = self._rows.M, np.diff(self._rows.M.indptr).astype(np.intp)
        counts = sizes * (sizes + 1) // 2
        if counts.mean() > _MOST_PAIRS:
            return Panels(M.T, *extents(M.T))
        entries = np.arange(M.nnz)
        partners = Partition(M.indptr[1:].repeat(sizes) - entries)
        first = entries.repeat(partners.sizes)
        second = np.arange(partners.length) + (entries - partners.starts).repeat(partners.sizes)
        columns = M.indices.astype(np.intp)
        spots = columns[first] * (self._shape[1] - 1) + columns[second]
        data = M.data[first] * M.data[second], spots, np.append(0, np.cumsum(counts))
        return sparse.csc_array(data, shape=(self._shape[0] * self._shape[1], M.shape[0]))


def _to_band(i: Array, j: Array, values: Array, shape: tuple[int, int]) -> Array:
    band, lower = np.zeros(shape), i >= j
    band[j[lower], (i - j)[lower]] = values[lower]
    return band


def _dense(M: Matrix) -> Array:
    return M.toarray() if sparse.issparse(M) else M
