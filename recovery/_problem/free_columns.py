"""The dual constraint of a column that costs nothing, which is (Aᴴλ)_j = 0.

Projecting λ meets it only to rounding, and a huge x could exploit what is left. That rest is no
longer than ‖Mᴴλ‖₂/σ, where M holds those columns at length 1 and σ is its least singular value that
is not zero. So an exactly orthogonal vector lies that near to λ, and its bound is taken.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.operators import OutOfTime
from recovery._arrays.timings import GRACE
from recovery._arrays.types import Array
from recovery._problem.infeasibility import ORTHOGONAL
from recovery._problem.least_singular import by_probing, least_singular_value
from recovery._problem.least_squares import UnitColumns
from recovery._problem.rounding import U, correlation_rounding
from recovery._problem.statement import Problem, Setup

_MOST_FETCHED, _MOST_ENTRIES = 64, 2**22
"""So many columns of an operator are cheaper to write out than to fit by iterating."""
_SECONDS = 10.0
"""A bound on σ that would take longer by factorising comes from a probe."""
_UNDERFLOWING = 1e-280
"""The rounding in so small a product could itself be rounded to 0, and pass for exact."""
_MOST_ROUNDS = 20


class Cleared(NamedTuple):
    """A λ within `distance` of one that meets every free column's constraint exactly."""

    dual: Array
    correlation: Array
    held: Array
    """The columns to which that vector is orthogonal."""
    distance: float
    loss: float
    """The most by which Re⟨y, λ⟩ exceeds that vector's."""


def cleared(problem: Problem, dual: Array) -> Cleared | None:
    """Project λ. Return None if the rank of the free columns is in doubt.

    Raise `OutOfTime` if that would take too long, and `FloatingPointError` if λ is too short.
    """
    setup = problem.setup
    state = Cleared(dual, setup.correlate(dual), np.zeros(0, int), 0.0, 0.0)
    if not len(free := setup.objective.free):
        return state
    norms = setup.column_norms[free]
    if lp_norm(dual, 2) * norms[norms > 0].min(initial=np.inf) < _UNDERFLOWING:
        raise FloatingPointError
    if not setup.domain.is_cone:
        # Between far walls, even the rounding in a column's product would cost the bound dearly.
        level = ORTHOGONAL * lp_norm(dual, 2) * norms
        idle = np.abs(state.correlation.real[free]) < level
        if idle.any() and (finer := _holding(problem, state, idle)):
            return finer
    return _holding(problem, state, np.zeros(len(free), bool))


def _holding(problem: Problem, state: Cleared, wanted: Array) -> Cleared | None:
    """A column with one open side needs only a sign, and is held only while that is in doubt."""
    setup, domain, free = problem.setup, problem.setup.domain, problem.setup.objective.free
    dual = state.dual
    for _ in range(_MOST_ROUNDS):
        room = correlation_rounding(setup, state.dual) + state.distance * setup.column_norms
        c = state.correlation
        wanted = wanted | ((domain.pressure(c + room) + domain.pressure(c - room))[free] > 0)
        if np.count_nonzero(wanted) == len(state.held):
            return state
        if not (span := _span_of(problem, free[wanted])).sigma:
            return None
        state = span.clear(problem, dual)
    return None


def _span_of(problem: Problem, columns: Array) -> "_Span":
    """Keep the last one, as most bounds hold the same columns."""
    setup = problem.setup
    span = setup.memo.get("free")
    if not (span and span.remaining == problem.remaining and np.array_equal(span.indices, columns)):
        span = setup.memo["free"] = _Span(setup, columns, problem.remaining)
    return span


class _Span:
    """Some columns of A, to which λ is to be orthogonal."""

    def __init__(self, setup: Setup, columns: Array, remaining: Callable[[], float]) -> None:
        self.indices, self.remaining, A = columns, remaining, setup.A
        is_few = len(columns) <= min(_MOST_FETCHED, _MOST_ENTRIES // A.shape[0])
        if setup.is_operator and is_few:
            A, columns = np.column_stack([A.column(j) for j in columns]), np.arange(len(columns))
        # A copy, or the setup's memo would keep A alive in a cycle.
        self._setup = replace(setup, A=A)
        self._columns = UnitColumns(self._setup, columns, True, lambda: not remaining())
        self._fit: tuple[Array, float, float] | None = None

    @cached_property
    def sigma(self) -> float:
        if self._setup.is_operator:
            return by_probing(self._columns)
        seconds = min(_SECONDS, self.remaining() + GRACE)
        sigma = least_singular_value(self._columns, seconds, not self._setup.is_large)
        if not (sigma or self.remaining()):
            raise OutOfTime
        return sigma

    def clear(self, problem: Problem, dual: Array) -> Cleared:
        columns, rounding = self._columns, 4 * U * math.sqrt(len(dual)) ** self._setup.is_operator
        if len(columns.columns):
            # Once removes the part in the span, twice the rounding of that subtraction.
            for _ in range(2):
                dual = dual - columns.with_correlation(columns.correlate(dual))
        leak = lp_norm(np.abs(columns.correlate(dual)) + rounding * lp_norm(dual, 2), 2)
        # With y = Mz + r, the part of λ in the span has a product with y of at most this.
        size, rest = self._split(problem.y)
        loss = leak * size + leak / self.sigma * rest
        return Cleared(dual, problem.setup.correlate(dual), self.indices, leak / self.sigma, loss)

    def _split(self, y: Array) -> tuple[float, float]:
        """Return ‖z‖₂ and ‖r‖₂ for the least-squares fit."""
        if (fit := self._fit) is None or fit[0] is not y:
            columns, x = self._columns, self._setup.zero_signal()
            x = columns.refit(x, y, y) if len(columns.columns) else x
            z = x[columns.columns] * columns.lengths
            size = lp_norm(z, 2)
            fit = self._fit = y, size, lp_norm(y - columns.apply(z), 2) + 4 * U * size
        return fit[1:]
