"""Whether each column of a matrix reaches only a few neighbouring rows, in some order of the rows.

A blur does, in any dimension, and an expander does not. The Gram matrices of such columns have
small factors. A few long rows or columns, such as an intercept, are set aside.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix

_LEAST_ORDER = 200
"""A smaller Gram matrix is factorised as a dense one in less time than it takes to look."""
_MOST_SHARE = 0.25
"""A local column spans at most this share of the rows."""
_WIDEST_GRID = 20
"""On an image of m pixels, it spans √m times its height. A very sparse expander spans more."""
_MOST_LONG = 64
"""So many long rows or columns can be set aside. Each costs a solve in every factorisation."""
_LONG_FACTOR = 8
"""A long one has this many times the entries of a typical one, or is not local."""
_MOST_GROWTH = 8
"""A second ring of neighbours multiplies the rows by under 2 on a line, and under 5 in space."""
_MOST_SPREAD = 40
"""The first ring multiplies them by under 3 on a line, and under 27 in space."""
_LARGEST_GROUP = 32
"""The entries of a group's columns fill one another in."""
_NEGLIGIBLE = 1e-32
"""Below this share of its column's length, an entry of a dense array is lost even in rounding."""
_SAMPLES, _CHUNK = 16, 2**16
_SWEEPS = 2
_FEW_FLOPS = 2**24
"""A band that takes no more to factorise is not worth reordering."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A sparse matrix, and an order of its rows that keeps each column together."""

    matrix: Matrix
    places: Array
    """The place of each row."""
    long_rows: Array
    long_columns: Array
    """Masks of those that are set aside."""
    span: int
    """The most places by which two rows of one column, or of one group of columns, differ."""

    @classmethod
    def of(cls, A: Matrix, norms: Array, groups: Array | None) -> "Layout | None":
        """Return the layout of a dense or CSC array, or None if it is not local."""
        if min(A.shape) < _LEAST_ORDER:
            return None
        if groups is not None and np.bincount(groups).max() > _LARGEST_GROUP:
            return None
        if not sparse.issparse(A):
            if not sampled_span(A, norms):
                return None
            A = _without_zeros(A, norms)
        m, n = A.shape
        is_in_order = _looks_ordered(A)
        if not (is_in_order or _grows_slowly(A)):
            return None
        long_columns = _are_long(np.diff(A.indptr), m)
        short = A[:, ~long_columns] if long_columns.any() else A
        if not short.nnz or long_columns.sum() > _MOST_LONG:
            return None
        labels = groups if groups is None else groups[~long_columns]
        places, long_rows, span = np.arange(m), np.zeros(m, bool), _span(short, None, labels)
        # With few gaps in its longest column, the order as given is as good as any.
        is_cheap = m * span**2 <= _FEW_FLOPS and span <= _MOST_SHARE * m / 2
        if span >= 2 * np.diff(short.indptr).max() and not is_cheap:
            long_rows = _are_long(np.bincount(short.indices, minlength=m), n)
            if long_rows.sum() > _MOST_LONG:
                return None
            short = without_rows(short, long_rows)
            orders = (places, _narrow_order(short))
            span, places = min(((_span(short, p, labels), p) for p in orders), key=lambda c: c[0])
            if span > max(_WIDEST_GRID * m**0.5, 4 * np.diff(short.indptr).max()):
                return None
        if span > _MOST_SHARE * m:
            return None
        return cls(A, places, long_rows, long_columns, span)


