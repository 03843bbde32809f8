"""A lower bound σ on the least singular value, zeros aside, of some unit columns of A.

Rounding cannot tell a zero from a tiny value, so each zero needs a null vector that is exact.
"""

import math

import numpy as np
from scipy import linalg, sparse

from recovery._arrays.blocks import divide_columns
from recovery._arrays.exact_rank import annihilates, exact_rank
from recovery._arrays.guessing import whole_multiples
from recovery._arrays.norms import lp_norm
from recovery._arrays.timings import decomposition_seconds, gram_seconds
from recovery._arrays.types import Array, Matrix
from recovery._problem.least_squares import UnitColumns
from recovery._problem.rounding import U

_PROBES, _SMALL_SHARE = 3, 0.008
"""A Gaussian has under this share along a unit vector, real or complex, with a probability below
1%. So all the probes overstate σ with a probability below 1e-6."""
_LARGEST_GRAM = 4000
_PIECE_SECONDS = 2.0
_EXACT_SECONDS, _EXACT_AT_ONCE = 3.0, 2500
"""Exact elimination may take that long, except on so few entries."""


def least_singular_value(columns: UnitColumns, seconds: float, may_be_dense: bool) -> float:
    """Return σ, or 0 if the rank is in doubt. No step is begun that would take over `seconds`."""
    order, length = sorted(columns.shape)
    if not order:
        return math.inf
    if not columns.is_small and order <= _LARGEST_GRAM:
        block = columns.as_stored()
        # The eigenvalues of a symmetric matrix take half the time of a decomposition.
        cost = gram_seconds(block) + decomposition_seconds(order, order) / 2
        if cost <= seconds and (sigma := _by_gram(block, columns.lengths)):
            return sigma
    if columns.is_small or (may_be_dense and decomposition_seconds(order, length) <= seconds):
        return _by_decomposition(columns, seconds)
    return by_probing(columns)


def by_probing(columns: UnitColumns) -> float:
    """Bound σ by solving Mᴴw = g for a few Gaussian g. Dependent columns give 0.

    The least singular vector v has |⟨v, g⟩| ≤ σ·‖w‖₂ + ‖Mᴴw − g‖₂, and that is seldom small.
    """
    if columns.pieces:  # A joint problem's own entries need no probe.
        return min(
            least_singular_value(piece, _PIECE_SECONDS, True) for piece, *_ in columns.pieces
        )
    if columns.shape[1] > columns.shape[0]:
        return 0.0
    if not columns.shape[1]:
        return math.inf
    rng, bounds = np.random.default_rng(0), []
    for _ in range(_PROBES):
        g = rng.standard_normal(columns.shape[1])
        w = columns.with_correlation(g, 0.1 * _SMALL_SHARE / lp_norm(g, 2))
        if not (share := _SMALL_SHARE - lp_norm(columns.correlate(w) - g, 2)) > 0:
            return 0.0
        bounds.append(share / (lp_norm(w, 2) or 1.0))
    return min(bounds)


def _by_gram(block: Matrix, lengths: Array) -> float:
    """This is quick for a long or sparse matrix, but sees no value below about 1e-6."""
    given, unit, scales = _upright(block, lengths)
    gram = unit.conj().T @ unit
    gram = gram.toarray() if sparse.issparse(gram) else gram
    values = linalg.eigvalsh(gram)
    error = 8 * U * math.sqrt(unit.shape[0]) * float(gram.trace().real)
    zeros = int(np.count_nonzero(values <= 2 * error))
    if zeros and not _are_exact(
        given, linalg.eigh(gram, subset_by_index=(0, zeros - 1))[1], scales
    ):
        return 0.0
    return math.sqrt(values[zeros] - error)


def _by_decomposition(columns: UnitColumns, seconds: float) -> float:
    entries = columns.entries()
    given, unit, scales = _upright(entries, columns.lengths)
    _, values, right = np.linalg.svd(np.linalg.qr(unit, mode="r"))
    error = 8 * U * math.sqrt(len(unit)) * values[0]
    rank = int(np.count_nonzero(values > 2 * error))
    if rank < len(values) and not _are_exact(given, right[rank:].conj().T, scales):
        affordable = entries.size <= _EXACT_AT_ONCE or seconds >= _EXACT_SECONDS
        if not (affordable and columns.is_small and exact_rank(entries.T) == rank):
            return 0.0
    return float(values[rank - 1] - error)


def _upright(block: Matrix, lengths: Array) -> tuple[Matrix, Matrix, Array]:
    """Return the block and its scaled twin, turned to be tall, and the scale of each column."""
    unit = divide_columns(block, lengths)
    if block.shape[0] >= block.shape[1]:
        return block, unit, lengths
    return block.T, unit.T, np.ones(block.shape[0])


def _are_exact(given: Matrix, null: Array, scales: Array) -> bool:
    """Try to turn the twin's near null vectors into as many exact ones, of small integers.

    That finds repeated columns, and indicators that add up to an intercept.
    """
    count = null.shape[1]
    pivots = linalg.qr(null.T, mode="r", pivoting=True)[1][:count]
    # Each relation has one pivot to itself, which makes them independent.
    shares = np.linalg.solve(null[pivots].T, null.T)
    shares[np.abs(shares) < 1e-7] = 0
    shares[:, pivots] = np.eye(count)
    shares *= scales[pivots, None] / scales
    return any(annihilates(given, whole.T) for _, whole in whole_multiples(shares))
