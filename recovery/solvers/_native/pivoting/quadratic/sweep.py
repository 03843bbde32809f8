"""The kernel: it solves a batch on a working set, and pauses now and then."""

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
from recovery.solvers._native.pivoting.quadratic.columns import Columns, correlate, residual
from recovery.solvers._native.pivoting.quadratic.descent import (
    LEVER,
    PRODUCT,
    WEIGHT,
    enlist,
    join,
    price,
    settle,
)
from recovery.solvers._native.pivoting.quadratic.factor import SIGN, SPARE, U, X
from recovery.solvers._native.pivoting.quadratic.finish import EXACT, fit_exactly
from recovery.solvers._native.pivoting.quadratic.state import State, States

OPEN, ENDED, FAILED = 0, 1, -1
"""The outcomes of a problem. It stays open if it rests on the caller's floor."""

_FIRST_DEPTH, _DEEPER, _MOST_MENDS = 1e-7, 1e-2, 4
"""In a ball, the floor falls to this share of the largest correlation, and further if need be. A
correlation has 16 digits, so each step down costs the dual vector two of its nine."""
_INSET = 1e-13
"""The residual aims this share of ‖y‖₂ below eps, which covers any order of summation."""
_ROUNDS, _ROUNDS_OF_A_COLUMN = 100, 20
"""More rounds than these mean that rounding has stopped the descent."""


@part
def _meet(
    columns: Columns,
    places: Indices,
    weights: GivenVector,
    width: int,
    prices: Table,
    state: State,
    y: GivenVector,
    r: Vector,
) -> None:
    """Work out the products of y with the columns that are new to it."""
    square = residual(columns, places, r, state.k * 0, y, 1.0, r)
    if not state.known:
        state.distance, state.size, state.top = square, math.sqrt(square), 0.0
    for j in range(state.known, width):
        product, weight = correlate(columns, j, r), weights[places[j]]
        prices[PRODUCT, j], prices[WEIGHT, j], prices[LEVER, j] = product, weight, 1 / weight
        state.top = max(state.top, abs(product) / weight)
    state.known = width


@part
def _write(
    signal: Vector, places: Indices, width: int, support: Indices, x: Vector, k: int
) -> None:
    for j in range(width):
        signal[places[j]] = 0.0
    for i in range(k):
        signal[places[support[i]]] = x[i]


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
    states: States,
    signals: Table,
    duals: Table,
    steps: Indices,
    outcomes: Indices,
) -> bool:
    """Solve with a floor of at least `lowest`. Return True if that was a pause, not the end.

    The rows of `index` hold each column's place in A, and its start and end in `data`.
    """
    places, columns, state = index[0], (data, rows, index[1], index[2]), states[0]
    state.rows, state.side, state.effort = Y.shape[1], 0.0 if nonneg else -1.0, 0
    while state.problem < len(levels):
        problem = state.problem
        y, r, level = Y[problem % len(Y)], duals[problem], levels[problem]
        if state.known < width:
            _meet(columns, places, weights, width, prices, state, y, r)
        for i in range(state.pending):
            k = state.k
            support[k], face[X, k], face[SIGN, k] = support[i], face[X, i], face[SIGN, i]
            join(gram, prices, R, face, support, state, 0.0)

        eps = 0.0 if is_lasso or level <= EXACT * state.size else level
        inset = min(_INSET * state.size, 1e-4 * eps)
        own = level if is_lasso else _FIRST_DEPTH * state.top * _DEEPER ** float(state.mends)
        state.radius, state.lowest, state.pending = (eps - inset) ** 2, max(own, lowest), 0
        if not state.rounds:
            state.floor = math.inf

        is_done = is_stuck = False
        while not is_done:
            k, t = state.k, state.threshold
            price(gram, width, prices, face, support, k)
            enlist(gram, width, prices, R, face, support, state)
            moved = settle(R, face, support, state)
            # If all that joined left again at once, they had exceeded t only by rounding.
            is_still = state.k == k and not moved and abs(state.threshold - t) <= 1e-12 * t
            is_stuck = state.k == len(R) or state.rounds > _ROUNDS + _ROUNDS_OF_A_COLUMN * len(R)
            is_done = is_stuck or (is_still and not state.lowest < state.floor >= state.threshold)
            state.rounds += 1
            state.effort += 2 * (k + 8) * width
            steps[problem] += 1
            if state.effort > budget:
                break

        k, t, x, outcome = state.k, state.threshold, face[X], FAILED * is_stuck
        is_final = is_done and not is_stuck and (t > lowest or own >= lowest)
        is_exact = is_final and not (is_lasso or eps)
        if is_exact and fit_exactly(columns, gram, R, face, support, state, y, r):
            x, outcome = face[SPARE], ENDED
        else:
            square = residual(columns, support, x, k, y, 1.0, r)
            for i in range(len(r)):
                r[i] *= 1 / t
            if is_final and (is_lasso or abs(math.sqrt(square) - eps + inset) <= 0.9 * inset):
                outcome = ENDED
            elif is_final and state.mends < _MOST_MENDS:
                # From the Gram matrix, a small distance is the difference of two large numbers.
                state.distance, is_done = square - t * t * dot(face[U], face[U], k), False
                state.mends += 1
            elif is_final:
                outcome = ENDED if square <= eps * eps else FAILED
        _write(signals[problem], places, width, support, x, k)
        outcomes[problem] = outcome

        state.effort += 3 * k * len(r)
        if is_done:
            state.problem, state.rounds, state.mends = problem + 1, 0, 0
            if len(Y) > 1:
                state.k, state.known, state.threshold = 0, 0, 0.0
        if state.effort > budget and state.problem < len(levels):
            return True
    state.problem = 0
    return False