def sampled_span(A: Array, norms: Array) -> int:
    """Guess the span of a dense array from a few columns. Return 0 if they are not sparse."""
    m, n = A.shape
    if min(m, n) < _LEAST_ORDER or _count(A[:, n // 2], norms[n // 2]) > _MOST_SHARE * m:
        return 0
    sample = _spread_out(n)
    count = int(np.median(_count(A[:, sample], norms[sample])))
    return count if count <= _MOST_SHARE * m / 2 else 0


def extents(M: Matrix, places: Array | None = None) -> tuple[Array, Array]:
    """Return the first and the last place of each column of a CSC array; 0 if it is empty."""
    first, last = np.zeros((2, M.shape[1]), np.intp)
    filled = np.flatnonzero(np.diff(M.indptr))
    if places is None and M.has_sorted_indices:
        first[filled], last[filled] = M.indices[[M.indptr[filled], M.indptr[filled + 1] - 1]]
    elif len(filled):
        rows = M.indices if places is None else places.take(M.indices)
        first[filled] = np.minimum.reduceat(rows, M.indptr[filled])
        last[filled] = np.maximum.reduceat(rows, M.indptr[filled])
    return first, last


def without_rows(M: Matrix, dropped: Array) -> Matrix:
    """Return a CSC array of the same shape, with no entries in the rows of a mask."""
    if not dropped.any():
        return M
    kept = ~dropped.take(M.indices)
    ends = np.append(0, np.cumsum(kept))[M.indptr]
    return sparse.csc_array((M.data[kept], M.indices[kept], ends), shape=M.shape)


def ranks(keys: Array) -> Array:
    """Return the place of each key once they are sorted. Earlier ones win ties."""
    places = np.empty(len(keys), np.intp)
    places[np.argsort(keys, kind="stable")] = np.arange(len(keys))
    return places


def envelope(A: Matrix) -> Array:
    """Bound the fill in each row of the factor of [[D, A], [Aᵀ, D]], for sparse A and diagonal D.

    Elimination fills each row from its first entry to the diagonal, at most.
    """
    graph, places = _ordered_graph(A)
    first = extents(graph.T, places)[0]
    return np.maximum(places - first, 0)[np.diff(graph.indptr) > 0]


def _ordered_graph(A: Matrix) -> tuple[Matrix, Array]:
    """Return the graph of rows and columns, and their places in reverse Cuthill–McKee order."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    (m, n), by_rows, by_columns = A.shape, A.tocsr(), A.tocsc()
    neighbours = np.concatenate([by_rows.indices + m, by_columns.indices])
    ends = np.concatenate([by_rows.indptr[:-1], by_columns.indptr.astype(np.intp) + by_rows.nnz])
    ends = ends.astype(neighbours.dtype if len(neighbours) < 2**31 else np.intp)
    graph = sparse.csr_array((np.ones(len(neighbours), bool), neighbours, ends), (m + n, m + n))
    return graph, np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))


def _narrow_order(A: Matrix) -> Array:
    """Cuthill and McKee leave each level in any order. Averaging over neighbours sorts it."""
    pattern = sparse.csc_array((np.ones(A.nnz), A.indices, A.indptr), shape=A.shape)
    heights, widths = np.maximum(np.diff(A.indptr), 1), np.maximum(pattern.sum(axis=1), 1)
    orders = [ranks(_ordered_graph(A)[1][: A.shape[0]])]
    for _ in range(_SWEEPS):
        orders.append(ranks(pattern @ (pattern.T @ orders[-1] / heights) / widths))
    return min(orders[::_SWEEPS], key=lambda places: _span(A, places, None))


def _span(A: Matrix, places: Array | None, groups: Array | None) -> int:
    first, last = extents(A, places)
    if groups is None:
        return int((last - first).max())
    filled = np.diff(A.indptr) > 0
    lowest = np.full(groups.max() + 1, A.shape[0])
    np.minimum.at(lowest, groups[filled], first[filled])
    return int((last - lowest[groups]).max(initial=0))


def _sampled_rows(A: Matrix) -> list[Array]:
    """Return the rows of a few columns that are spread over A, and are neither empty nor long."""
    chosen = _spread_out(A.shape[1])
    ends = zip(A.indptr[chosen].tolist(), A.indptr[chosen + 1].tolist(), strict=True)
    return [A.indices[a:b] for a, b in ends if 0 < b - a <= _MOST_SHARE * A.shape[0]]


def _looks_ordered(A: Matrix) -> bool:
    spans = [rows[-1] - rows[0] < 2 * len(rows) for rows in _sampled_rows(A)]
    return 2 * sum(spans) > len(spans)


def _grows_slowly(A: Matrix) -> bool:
    """Follow one column to its neighbours, twice. Most random matrices fail the first time."""
    if not (sample := _sampled_rows(A)):
        return False
    m, counts = A.shape[0], []
    # A row that many distant columns share is a long one.
    is_short = np.bincount(np.concatenate(sample), minlength=m) <= max(len(sample) / 2, 1)
    rows = sample[len(sample) // 2]
    for most in (1.5 * _MOST_SHARE * m, 2.5 * _MOST_SHARE * m):
        # Unequal weights keep entries of both signs from cancelling.
        rows, weights = rows[is_short[rows]], np.zeros(m)
        weights[rows] = np.sqrt(rows + 2.0)
        columns = np.flatnonzero(A.T @ weights != 0)
        sizes = A.indptr[columns + 1] - A.indptr[columns]
        reached = np.zeros(m, bool)
        reached[A[:, columns[sizes <= _MOST_SHARE * m]].indices] = True
        counts.append(len(rows := np.flatnonzero(reached)))
        if not 0 < len(rows) <= min(most, _MOST_GROWTH * counts[0]):
            return False
        if len(counts) == 1 and len(rows) > _MOST_SPREAD * len(sample[len(sample) // 2]):
            return False
    return True


def _are_long(counts: Array, length: int) -> Array:
    typical = counts.sum() / max(np.count_nonzero(counts), 1)
    return counts > min(_LONG_FACTOR * typical + _MOST_LONG, _MOST_SHARE * length)


def _spread_out(count: int) -> Array:
    return (2 * np.arange(_SAMPLES) + 1) * count // (2 * _SAMPLES)


def _count(columns: Array, norms: Array) -> Array:
    return np.count_nonzero(np.abs(columns) > _NEGLIGIBLE * norms, axis=0)


def _without_zeros(A: Array, norms: Array) -> Matrix:
    """Return a CSC copy, without such entries as the far tails of a Gaussian."""
    lines, floor = (A.T, norms[:, None]) if A.flags.f_contiguous else (A, norms)
    floor = np.broadcast_to(_NEGLIGIBLE * floor, lines.shape)
    (count, length), step = lines.shape, max(_CHUNK // lines.shape[1], 1)
    found = np.concatenate(
        [
            np.flatnonzero(np.abs(lines[i : i + step]) > floor[i : i + step]) + i * length
            for i in range(0, count, step)
        ]
    )
    ends = np.searchsorted(found, np.arange(count + 1) * length)
    copy = sparse.csr_array((lines.take(found), found % length, ends), shape=lines.shape)
    return copy.T if A.flags.f_contiguous else copy.tocsc()
