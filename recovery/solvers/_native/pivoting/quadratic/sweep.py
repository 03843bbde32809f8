"""The kernel: it solves a batch on a working set, and measures each answer with the columns."""

import math

from recovery._arrays.kernels import (
    GivenIndices,
    GivenTable,
    GivenVector,
    IndexTable,
    Indices,
    Table,
    Vector,
    dot,
    kernel,
    part,
)
from recovery.solvers._native.pivoting.quadratic.columns import Columns, correlate, subtract
from recovery.solvers._native.pivoting.quadratic.descent import (
    DISTANCE,
    EFFORT,
    FLOOR,
    LEVER,
    LOWEST,
    PRODUCT,
    RADIUS,
    ROWS,
    SIDE,
    SIZE,
    THRESHOLD,
    WEIGHT,
    join,
    take_round,
)
from recovery.solvers._native.pivoting.quadratic.factor import (
    SIGN,
    SPARE,
    WORK,
    U,
    X,
    Z,
    solve_lower,
    solve_upper,
)

COUNT, PENDING, KNOWN, PROBLEM, ROUNDS, MENDS, DEPTH = range(EFFORT + 1, EFFORT + 8)
STATE_SIZE = DEPTH + 1
"""More state: the support's size; how many columns of a start wait to join it; how many of Aᵀy are
known; the problem in hand, its rounds and its corrections; and the floor that stands for t = 0."""

OPEN, ENDED, FAILED = 0, 1, -1
"""The outcomes of a problem. It stays open if it rests on the caller's floor."""

_FIRST_DEPTH, _DEEPER, _MOST_MENDS = 1e-7, 1e-2, 4
"""At eps = 0 the floor falls to this share of the largest correlation, and then further if need be.
A correlation has 16 digits, so each step down costs the dual vector two of its nine."""
_EXACT = 1e-9
"""An eps below this share of ‖y‖₂ is met by fitting exactly."""
_INSET = 1e-13
"""The residual aims this share of ‖y‖₂ below eps, which covers any order of summation."""
_NEGLIGIBLE = 1e-12
"""In an exact fit, a term of Ax below this share of ‖y‖₂ is only rounding."""


@part
def _residual(
    columns: Columns, support: Indices, x: Vector, k: int, y: GivenVector, r: Vector
) -> float:
    """Put y − A_S·x in r, and return its squared length."""
    for i in range(len(y)):
        r[i] = y[i]
    subtract(columns, support, x, k, r)
    return dot(r, r, len(r))


@part
def _fit_exactly(
    columns: Columns,
    gram: Table,
    R: Table,
    face: Table,
    support: Indices,
    k: int,
    y: GivenVector,
    r: Vector,
    size: float,
) -> bool:
    """Put the limit t → 0 of x in the spare row. If it fits, put the limit of λ in r."""
    fit, change = face[SPARE], face[WORK]
    for i in range(k):
        fit[i] = face[Z, i]
    solve_upper(R, fit, k)
    square = 0.0
    for refinement in range(2):
        square = _residual(columns, support, fit, k, y, r)
        for i in range(k):
            change[i] = correlate(columns, support[i], r)
        solve_lower(R, change, k)
        solve_upper(R, change, k)
        for i in range(k):
            # Entries of size O(t) vanish, but their signs still shape λ.
            value, j = fit[i] + change[i], support[i]
            term = value * math.copysign(math.sqrt(gram[j, j]), face[SIGN, i])
            fit[i] = value if term > _NEGLIGIBLE * size and (fit[i] or not refinement) else 0.0
    if not square <= (_EXACT * size) ** 2:
        return False
    for i in range(k):
        change[i] = -face[U, i]
    solve_upper(R, change, k)
    for i in range(len(r)):
        r[i] = 0.0
    subtract(columns, support, change, k, r)
    return True


