"""Which linear systems suit a pattern, from the quickest to the most accurate, and at what cost."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from recovery._arrays.layout import Layout, envelope, ranks
from recovery._arrays.types import Array
from recovery.solvers._native.transformed.interior.rows import Rows, Stack
from recovery.solvers._native.transformed.interior.stores import (
    Banded,
    Dense,
    Scattered,
    reaches,
    span,
)
from recovery.solvers._native.transformed.interior.systems import DualSystem, System

_MOST_ENTRIES = 4e7
"""Three copies of so many numbers take about 1 GB."""
_TINY = 160
"""Up to this order, the most accurate system costs no more than the rest of a step."""
_SMALL = 200
"""With fewer unknowns, a pattern is not worth using."""
_SPARSE_SLOWNESS = 8
"""A flop in a sparse product or in SuperLU takes as long as so many in LAPACK."""
_WIDE = 300
"""SuperLU beats a wider band of an image, which is mostly empty."""


class Plan:
    """The storage for the blocks of a stack. Walls add only to the diagonal, and play no part."""

    def __init__(self, stack: Stack) -> None:
        self._n = n = stack.n
        blocks = [rows for rows in (stack.fit, stack.norm, stack.pins) if not rows.is_diagonal]
        self._places: Array | None = None
        self._is_dense, self._width = True, n
        forming = sum(_forming_flops(rows) for rows in blocks)
        self.flops = forming + n**3 / 3 if n * n <= _MOST_ENTRIES else math.inf
        """Of one step, as if they were all LAPACK's."""
        if n < _SMALL or sum(rows.sizes @ rows.sizes for rows in blocks) > n**3 / 8:
            return
        if all(sparse.issparse(rows.M) for rows in blocks):
            flops, places = self._sparse_flops(blocks)
            if forming + flops < self.flops:
                self.flops, self._places, self._is_dense = forming + flops, places, False

    def systems(self, blocks: Sequence[Rows], is_even: bool) -> Iterator[System]:
        """Yield systems for blocks whose first is `fit`. `is_even`: its C is one number."""
        full = [i for i, rows in enumerate(blocks) if not rows.is_diagonal]
        if self._n + sum(rows.count for rows in blocks) <= _TINY:
            yield System(blocks, full, Dense)
            return
        if is_even and self._suits_dual(blocks, full):
            places = ranks(self._keys(blocks, full))
            yield DualSystem(blocks, full, partial(Banded, places=places))
        else:
            yield System(blocks, [], self._store(blocks, []))
        for kept in ([full[1:]] if full[:1] == [0] else []) + [full]:
            if kept and self._has_room(sum(blocks[i].count for i in kept)):
                yield System(blocks, kept, self._store(blocks, kept))

    def _sparse_flops(self, blocks: list[Rows]) -> tuple[float, Array | None]:
        """Return the cost of a factorisation, and the places in a band if that is the better."""
        n, places = self._n, np.arange(self._n)
        self._width = max((span(rows) for rows in blocks), default=0)
        fullest = max((rows.sizes.max() * rows.parts.sizes.max() for rows in blocks), default=1)
        if self._width > 2 * fullest:
            pattern = sparse.vstack([_merged(rows) for rows in blocks], "csr").T
            if layout := Layout.of(pattern, np.ones(0), None):
                width = max(span(rows, layout.places) for rows in blocks)
                self._width, places = min((self._width, places), (width, layout.places), key=_first)
            if self._width > _WIDE:
                return _scattered_flops(pattern, layout), None
        fits = n * (self._width + 1) <= _MOST_ENTRIES
        return n * (self._width + 1.0) ** 2 if fits else math.inf, places

    def _suits_dual(self, blocks: Sequence[Rows], full: list[int]) -> bool:
        """Whether H is positive without δ's help, and the dual band is no larger than x's."""
        if self._places is None or not full or 0 in full:
            return False
        is_scalar = all(blocks[i].parts.scalar for i in full)
        is_short = sum(blocks[i].count for i in full) <= self._n
        return is_scalar and is_short and (blocks[0].squares @ np.ones(blocks[0].count)).all()

    def _has_room(self, rows: int) -> bool:
        order = self._n + rows
        if self._is_dense:
            return order**2 <= _MOST_ENTRIES
        return self._places is None or 3 * self._width * order**2 / self._n <= 2 * _MOST_ENTRIES

    def _store(self, blocks: Sequence[Rows], kept: list[int]) -> Callable:
        if self._places is None:
            return Dense if self._is_dense else Scattered
        keys = np.append(self._places, self._keys(blocks, kept))
        return partial(Banded, places=ranks(keys) if kept else self._places)

    def _keys(self, blocks: Sequence[Rows], kept: list[int]) -> Array:
        """A group of rows stands amid the columns that it touches."""
        middles = [blocks[i].parts.spread(sum(reaches(blocks[i], self._places)) / 2) for i in kept]
        return np.concatenate([np.zeros(0), *middles])


def _forming_flops(rows: Rows) -> float:
    slowness = _SPARSE_SLOWNESS if sparse.issparse(rows.M) else 1
    reach = np.minimum(rows.parts.sum(rows.sizes), rows.M.shape[1])
    return slowness * float(rows.sizes @ rows.parts.spread(reach))


def _scattered_flops(pattern: sparse.csc_array, layout: Layout | None) -> float:
    """Nested dissection of an image takes about 10·width³ flops, and the order here a few times
    that. Without a layout, the envelope bounds the fill."""
    n, heights = pattern.shape[0], np.diff(pattern.indptr).astype(float)
    if layout:
        entries = 4 * n * math.log2(layout.span + 2) + layout.span**2 + heights.max() ** 2
        flops = 20 * n * layout.span + layout.span**3 + heights.max() ** 3
    else:
        fill = np.minimum(envelope(pattern), n).astype(float)
        entries, flops = min(fill.sum(), n * n / 2), min(fill @ fill, n**3 / 3)
    return _SPARSE_SLOWNESS * flops if entries <= _MOST_ENTRIES else math.inf


def _merged(rows: Rows) -> sparse.csr_array:
    """Return a row for each group, with an entry wherever one of its rows has one."""
    ends = rows.M.indptr[np.append(rows.parts.starts, rows.count)]
    shape = rows.parts.count, rows.M.shape[1]
    merged = sparse.csr_array((np.ones(rows.M.nnz), rows.M.indices.copy(), ends), shape=shape)
    merged.sum_duplicates()
    return merged


def _first(pair: tuple[int, Array]) -> int:
    return pair[0]
