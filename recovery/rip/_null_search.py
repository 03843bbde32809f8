"""Search for the H that makes α least: the largest sum of k moduli in a column of I − HᴴA.

This is a convex problem. Douglas–Rachford splitting alternates between the proximal step of α and
the projection on the matrices of that form. It works on T = (I − HᴴA)ᴴ = I − QᴴG, in single
precision: any H is a proof once it has been checked, so the search may be rough.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from recovery._arrays.types import Array
from recovery.rip._row_space import affordable_columns
from recovery.rip._subject import Subject

_BUDGET = 9e11
"""In the units of `_step_work`: about 300 steps at 500×2000."""
_FEWEST_STEPS, _MOST_STEPS = 100, 600
_PASSES = 200
"""The passes over T in a step cost as much as this many rows in its products."""
_RELAXATION = 1.7
_SETTLED = 0.003
"""The search ends once a window of steps improves c1 by less than this share."""
_STRIDE, _WINDOW_WORK = 5, 4e9
"""α is measured at every fifth step. A window has 10 to 50 steps: as many as this work buys."""
_NEWTON_STEPS = 8
_CACHED_ENTRIES = 2**16


def can_search(subject: Subject) -> bool:
    """Say whether the budget allows enough steps to be of use."""
    m, n = subject.m, subject.n
    work = _step_work(subject, min(m, n))
    return n <= affordable_columns(m) and _FEWEST_STEPS * work <= _BUDGET


def least_peak(subject: Subject, bar: Any, budget: float = _BUDGET / 4) -> Array:
    """Return G for k = 1, where α is μ, the largest modulus of all."""
    if (key := ("peak", budget)) not in subject.found:
        subject.found[key] = _descend(subject, None, 1, budget, 0.0, bar)
    return subject.found[key]


def least_sum(subject: Subject, k: int, bar: Any, enough: float = 0.0) -> Array:
    """Return G for any k. The search stops early once α is below `enough`."""
    start = least_peak(subject, bar)
    if k > 1 and (key := ("sum", k, enough)) not in subject.found:
        subject.found[key] = _descend(subject, start, k, _BUDGET, enough, bar)
    return start if k == 1 else subject.found[key]


def _step_work(subject: Subject, rank: int) -> float:
    n = subject.n
    return n * n * (min(rank, n - rank) + _PASSES) * (3 if np.iscomplexobj(subject.A) else 1)


def _scaled_projector(Q: Array) -> Array:
    """Start from G = Q, with each column scaled to balance T's diagonal against the rest."""
    sizes = np.abs(Q.conj().T @ Q)
    own = sizes.diagonal().copy()
    np.fill_diagonal(sizes, 0)
    return Q / np.maximum(own + sizes.max(axis=0), 1e-6)


def _descend(
    subject: Subject, start: Array | None, k: int, budget: float, enough: float, bar: Any
) -> Array:
    assert subject.rows
    n, Q, work = subject.n, subject.rows.single, _step_work(subject, subject.rows.rank)
    steps = min(int(budget / work), _MOST_STEPS)
    window = int(np.clip(_WINDOW_WORK / work, 10, 50)) // _STRIDE
    G = _scaled_projector(Q) if start is None else start
    project, Z = _projection(Q), np.eye(n, dtype=Q.dtype) - Q.conj().T @ G
    # This weight of α against the distance moved was the best on Gaussian, binary and DeVore
    # matrices, to within a factor of 3 that costs little.
    weight = n * min(k, 6) / 32
    best, history, W = _alpha(Z, k), [], np.empty_like(Z)
    for step in range(1, steps + 1):
        if best < enough:
            break
        _reflect(Z, k, weight, W)
        project(W)
        if step % _STRIDE == 0:
            history.append(_alpha(W, k))
            if history[-1] < best:
                best, G = history[-1], Q - Q @ W
            bar.set_description_str(f"proof at k = {k}: alpha = {best:.4f}", refresh=False)
            if _stalled(history, window, (steps - step) / _STRIDE):
                break
            if _drifts(history):
                weight *= 4
        W *= _RELAXATION
        Z += W
        bar.update()
    return G


def _reflect(Z: Array, k: int, weight: float, W: Array) -> None:
    """With X the proximal point of Z, set W to 2X − Z, and take X's share of the step from Z."""
    floor, cut = _thresholds(Z, k, weight)
    for rows in _blocks(len(Z)):
        sizes = np.maximum(np.abs(Z[rows]), 1e-30)
        share = np.maximum(sizes - floor[rows, None], 0)
        np.minimum(share, cut[rows, None], out=share)
        share /= sizes
        np.multiply(Z[rows], 1 - 2 * share, out=W[rows])
        Z[rows] *= (1 - _RELAXATION) + _RELAXATION * share


