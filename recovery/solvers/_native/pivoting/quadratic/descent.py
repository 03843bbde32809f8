"""An active-set descent on a Gram matrix, for the ball and for the lasso.

For a floor f > 0, it minimises the convex function

    Σ w_j·|x_j| + max(‖Ax − y‖₂² − eps², 0)/(2f).

That is the lasso with penalty f if eps = 0, and the problem in the ball once f is small. On a
support with fixed signs, the minimiser has the threshold t = max(f, the t that makes the residual
eps). Columns with |Aᵀr| > t·w join the support, x moves towards that minimiser, and an entry that
reaches 0 on the way leaves. Each round lowers the function, so ties and duplicates cannot make it
cycle. The floor falls with the correlations, which keeps x near the path of solutions.
"""

import math

import numpy as np

from recovery._arrays.kernels import Indices, Table, Vector, dot, part
from recovery.solvers._native.pivoting.quadratic.factor import (
    SIGN,
    WORK,
    U,
    X,
    Z,
    drop,
    solve_lower,
    solve_upper,
)

PRODUCT, WEIGHT, LEVER, CORRELATION, OPEN = range(5)
PRICE_ROWS = 5
"""For each column of the working set: Aᵀy, w, 1/w, Aᵀr, and 1/w again, or 0 if it cannot join."""

DISTANCE, RADIUS, FLOOR, LOWEST, THRESHOLD, SIZE, ROWS, SIDE, EFFORT = range(9)
"""The state: the squares of the distance and of eps; the floor and its least value; the t at which
x is the minimiser, or 0; ‖y‖₂; m; −1, or 0 if x ≥ 0; and the operations since the last pause."""

_FALL = 0.6
"""The floor's share of the largest correlation. Less takes fewer rounds but more wrong columns."""
_PLUNGE = 0.03
"""The floor falls by this factor where no column would join."""
_DEPENDENT = 1e-14
"""A column in the support's span gets this share of its squared length as its pivot. The step that
follows runs along their null vector, and so exchanges it for another column."""
_NOISE, _TIE = 1e-15, 1 + 1e-11
"""To join, a column must exceed t·w by the rounding in its correlation, and in t."""
_TRIES = 6
"""A round tries so many columns, and one more for each four in the support."""
_PLACES = 2**20 - 1
"""The last bits of a number can carry a column's index through a vectorised maximum."""


@part
def threshold(face: Table, state: Vector, k: int) -> float:
    """Return the t of the minimiser on the support."""
    room = state[RADIUS] - max(state[DISTANCE], 0.0)
    if room <= 0 or k == 0:
        return state[FLOOR]
    return max(state[FLOOR], math.sqrt(room / dot(face[U], face[U], k)))


@part
def price(gram: Table, width: int, prices: Table, face: Table, support: Indices, k: int) -> None:
    """Work out Aᵀr, and open every column outside the support."""
    c, x, products, levers, opened = (
        prices[CORRELATION],
        face[X],
        prices[PRODUCT],
        prices[LEVER],
        prices[OPEN],
    )
    for j in range(width):
        c[j], opened[j] = products[j], levers[j]
    for i in range(0, k, 4):  # Four rows to a pass; past the end, the last has no weight.
        second, third, fourth = min(i + 1, k - 1), min(i + 2, k - 1), min(i + 3, k - 1)
        g0, g1 = gram[support[i]], gram[support[second]]
        g2, g3 = gram[support[third]], gram[support[fourth]]
        x0, x1 = x[i], x[second] * (i + 1 < k)
        x2, x3 = x[third] * (i + 2 < k), x[fourth] * (i + 3 < k)
        for j in range(width):
            c[j] -= x0 * g0[j] + x1 * g1[j] + x2 * g2[j] + x3 * g3[j]
    for i in range(k):
        opened[support[i]] = 0.0


@part
def strongest(prices: Table, width: int, row: Vector, step: float, t: float, side: float) -> int:
    """Take step·row from Aᵀr. Return the open column that then exceeds t by most, or −1."""
    c, opened = prices[CORRELATION], prices[OPEN]
    best = np.int64(0)
    for j in range(width):
        value = c[j] - step * row[j]
        c[j] = value
        excess = np.float64((value if value > 0 else side * value) * opened[j] - t)
        best = max(best, excess.view(np.int64) & ~_PLACES | j)
    return int(best & _PLACES) if best > _PLACES else -1


