"""Which linear systems suit a pattern, from the quickest to the most accurate, and at what cost."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from recovery._arrays.layout import Layout, envelope, ranks
from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.transformed.interior.border import Border, BorderedBand
from recovery.solvers._native.transformed.interior.rows import Rows, Stack
from recovery.solvers._native.transformed.interior.stores import (
    Banded,
    Dense,
    Scattered,
    reaches,
    span,
)
from recovery.solvers._native.transformed.interior.systems import DualSystem, StoreFor, System

_MOST_ENTRIES = 4e7
"""Three copies of so many numbers take about 1 GB."""
_MOST_SPARSE_FLOPS = 1e11
"""SuperLU's fill with exchanges of rows is hard to foresee, so it takes only moderate systems."""
_TINY = 160
"""Up to this order, the most accurate system costs no more than the rest of a step."""
_SMALL = 200
"""With fewer unknowns, a pattern is not worth using."""
_SPARSE_SLOWNESS = 8
"""A flop in a sparse product or in SuperLU takes as long as so many in LAPACK."""
_BAND_SLOWNESS = 100
"""A narrow band costs about so many flops for each unknown, in calls."""


class Plan:
    """The storage for the blocks of a stack. Walls add only to the diagonal, and play no part."""

    def __init__(self, stack: Stack) -> None:
        self._n = n = stack.n
        blocks = [rows for rows in (stack.fit, stack.norm, stack.pins) if not rows.is_diagonal]
        self._places: Array | None = None
        self._is_dense, self._width, self._border = True, n, Border.of([], n)
        self.flops = math.inf
        """Of one step, as if they were all LAPACK's."""
        if n * n <= _MOST_ENTRIES:
            self.flops = sum(map(_forming_flops, blocks)) + n**3 / 3
        if n >= _SMALL:
            self._consider_pattern(blocks)

    def systems(self, blocks: Sequence[Rows], is_even: bool) -> Iterator[System]:
        """Yield systems for blocks whose first is `fit`. `is_even`: its C is one number."""
        full = [i for i, rows in enumerate(blocks) if not rows.is_diagonal]
        if self._n + sum(blocks[i].count for i in full) <= _TINY:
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

    def _consider_pattern(self, blocks: list[Rows]) -> None:
        """Take a band or SuperLU, if that is the cheaper."""
        n, border = self._n, Border.of(blocks, self._n)
        if not all(sparse.issparse(rows.M) or border.rows(rows).all() for rows in blocks):
            return
        cores = [border.core(rows) for rows in blocks]
        if (forming := sum(map(_forming_flops, cores))) >= self.flops:
            return
        width, places, layout = _narrowest(cores, n)
        flops = n * ((width + 1.0 + border.size) ** 2 + _BAND_SLOWNESS * (1 + border.size))
        flops = flops if n * (width + 1 + border.size) <= _MOST_ENTRIES else math.inf
        is_band = True
        # Where a band of local rows fits, it is the quicker even for an image.
        if width > _SMALL and not border.size and (flops == math.inf or not layout):
            scattered = _scattered_flops(_pattern(cores), layout)
            flops, is_band = min(flops, scattered), flops <= scattered
        if forming + flops < self.flops:
            self.flops, self._is_dense = forming + flops, False
            self._width, self._places, self._border = width, places if is_band else None, border

    def _suits_dual(self, blocks: Sequence[Rows], full: list[int]) -> bool:
        """Whether H is positive without δ's help, and the dual band is no larger than x's."""
        if self._places is None or self._border.size or not full or 0 in full:
            return False
        is_scalar = all(blocks[i].parts.scalar for i in full)
        is_short = sum(blocks[i].count for i in full) <= self._n
        return is_scalar and is_short and (blocks[0].squares @ np.ones(blocks[0].count)).all()

    def _has_room(self, rows: int) -> bool:
        order = self._n + rows
        if self._is_dense:
            return order**2 <= _MOST_ENTRIES
        if self._places is None:
            return self.flops * (order / self._n) ** 3 <= _MOST_SPARSE_FLOPS
        # The band widens with the unknowns, and exchanges of rows treble it.
        return (3 * self._width * order / self._n + self._border.size) * order <= 2 * _MOST_ENTRIES

    def _store(self, blocks: Sequence[Rows], kept: list[int]) -> StoreFor:
        if self._places is None:
            return Dense if self._is_dense else Scattered
        border = self._border
        keys = np.append(np.where(border.columns, np.inf, self._places), self._keys(blocks, kept))
        if not border.size:
            return partial(Banded, places=ranks(keys))
        count = int(np.isinf(keys).sum())
        return partial(BorderedBand, places=ranks(keys), count=count, border=border)

    def _keys(self, blocks: Sequence[Rows], kept: list[int]) -> Array:
        """A group stands amid the columns that it touches; first if none, and last if long."""
        keys = [np.zeros(0)]
        for rows in (blocks[i] for i in kept):
            core, parts = self._border.core(rows), rows.parts
            first, last = reaches(core, self._places)
            middles = parts.spread(np.where(parts.sum(core.sizes) > 0, (first + last) / 2, -1))
            keys.append(np.where(self._border.rows(rows), np.inf, middles))
        return np.concatenate(keys)


def _narrowest(blocks: list[Rows], n: int) -> tuple[int, Array, Layout | None]:
    """Return the width of a band, the places of the columns, and a layout if one was needed."""
    width, places = max(map(span, blocks), default=0), np.arange(n)
    if width <= 2 * max((rows.parts.sum(rows.sizes).max() for rows in blocks), default=0):
        return width, places, None
    layout = Layout.of(_pattern(blocks), np.ones(0), None)
    if layout and (other := max(span(rows, layout.places) for rows in blocks)) < width:
        return other, layout.places, layout
    return width, places, layout


def _forming_flops(rows: Rows) -> float:
    reach = np.minimum(rows.parts.sum(rows.sizes), rows.M.shape[1])
    products = float(rows.sizes @ rows.parts.spread(reach))
    return _SPARSE_SLOWNESS * products if sparse.issparse(rows.M) else products


def _scattered_flops(pattern: Matrix, layout: Layout | None) -> float:
    """A grid fills in about as under nested dissection. For any other, take the envelope."""
    n, heights = pattern.shape[0], np.diff(pattern.indptr).astype(float)
    if layout:
        width = layout.span + heights.max()
        entries, flops = 4 * n * math.log2(width) + 12 * width**2, 20 * n * width + 10 * width**3
    else:
        fill = np.minimum(envelope(pattern), n).astype(float)
        entries, flops = fill.sum(), fill @ fill + heights.max() ** 3
    return _SPARSE_SLOWNESS * flops if entries + heights @ heights <= _MOST_ENTRIES else math.inf


def _pattern(blocks: list[Rows]) -> Matrix:
    """Return a CSC array with a column for each group, which lists the unknowns that it touches."""
    merged = sparse.hstack([rows.by_group() for rows in blocks], "csc").copy()
    merged.data[:] = 1
    merged.sum_duplicates()
    return merged
