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
from recovery.solvers._native.pivoting.quadratic.state import State

PRODUCT, WEIGHT, LEVER, CORRELATION, OPEN = range(5)
PRICE_ROWS = 5
"""For each column of the working set: Aᵀy, w, 1/w, Aᵀr, and 1/w again, or 0 if it cannot join."""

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
def threshold(face: Table, state: State) -> float:
    """Return the t of the minimiser on the support."""
    room = state.radius - max(state.distance, 0.0)
    if room <= 0 or state.k == 0:
        return state.floor
    return max(state.floor, math.sqrt(room / dot(face[U], face[U], state.k)))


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
    gram: Table, prices: Table, R: Table, face: Table, support: Indices, state: State, t: float
) -> bool:
    """Factor in the next column of `support`, if it exceeds t at the minimiser, or if t is 0.

    Return whether it joined though it lies in the span of the others.
    """
    k, column = state.k, face[WORK]
    j, sign = support[k], face[SIGN, k]
    square = gram[j, j]
    for i in range(k):
        column[i] = gram[j, support[i]]
    solve_lower(R, column, k)
    state.effort += k * k // 2
    pivot, drift = square - dot(column, column, k), dot(column, face[U], k)
    misfit = prices[PRODUCT, j] - dot(column, face[Z], k)
    noise, dependent = _NOISE * math.sqrt(square) * state.size, False
    if pivot <= _DEPENDENT * square or k >= state.rows:
        pivot, misfit, noise, dependent = _DEPENDENT * square, 0.0, 0.0, True
    excess = ((misfit + t * drift) / sign - _TIE * t) * abs(sign) - noise
    if not (excess > 0 if t else not dependent):
        return False
    column[k] = length = math.sqrt(pivot)
    for i in range(k + 1):
        R[i, k] = column[i]
    face[Z, k], face[U, k] = misfit / length, (sign - drift) / length
    state.distance -= misfit * misfit / pivot
    state.k += 1
    return dependent


@part
def settle(R: Table, face: Table, support: Indices, state: State) -> bool:
    """Move x to the minimiser, and drop what reaches 0. Say whether it moved before a drop."""
    x, target, signs, moved = face[X], face[WORK], face[SIGN], False
    while True:
        t, k = threshold(face, state), state.k
        for i in range(k):
            target[i] = face[Z, i] - t * face[U, i]
        solve_upper(R, target, k)
        state.effort += k * k
        share, place = 1.0, k
        for i in range(k):
            if target[i] * signs[i] < 0:
                reach = max(x[i] / (x[i] - target[i]), 0.0)
                if reach <= share:
                    share, place = reach, i
        for i in range(k):
            x[i] = (1 - share) * x[i] + share * target[i] if place < k else target[i]
        if place == k:
            state.threshold = t
            return moved
        moved |= share > 0
        state.distance += drop(R, face, support, k, place)
        state.k -= 1


@part
def enlist(
    gram: Table, width: int, prices: Table, R: Table, face: Table, support: Indices, state: State
) -> None:
    """Lower the floor, and let some of the columns that exceed t join, with x_j = 0."""
    c, old = prices[CORRELATION], state.k
    j, step, t = 0, 0.0, 0.0
    for attempt in range(_TRIES + old // 4):
        # One step of coordinate descent predicts how the last column changes the others.
        j = strongest(prices, width, gram[j], step, t, state.side)
        strength, k = abs(c[j]) * prices[LEVER, j] * (j >= 0), state.k
        if not attempt:
            state.floor = max(state.lowest, min(state.floor, _FALL * strength))
            t = threshold(face, state)
        if k == len(R) or not strength > t:
            break
        support[k], face[X, k], prices[OPEN, j] = j, 0.0, 0.0
        face[SIGN, k] = math.copysign(prices[WEIGHT, j], c[j])
        if join(gram, prices, R, face, support, state, t):
            break
        t = threshold(face, state)
        step = (c[j] - t * face[SIGN, k]) / gram[j, j] * (state.k - k)
    if state.k == old and t == state.floor:
        state.floor = max(state.lowest, _PLUNGE * t)
