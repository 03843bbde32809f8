"""A band with a few long rows or columns set aside, such as a sum over x or a covariate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays.layout import without_rows
from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.algebra.linear import Factor, times
from recovery.solvers._native.algebra.sparse_factors import Bordered
from recovery.solvers._native.transformed.interior.factors import Permuted
from recovery.solvers._native.transformed.interior.rows import Rows
from recovery.solvers._native.transformed.interior.stores import Banded

_LONG_FACTOR, _LEAST_LONG = 8, 64
"""A long row or column has this many times the entries of a typical one, and so many more."""
_MOST_LONG = 256
"""So many can be set aside. Each costs a solve in every factorisation."""


class Border(NamedTuple):
    """What is set aside."""

    longest: float
    """The most entries in a row of the band."""
    columns: Array
    """A mask."""
    size: int
    """The number of long rows and columns."""

    @classmethod
    def of(cls, blocks: Sequence[Rows], n: int) -> "Border":
        """Find the long rows, and then the long columns. If they are too many, there are none."""
        nothing = cls(np.inf, np.zeros(n, bool), 0)
        if not blocks:
            return nothing
        longest = _limit(np.concatenate([rows.sizes for rows in blocks]))
        border = nothing._replace(longest=longest)
        if (size := sum(int(border.rows(rows).sum()) for rows in blocks)) > _MOST_LONG:
            return nothing
        if not all(sparse.issparse(rows.M) or border.rows(rows).all() for rows in blocks):
            return nothing
        heights = np.sum([np.bincount(border.core(r).M.indices, minlength=n) for r in blocks], 0)
        size += int((columns := heights > _limit(heights)).sum())
        return cls(longest, columns, size) if 0 < size <= min(_MOST_LONG, n / 4) else nothing

    def rows(self, rows: Rows) -> Array:
        """Return the mask of the groups that have a long row."""
        return rows.parts.spread(rows.parts.sum(1 * (rows.sizes > self.longest)) > 0)

    def core(self, rows: Rows) -> Rows:
        """Return the block, with zeros for all that is set aside."""
        is_long = self.rows(rows)
        if sparse.issparse(rows.M) and not (is_long.any() or self.columns.any()):
            return rows
        kept = np.flatnonzero(~is_long)
        M = _picks(kept, rows.count).T @ sparse.csr_array(rows.M[kept])
        return Rows(without_rows(M.tocsr().T, self.columns).T, rows.parts)


class BorderedBand:
    """The unknowns at the last `count` places form the border. Long rows add a low-rank term."""

    def __init__(
        self,
        blocks: Sequence[Rows],
        constant: Matrix | None,
        places: Array,
        count: int,
        border: Border,
    ) -> None:
        self._places, self._order = places, np.argsort(places)
        self._cut = cut = len(places) - count
        blocks = [Rows(rows.M[:, self._order], rows.parts) for rows in blocks]
        self._long = [(rows, border.rows(rows)) for rows in blocks]
        only_rows = border._replace(columns=np.zeros(len(places), bool))
        self._short = [only_rows.core(rows) for rows in blocks]
        self._last = [rows.M[:, cut:].toarray() for rows in self._short]
        self._edge = np.zeros((len(places), count))
        if constant is not None:
            constant = sparse.csr_array(constant)[self._order][:, self._order]
            self._edge, constant = constant[:, cut:].toarray(), constant[:cut, :cut]
        cores = [Rows(rows.M[:, :cut], rows.parts) for rows in self._short]
        self._band = Banded(cores, constant, np.arange(cut))

    def factorise(self, weights: Sequence[Blocks], diagonal: Array) -> Factor:
        diagonal, edge = diagonal[self._order], self._edge.copy()
        edge[self._cut :] += np.diag(diagonal[self._cut :])
        U = [np.zeros((len(diagonal), 0))]
        for W, short, last, (rows, is_long) in zip(
            weights, self._short, self._last, self._long, strict=True
        ):
            if last.any():
                edge += short.Mt @ times(last.T, W).T
            if is_long.any():
                picks = _picks(np.flatnonzero(is_long), rows.count)
                columns = (times(picks, _whole(W, rows).power(0.5)) @ rows.M).T
                U.append(columns.toarray() if sparse.issparse(columns) else columns)
        inner = self._band.factorise(weights, diagonal[: self._cut])
        return Permuted(Bordered(inner, edge, np.hstack(U)), self._order, self._places)


def _limit(counts: Array) -> float:
    return _LONG_FACTOR * float(np.median(counts)) + _LEAST_LONG


def _picks(chosen: Array, length: int) -> Matrix:
    return Rows.picking(chosen, np.ones(len(chosen)), length).M


def _whole(W: Blocks, rows: Rows) -> Blocks:
    """Write out a W that is one number."""
    if W.direction is not None:
        return W
    along = np.broadcast_to(W.along, rows.count)
    return Blocks(W.parts, along, along)
