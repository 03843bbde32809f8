"""Run the first-order steps until the support has nearly settled."""

import math

import numpy as np

from recovery._arrays import tally
from recovery._arrays.types import Array
from recovery._problem.statement import Start
from recovery.solvers._native.pivoting.simplex import shrinkage
from recovery.solvers._native.pivoting.simplex.shrinkage import (
    CHANGES,
    CURVATURE,
    CUT,
    DUAL,
    DUAL_STEP,
    RELAXED,
    RESIDUAL,
    SCORE,
    X,
)
from recovery.solvers._native.pivoting.simplex.units import Columns, Goal, Guess, aligned

_FIRST_ROUNDS, _SHORT, _LONG = 6, 6, 16
"""The steps in a round. While the support forms, all columns need a look more often."""
_MOST_ROUNDS = 40
_STIFF_ROUNDS, _STIFF_STEPS = 120, 12
"""Columns that share a direction get so many rounds, or so many steps for each entry of x."""
_FAR = 1.5
"""With a residual of so many times eps, the entries that fit the noise have yet to come."""
_BY_SIZES, _BY_MOVES, _ROUNDS_BY_SIZES = 0.6, 1.3, 4
"""The factors in the two rules for the dual step, which took the fewest pivots on varied
matrices, and for how many rounds the first one holds."""
_LEAST_RESIDUAL, _MOST_RESIDUAL = 0.01, 0.5
"""In that one ‖r‖₂ is held between these shares of ‖Ax‖₂, for exact fits and for huge spikes."""
_ASTRAY = 1.25
"""A score above this shows that x lags behind λ, as it does on coherent columns."""
_SUPPORT_SETTLED, _MU_SETTLED = 0.08, 0.015
"""By what shares the support and μ may change in the last round."""


class Sketch:
    """The iterates, from zero or from a start."""

    def __init__(self, columns: Columns, goal: Goal, start: Start | None, is_blurred: bool) -> None:
        m, n = columns.A.shape
        self._columns, self._goal, self._rounds, self.steps = columns, goal, 0, 0
        self._signal, self._rows = np.zeros((3, n)), np.zeros((3, m))
        self._pair, self._state = aligned(2, m, np.float32), np.array([0.0, 2.0, 0.0, 0.0])
        self._rows[RESIDUAL], self._mu, self._peak = goal.y, 0.0, 0.0
        self._is_blurred = is_blurred
        self._fewest_rounds = 2 if start else _FIRST_ROUNDS + 1
        if start:
            tally.add()
            self._signal[X] = self._signal[RELAXED] = start.x
            self._rows[RESIDUAL] -= columns.A @ (start.x * columns.scales)
        if start and start.dual is not None and start.dual.any():
            dual = start.dual
        else:
            dual = np.sign(goal.y) if columns.is_sum else goal.y
        self._rows[DUAL] = dual / (np.abs(columns.scores(dual)).max() or 1.0)
        self._state[DUAL_STEP] = self._step_by_sizes()

    @property
    def support(self) -> int:
        """How many entries x has."""
        return int(np.count_nonzero(self._signal[X]))

    @property
    def overshoot(self) -> float:
        """The residual as a multiple of eps; 1 for a lasso."""
        y, level, is_lasso = self._goal
        return 1.0 if is_lasso else self._columns.norm(y - self._pair[1]) / level

    @property
    def has_ties(self) -> bool:
        """Whether far more rows fit exactly than x has entries, as when all noise is spikes."""
        exact = self._columns.exact_rows(self._rows[DUAL], self._mu)
        return exact > max(2 * self.support + 32, len(self._goal.y) / 4)

    def advance(self) -> bool:
        """Take a round of steps, and say whether more are worth their cost."""
        columns, (y, level, is_lasso), state = self._columns, self._goal, self._state
        x, dual, mu = self._signal[X].copy(), self._rows[DUAL].copy(), self._mu
        count = _SHORT if self._rounds < _FIRST_ROUNDS else _LONG
        shrinkage.iterate(
            columns.singles, columns.costs, y, level, is_lasso, columns.is_sum, columns.nonneg,
            self._signal, self._rows, self._pair, state, count,
        )  # fmt: skip
        tally.add()
        self._rounds, self.steps = self._rounds + 1, self.steps + count
        self._mu = level if is_lasso else self._price()
        top = max(float(self._signal[SCORE].max()), 1.0)
        self._balance(self._signal[X] - x, self._rows[DUAL] - dual, top)
        return self._rounds < self._fewest_rounds or self._is_moving(top, mu)

    def _is_moving(self, top: float, last_mu: float) -> bool:
        support = self.support
        # Stiff steps are so short that small changes prove nothing.
        if self._columns.is_stiff and self.steps < _STIFF_STEPS * support:
            return self._rounds < _STIFF_ROUNDS
        if self._rounds >= _MOST_ROUNDS:
            return False
        # A step costs about as much as a pivot, and there will be one of those for each entry.
        if self.steps < support or top > _ASTRAY or self.overshoot > _FAR:
            return True
        if self._is_blurred and self.has_ties:
            return True
        has_new_support = self._state[CHANGES] > _SUPPORT_SETTLED * support
        return has_new_support or abs(self._mu - last_mu) > _MU_SETTLED * last_mu

    def guess(self) -> Guess:
        """Return the current point. Its residual has a share of λ, which ranks the rows better."""
        dual, sigma = self._rows[DUAL], float(self._state[DUAL_STEP])
        residual = self._goal.y - self._pair[1] + dual / sigma
        return Guess(self._signal[X], residual, dual, self._signal[SCORE], self._mu, self._peak)

    def _price(self) -> float:
        columns = self._columns
        return float(self._state[CUT]) if columns.is_sum else columns.dual_norm(self._rows[DUAL])

    def _balance(self, x_move: Array, dual_move: Array, top: float) -> None:
        """Move the dual step halfway to its rule, on a logarithmic scale.

        The second rule weighs how far x and λ have moved (Applegate and others, 2021).
        """
        state = self._state
        self._peak = float(state[CUT] / state[DUAL_STEP])
        ratio = float(dual_move @ dual_move / (x_move @ x_move) / state[CURVATURE])
        step = _BY_MOVES * math.sqrt(ratio)
        if self._rounds < _ROUNDS_BY_SIZES or self._columns.is_stiff or not 0 < step < math.inf:
            step = self._step_by_sizes()
        elif top > _ASTRAY:
            step = min(step, self._step_by_sizes())
        state[DUAL_STEP] = math.sqrt(state[DUAL_STEP] * step) / top
        state[CURVATURE] = max(0.9 * state[CURVATURE], 1.0)

    def _step_by_sizes(self) -> float:
        """Return a share of ‖λ‖₂/‖r‖₂."""
        dual, residual = self._rows[DUAL], self._rows[RESIDUAL]
        image = self._goal.y - residual
        size, fit = math.sqrt(residual @ residual), math.sqrt(image @ image)
        if fit > 1e-6 * size:
            size = min(max(size, _LEAST_RESIDUAL * fit), _MOST_RESIDUAL * fit)
        return _BY_SIZES * max(math.sqrt(dual @ dual), 1.0) / size
