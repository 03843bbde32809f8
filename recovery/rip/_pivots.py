"""Walk over the optimal bases of a real matrix, towards one with a bad edge.

Let the columns B, with signs s, be a basis whose dual vector is feasible. Then every vector on B
with those signs is a minimiser. Write another column, with the sign of its correlation, as
±a_j = Σ u_i·s_i·a_i. The signal x that holds ±1 at j, and −u_i·s_i wherever u_i < 0, has the same
measurements as the positive part of u. So that is what the decoder returns, with the error (1, u).

A pivot of the dual simplex method leads to another such basis. Each step looks at a few of them,
and takes the one with the worst edge, even if that is a step back.
"""

import numpy as np
from scipy import linalg

from recovery._arrays.norms import largest, lp_norms
from recovery._arrays.types import Array

_WORK, _MOST_STEPS = 2e8, 400
_ROWS, _EDGES = 32, 2
"""A step looks at this many pivots, for this many of the worst edges. More gained nothing."""
_SLACK = 1e-4
"""An edge counts only if the minimiser is shorter than x by this share of the entry at j."""


def walk(
    Q: Array, order: Array, signs: Array, head: Array | int, p: float, rng: np.random.Generator
) -> Array | None:
    """Return the worst signal met, or None if the first columns in `order` are no optimal basis.

    `head` is k, or else the k columns that must stay in the basis and do not count as the tail.
    """
    rank, n = Q.shape
    basis, outside, signs = order[:rank].copy(), order[rank:].copy(), signs[order[:rank]]
    left, values, right = linalg.svd(Q[:, basis] * signs)
    locked = np.isin(basis, head if isinstance(head, np.ndarray) else [])
    if values[-1] < 1e-9 or locked.all():
        return None
    tableau = right.T / values @ (left.T @ Q[:, outside])
    if np.abs(tableau.sum(axis=0)).max() > 1 + _SLACK:
        return None

    def ratios(U: Array) -> Array:
        kept = np.column_stack([np.maximum(-U[:, ~locked], 0), np.ones(len(U))])
        if isinstance(head, int):
            kept = np.partition(kept, max(kept.shape[1] - head, 0), axis=1)[:, :-head]
        errors = lp_norms(np.column_stack([U, np.ones(len(U))]), p)
        return errors / np.maximum(kept.sum(axis=1), 1e-9)

    record, worst, last = 0.0, None, -1
    for _ in range(min(max(int(_WORK / (rank * n)), 20), _MOST_STEPS, 2 * n)):
        correlations = tableau.sum(axis=0)
        directions = np.where(correlations < 0, -1.0, 1.0)
        U = (tableau * directions).T
        scores = ratios(U)
        clear = scores * (np.abs(correlations) < 1 - _SLACK)
        if clear[j := clear.argmax()] > record:
            record, worst = clear[j], np.zeros(n)
            worst[basis], worst[outside[j]] = signs * np.maximum(-U[j], 0), directions[j]

        free = np.flatnonzero(~locked)
        rows = rng.permutation(free[free != last])[:_ROWS]
        each, slopes = np.arange(len(rows)), tableau[rows]
        # As row i leaves, its own correlation falls by t, and the others by t times that row.
        moving = np.abs(slopes) > 1e-7
        times = np.where(moving, correlations + np.sign(slopes), 3) / np.where(moving, slopes, 1)
        entering, usable = times.argmin(axis=1), times.min(axis=1) < 2
        if not usable.any():
            break
        rows, entering, each = rows[usable], entering[usable], each[: usable.sum()]
        new_signs = -np.sign(tableau[rows, entering])
        columns = tableau[:, entering].T * new_signs[:, None]
        pivots, merit = columns[each, rows], np.zeros(len(rows))
        for j in largest(scores, _EDGES):
            shares = U[j, rows] / pivots
            edges = U[j] - shares[:, None] * columns
            edges[each, rows] = shares
            merit = np.maximum(merit, ratios(edges) * (entering != j))

        choice = merit.argmax()
        last, j = rows[choice], entering[choice]
        tableau[:, j] = signs[last] * (np.arange(rank) == last)
        row = tableau[last] / pivots[choice]
        tableau -= np.outer(columns[choice], row)
        tableau[last] = row
        basis[last], outside[j], signs[last] = outside[j], basis[last], new_signs[choice]
    return worst