@part
def join(
    gram: Table,
    prices: Table,
    R: Table,
    face: Table,
    support: Indices,
    state: Vector,
    k: int,
    t: float,
) -> int:
    """Factor in the column at place k, if it exceeds t at the support's minimiser, or t is 0.

    Return 1 if it joined, 2 if it did so though it lies in the support's span, and otherwise 0.
    """
    j, sign, column = support[k], face[SIGN, k], face[WORK]
    for i in range(k):
        column[i] = gram[j, support[i]]
    solve_lower(R, column, k)
    state[EFFORT] += k * k / 2
    pivot, least = gram[j, j] - dot(column, column, k), _DEPENDENT * gram[j, j]
    dependent = pivot <= least or k >= state[ROWS]
    misfit = 0.0 if dependent else prices[PRODUCT, j] - dot(column, face[Z], k)
    drift = dot(column, face[U], k)
    noise = 0.0 if dependent else _NOISE * math.sqrt(gram[j, j]) * state[SIZE]
    excess = (misfit + t * drift) * math.copysign(1.0, sign) - _TIE * t * abs(sign) - noise
    if not (excess > 0 if t else not dependent):
        return 0
    R[k, k] = math.sqrt(least if dependent else pivot)
    for i in range(k):
        R[i, k] = column[i]
    face[Z, k], face[U, k] = misfit / R[k, k], (sign - drift) / R[k, k]
    state[DISTANCE] -= face[Z, k] * face[Z, k]
    return 1 + dependent


@part
def settle(R: Table, face: Table, support: Indices, state: Vector, k: int) -> tuple[int, bool]:
    """Move x to the minimiser. Return the size of the support, and whether an old entry left."""
    x, target, moved = face[X], face[WORK], False
    while True:
        t = state[THRESHOLD] = threshold(face, state, k)
        for i in range(k):
            target[i] = face[Z, i] - t * face[U, i]
        solve_upper(R, target, k)
        state[EFFORT] += k * k
        share, place = 1.0, -1
        for i in range(k):
            if target[i] * face[SIGN, i] < 0:
                reach = max(x[i] / (x[i] - target[i]), 0.0)
                if reach <= share:
                    share, place = reach, i
        for i in range(k):
            x[i] = target[i] if place < 0 else x[i] + share * (target[i] - x[i])
        if place < 0:
            return k, moved
        moved |= share > 0
        state[DISTANCE] += drop(R, face, support, k, place)
        k -= 1


@part
def take_round(
    gram: Table,
    width: int,
    prices: Table,
    R: Table,
    face: Table,
    support: Indices,
    state: Vector,
    k: int,
) -> tuple[int, bool]:
    """Let some columns join, and settle. Return the support's size, and whether x is optimal."""
    price(gram, width, prices, face, support, k)
    before, old, c, side = state[THRESHOLD], k, prices[CORRELATION], state[SIDE]
    j, step, t = 0, 0.0, 0.0
    for attempt in range(_TRIES + k // 4):
        # One step of coordinate descent predicts how the last column changes the others.
        j = strongest(prices, width, gram[j], step, t, side)
        state[EFFORT] += 4 * width
        if not attempt:
            top = abs(c[j]) * prices[LEVER, j] if j >= 0 else 0.0
            state[FLOOR] = max(state[LOWEST], min(state[FLOOR], _FALL * top))
            t = threshold(face, state, k)
        if j < 0 or k == len(R) or abs(c[j]) * prices[LEVER, j] <= t:
            break
        support[k], face[X, k], prices[OPEN, j] = j, 0.0, 0.0
        face[SIGN, k] = math.copysign(prices[WEIGHT, j], c[j])
        outcome = join(gram, prices, R, face, support, state, k, t)
        k += outcome > 0
        if outcome == 2:
            break
        t = threshold(face, state, k)
        step = (c[j] - t * face[SIGN, k - 1]) / gram[j, j] if outcome else 0.0
    state[EFFORT] += old * width
    joined, moved = k > old, False
    if not joined and t == state[FLOOR]:
        state[FLOOR] = max(state[LOWEST], _PLUNGE * t)
    if joined or threshold(face, state, k) != before:
        k, moved = settle(R, face, support, state, k)
    # If all that joined left again at once, they had exceeded t only by rounding.
    is_still = k == old and not moved and abs(state[THRESHOLD] - before) <= 1e-12 * before
    return k, is_still and (state[FLOOR] == state[LOWEST] or state[THRESHOLD] > state[FLOOR])