@kernel
def sweep(
    budget: float,
    data: GivenVector,
    rows: GivenIndices,
    index: IndexTable,
    gram: Table,
    width: int,
    weights: GivenVector,
    nonneg: bool,
    Y: GivenTable,
    levels: GivenVector,
    is_lasso: bool,
    lowest: float,
    prices: Table,
    R: Table,
    face: Table,
    support: Indices,
    state: Vector,
    signals: Table,
    duals: Table,
    steps: Indices,
    outcomes: Indices,
) -> bool:
    """Solve with a floor of at least `lowest`. Return True if that was a pause, not the end.

    The rows of `index` hold each column's place in A, and its start and end in `data`.
    """
    places, columns = index[0], (data, rows, index[1], index[2])
    state[ROWS], state[SIDE], state[EFFORT] = Y.shape[1], 0.0 if nonneg else -1.0, 0.0
    while state[PROBLEM] < len(levels):
        problem, k = int(state[PROBLEM]), int(state[COUNT])
        y, r = Y[problem % len(Y)], duals[problem]
        if not state[KNOWN]:
            state[DISTANCE] = _residual(columns, support, face[X], 0 * k, y, r)
            state[SIZE], state[DEPTH] = math.sqrt(state[DISTANCE]), 0.0
        elif state[KNOWN] < width:
            _residual(columns, support, face[X], 0 * k, y, r)
        for j in range(int(state[KNOWN]), width):
            prices[PRODUCT, j] = correlate(columns, j, r)
            prices[WEIGHT, j], prices[LEVER, j] = weights[places[j]], 1 / weights[places[j]]
            state[DEPTH] = max(
                state[DEPTH], _FIRST_DEPTH * abs(prices[PRODUCT, j]) * prices[LEVER, j]
            )
        state[KNOWN], size = width, state[SIZE]
        for i in range(int(state[PENDING])):
            support[k], face[X, k], face[SIGN, k] = support[i], face[X, i], face[SIGN, i]
            k += join(gram, prices, R, face, support, state, k, 0.0 * size)
        state[PENDING] = 0

        eps = 0.0 if is_lasso or levels[problem] <= _EXACT * size else levels[problem]
        inset = min(_INSET * size, 1e-4 * eps)
        own = levels[problem] if is_lasso else state[DEPTH] * _DEEPER ** state[MENDS]
        state[RADIUS], state[LOWEST] = (eps - inset) ** 2, max(own, lowest)
        if not state[ROUNDS]:
            state[FLOOR] = math.inf
        is_optimal = is_stuck = False
        while not (is_optimal or is_stuck):
            k, is_optimal = take_round(gram, width, prices, R, face, support, state, k)
            state[ROUNDS] += 1
            steps[problem] += 1
            is_stuck = k == len(R) or state[ROUNDS] > 100 + 20 * len(R)
            if state[EFFORT] > budget:
                break

        t, x, outcome = state[THRESHOLD], face[X], FAILED if is_stuck else OPEN
        is_final = is_optimal and not is_stuck and (t > lowest or own >= lowest)
        if (
            is_final
            and not (is_lasso or eps)
            and _fit_exactly(columns, gram, R, face, support, k, y, r, size)
        ):
            x, outcome = face[SPARE], ENDED
        else:
            square = _residual(columns, support, x, k, y, r)
            for i in range(len(r)):
                r[i] *= 1 / t
            if is_final and (is_lasso or abs(math.sqrt(square) - eps + inset) <= 0.9 * inset):
                outcome = ENDED
            elif is_final and state[MENDS] < _MOST_MENDS:
                # From the Gram matrix, a small distance is the difference of two large numbers.
                state[DISTANCE] = square - t * t * dot(face[U], face[U], k)
                state[MENDS] += 1
                is_optimal = False
            elif is_final:
                outcome = ENDED if square <= eps * eps else FAILED
        state[EFFORT] += 3 * k * len(r)
        state[COUNT], outcomes[problem] = k, outcome
        for j in range(width):
            signals[problem, places[j]] = 0.0
        for i in range(k):
            signals[problem, places[support[i]]] = x[i]

        if is_optimal or is_stuck:
            state[PROBLEM] += 1
            state[ROUNDS] = state[MENDS] = 0
            if len(Y) > 1:
                state[COUNT] = state[KNOWN] = state[THRESHOLD] = 0
        if state[EFFORT] > budget:
            return state[PROBLEM] < len(levels)
    return False