def _drifts(history: list[float]) -> bool:
    """A fall at a constant pace means that the weight is all that holds α back."""
    gains = -np.diff(history[-4:])
    return len(gains) == 3 and bool(gains.min() > max(0.98 * gains.max(), 0))


def _stalled(history: list[float], window: int, left: float) -> bool:
    """α does not fall at every step, so compare the least values of the last two windows."""
    if len(history) < 2 * window:
        return False
    before, alpha = min(history[-2 * window : -window]), min(history[-window:])
    gain = abs(before - alpha)
    if alpha < 0.5:
        return gain < _SETTLED * min(alpha, 0.5 - alpha)
    # The gains shrink from one window to the next, so half of this pace is a generous forecast.
    return alpha - gain * left / window / 2 >= 0.5


def _projection(Q: Array) -> Callable[[Array], None]:
    """Return the projection, in place, through the thinner of the row space and the null space."""
    rank, n = Q.shape
    if 2 * rank <= n:
        adjoint = Q.conj().T

        def through_rows(W: Array) -> None:
            np.matmul(adjoint, Q @ W - Q, out=W)
            W.flat[:: n + 1] += 1

        return through_rows
    N = np.linalg.qr(Q.conj().T, mode="complete")[0][:, rank:].copy()

    def through_null_space(W: Array) -> None:
        W += N @ (N.conj().T - N.conj().T @ W)

    return through_null_space


def _thresholds(Z: Array, k: int, weight: float) -> tuple[Array, Array]:
    """Return the proximal step of weight·α: each row loses clip(|z| − floor, 0, cut).

    With S_r the sum of a row's r largest moduli, φ(t) = max_r S_r + (k − r)·t is convex. The floor
    and floor + cut are the two points at which it takes some level, and the row is left with the
    sum level − k·cut. At its least, φ is flat across the gap below the k-th entry, which serves
    every smaller cut. Newton's method finds the levels at which all rows that are cut have the same
    sum α, and the cuts add up to the weight. Beyond k, a sample of the ranks r is accurate enough.
    """
    n = len(Z)
    beyond = np.unique(np.geomspace(1, n - k, 48).round().astype(int))
    ranks = np.concatenate([np.arange(k + 1), k + beyond])
    sums = np.zeros((n, len(ranks)))
    for rows in _blocks(n):
        ordered = np.sort(np.abs(Z[rows]), axis=1)[:, ::-1]
        sums[rows, 1:] = np.add.reduceat(ordered, ranks[:-1], axis=1)
    sums = sums.cumsum(axis=1)
    top, every, alpha = sums[:, k], np.arange(n), np.inf
    level, following = top, sums[:, k + 1] - top
    gap = top - sums[:, k - 1] - following
    for _ in range(_NEWTON_STEPS):
        above = (level[:, None] - sums[:, :k]) / (k - ranks[:k])
        below = (sums[:, k + 1 :] - level[:, None]) / beyond
        i, j = above.argmin(axis=1), below.argmax(axis=1)
        floor = np.maximum(below[every, j], 0)
        cut, falling = above[every, i] - floor, (floor > 0) / beyond[j]
        slope = 1 / (k - i) + falling
        # Near this level, a row's cut is rate·(reach − α).
        rate = slope / np.maximum(k * slope - 1, 1e-4)
        reach = level - k * cut + cut / rate
        flat = alpha >= top - k * gap
        alpha = _common_sum(np.where(flat, 1 / k, rate), np.where(flat, top, reach), weight)
        change = (rate * (reach - alpha) - cut) / slope
        level = np.maximum(level + change, top)
    flat = alpha >= top - k * gap
    floor = np.where(flat, following, floor - change * falling)
    cut = np.where(flat, (top - alpha) / k, cut + change * slope)
    return np.maximum(floor, 0).astype(np.float32), np.maximum(cut, 0).astype(np.float32)


def _common_sum(rate: Array, reach: Array, weight: float) -> float:
    """Solve Σ rate·max(reach − α, 0) = weight."""
    order = np.argsort(-reach)
    return float((((rate * reach)[order].cumsum() - weight) / rate[order].cumsum()).max())


def _alpha(T: Array, k: int) -> float:
    return max(
        float(np.sort(np.abs(T[rows]), axis=1)[:, -k:].sum(axis=1).max())
        for rows in _blocks(len(T))
    )


def _blocks(n: int) -> Iterator[slice]:
    """A few rows at a time stay in the cache from one pass to the next."""
    step = max(_CACHED_ENTRIES // n, 1)
    return (slice(start, start + step) for start in range(0, n, step))
