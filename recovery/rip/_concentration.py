"""Search for null vectors that hold much of their ℓ1 norm in few entries."""

from typing import Any

import numpy as np

from recovery._arrays.norms import largest
from recovery._arrays.types import Array
from recovery.rip._row_space import RowSpace
from recovery.rip._support_search import separate

_WORK, _STEPS = 1.3e10, 400
"""This work, in products, buys 32 starts at 500×2000."""
_PULL = 2.5
"""The first threshold, over the mean modulus. From 2 to 4 did best on random matrices."""


def concentrated(rows: RowSpace, sparsities: Array, rng: np.random.Generator, bar: Any) -> Array:
    """Return a table of null vectors, made for these sparsities in turn. A is not one-to-one.

    Douglas–Rachford splitting runs from many starts at once. It projects on the null space, and
    then grows the k largest entries and shrinks the others. The problem is not convex, so k rises
    slowly from a single column, and the threshold falls, as in annealing.
    """
    Q, n = rows.single, rows.Q.shape[1]
    number = int(np.clip(_WORK / (_STEPS * Q.size + 1), 8, 48))
    # Sparse null vectors gather on the columns that lie most in the null space.
    leverage = np.linalg.norm(Q, axis=0)
    columns = np.resize([*largest(-leverage, number // 4), *rng.permutation(n)], number)
    Z = 1e-3 * rng.standard_normal((number, n)).astype(Q.dtype)
    Z[range(number), columns] = 1
    goals, each, back = np.resize(sparsities, number), np.arange(number), Q.conj()
    best, record = Z.copy(), np.zeros(number)
    for step in range(_STEPS):
        H = Z - (Z @ Q.T) @ back
        floor = 1e-7 * np.abs(Z).mean(axis=1, keepdims=True) + 1e-30
        unit = np.maximum(np.abs(H).mean(axis=1, keepdims=True), floor)
        H, Z = H / unit, Z / unit
        if step % 10 == 9:
            shares = np.sort(np.abs(H), axis=1)[:, ::-1].cumsum(axis=1)[each, goals - 1]
            best[shares > record], record = H[shares > record], np.maximum(shares, record)
        W = 2 * H - Z
        sizes, pull = np.abs(W), _PULL * (1 - 0.9 * step / _STEPS)
        k = np.minimum(goals, 1 + 2 * goals * step // _STEPS)
        head = sizes >= np.sort(sizes, axis=1)[each, -k][:, None]
        Z += np.sign(W) * np.where(head, sizes + pull, np.maximum(sizes - pull, 0)) - H
        bar.update()
    return rows.null_part(np.vstack([best, rows.pair_difference]))


def sharpened(rows: RowSpace, h: Array, k: int, rounds: int, bar: Any) -> Array:
    """Fix the places and signs of the k largest entries, minimise the rest exactly, and repeat."""
    for _ in range(rounds):
        head = largest(np.abs(h), k)
        inside = rows.Q[:, head]
        if not h[head].all():
            break
        if k > rows.rank or np.linalg.svd(inside, compute_uv=False)[-1] < 1e-12:
            h = np.zeros_like(h)
            h[head] = np.linalg.svd(inside)[2][-1].conj()
            break
        found = separate(rows.Q, head, np.sign(h[head]), orthonormal=True).null
        bar.update()
        if found is None or head_share(found, k) < head_share(h, k) - 1e-6:
            break
        h = found
        if np.isrealobj(h) and np.array_equal(largest(np.abs(h), k), head):
            break
    return h


def head_share(h: Array, k: int) -> float:
    """Return the share of ‖h‖₁ in the k largest entries."""
    sizes = np.abs(h)
    return float(sizes[largest(sizes, k)].sum() / (sizes.sum() or 1.0))


def affordable_solves(m: int, n: int) -> int:
    """Return how many solves at eps = 0 take some seconds in all."""
    return int(np.clip(4e8 / min(m, n) ** 3, 4, 32))
