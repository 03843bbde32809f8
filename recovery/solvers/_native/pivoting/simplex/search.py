"""One right-hand side: sketch it, pivot on a working set, and widen that until the gap closes."""

import math
from contextlib import suppress

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Start
from recovery.solvers._native.batch import Batch, Watch
from recovery.solvers._native.pivoting.simplex import effort
from recovery.solvers._native.pivoting.simplex.program import Program
from recovery.solvers._native.pivoting.simplex.rows import PeakRows, SumRows, best, jitter_of
from recovery.solvers._native.pivoting.simplex.sketch import Sketch
from recovery.solvers._native.pivoting.simplex.tableau import FAILED, PAUSED, SOLVED
from recovery.solvers._native.pivoting.simplex.units import Columns, Goal, Guess

_INSIDE = 1e-13
"""How far inside eps to aim, as a share of ‖y‖_p."""
_LEAST_BLUR, _BLUR = 1e-13, 1e-9
"""Ties are broken by moving y: by the first share of its norm, or the second of eps if more."""
_COARSE_BLUR = 3e-4
"""Where ties are many they are first broken by this share of ‖Ax‖₁."""
_NEAR = 0.8
"""On a path, a level below this share of the last is reached sooner from a new sketch."""
_RISE = 1.5
"""μ may grow by this factor before the columns outside the working set get a look."""
_MOST_ROUNDS = 40
_SHOWN_STEPS = 4
_NONE = np.zeros(0, int)


class Search:
    """Keeps its tableau from one level to the next."""

    def __init__(
        self, columns: Columns, y: Array, batch: Batch, start: Start | None, watch: Watch
    ) -> None:
        self._columns, self._watch, self._start = columns, watch, start
        self._unit = columns.norm(y) or 1.0
        self._y, self._is_lasso, self._tol = y / self._unit, batch.is_lasso, batch.tol
        self._program: Program | None = None
        self._coarse_blur = 0.0
        self._level, self._steps_left, self.steps = math.inf, 0, 0
        m, n = columns.A.shape
        self._is_tiny, self._is_path = effort.is_tiny(m, n), len(batch.levels) > len(batch.Y)
        self._guess = Guess(np.zeros(n), self._y, np.zeros(m), np.zeros(n), 0.5 / m**0.5, 1.0)

    def reach(self, level: float) -> bool:
        """Solve for an eps or a penalty in the user's units, and say whether that worked."""
        self._steps_left, self.steps = effort.most_steps(*self._columns.A.shape), 0
        is_near, self._level = level >= _NEAR * self._level, level
        if not level > 0:
            return False
        scaled = 1 / (level * self._columns.dual_unit) if self._is_lasso else level / self._unit
        goal = Goal(self._y, scaled, self._is_lasso)
        program, self._program = self._program, None
        if program is None or not (is_near or self._is_tiny):
            if not (self._is_tiny or self._sketch(goal)):
                return False
            program = self._state(goal)
        with suppress(np.linalg.LinAlgError):
            self._program = self._close_gap(goal, program)
        return self._program is not None

    def answer(self) -> tuple[Array, Array]:
        """Return x and λ in the user's units."""
        columns, guess = self._columns, self._guess
        return guess.x * self._unit * columns.scales, guess.dual * columns.dual_unit

    def _sketch(self, goal: Goal) -> bool:
        """Find a first guess, and say whether to go on from it."""
        columns, (y, level, is_lasso), start = self._columns, goal, self._start
        if not (is_lasso or effort.can_sketch(level, *columns.A.shape)):
            return False
        start = start and Start(columns.adopt(start.x / self._unit), start.dual)
        self._start, self._coarse_blur = None, 0.0
        sketch = self._run(Sketch(columns, goal, start, False))
        if sketch and sketch.has_ties:
            # The basis that breaks the ties is the same at any small blur. Find it at one
            # which is large enough for a sketch to see.
            self._coarse_blur = blur = _COARSE_BLUR * columns.norm(y - self._guess.residual)
            y = y + blur / len(y) * jitter_of(len(y))
            goal = Goal(y, level if is_lasso else level + blur, is_lasso)
            sketch = self._run(Sketch(columns, goal, Start(self._guess.x, self._guess.dual), True))
        return sketch is not None

    def _run(self, sketch: Sketch) -> Sketch | None:
        """Make the guess where the sketch ends. Return None if time ran out."""
        watch, before, goes_on = self._watch, self.steps, True
        while goes_on and not watch.passed():
            goes_on, self.steps = sketch.advance(), before + sketch.steps
            if watch.follows:
                self._guess = sketch.guess()
                watch.show(*self.answer(), self.steps)
        guess = sketch.guess()
        self._guess = guess if 0 < guess.mu < math.inf else guess._replace(mu=1.0)
        return None if goes_on else sketch

    def _state(self, goal: Goal, old: Program | None = None, grows: bool = False) -> Program:
        """Start a tableau at the guess, in the basis of `old`. If it `grows`, nothing leaves."""
        columns, guess, (m, n) = self._columns, self._guess, self._columns.A.shape
        kept, kept_rows = guess.x.nonzero()[0], _NONE
        if basis := old.basis() if old else None:
            kept, kept_rows = np.union1d(kept, basis.columns[basis.columns < n]), basis.rows
        width, height = n, 2 * m
        if not self._is_tiny:
            width = effort.columns_for(len(kept), self._is_path)
            tight = max(len(kept), columns.exact_rows(guess.dual, guess.mu))
            height = effort.rows_for(tight, m, self._is_path)
        if old and grows:
            kept, kept_rows = old.chosen, old.rows.places
        if old and columns.is_sum:
            kept_rows = np.union1d(kept_rows, old.rows.broken(guess))
        rows = (SumRows if columns.is_sum else PeakRows)(guess, height, kept_rows)
        share = _BLUR / 10 if goal.is_lasso else _BLUR * min(goal.level, 1 - goal.level)
        blur = max(share, _LEAST_BLUR, self._coarse_blur)
        program = Program(columns, self._y, blur, best(guess.scores, width, kept), rows, guess)
        if basis:
            program.adopt(basis)
        return program

    def _close_gap(self, goal: Goal, program: Program) -> Program | None:
        """Return the program that holds the solution, or None to give up."""
        rise, is_inward, grows = _RISE, False, False
        for _ in range(_MOST_ROUNDS):
            # Outwards, a corner of the Pareto curve stays within reach of the blurred problem.
            aim = goal.level + (-2 * program.blur - _INSIDE if is_inward else program.blur)
            if goal.is_lasso:
                program.head_for(-1.0, goal.level, math.inf)
            else:
                program.head_for(
                    max(aim, 0.0), program.mu, 1e15 if self._is_tiny else rise * program.mu
                )
            if (outcome := self._pivot(program)) in (PAUSED, FAILED):
                return None
            if self._read(goal, program, is_inward):
                return program
            if self._lies_outside(program):
                program, grows = self._state(goal, program, grows), True
            elif program.stiffen():
                continue
            elif outcome != SOLVED:
                if (rise := rise * rise) > 1e12 or self._is_tiny:
                    return None
            elif self._coarse_blur:
                self._coarse_blur = 0.0
                program = self._state(goal, program, True)
            elif is_inward:
                return None
            else:  # Rounding is to blame: in the tableau, or in how the ties were broken.
                is_inward, program = True, self._state(goal, program, True)
        return None

    def _pivot(self, program: Program) -> int:
        """Pivot until there is an outcome. It is `PAUSED` if time or the allowed work ran out."""
        watch, most = self._watch, int(effort.BETWEEN_PAUSES / effort.of_step(*program.shape)) + 1
        while self._steps_left > 0 and not watch.passed():
            outcome, steps = program.pivot(
                min(_SHOWN_STEPS if watch.follows else most, self._steps_left)
            )
            self.steps, self._steps_left = self.steps + steps, self._steps_left - steps
            if outcome != PAUSED:
                return outcome
            if watch.follows:
                self._guess = program.read(0.0, True)
                watch.show(*self.answer(), self.steps)
        return PAUSED

    def _read(self, goal: Goal, program: Program, is_blurred: bool) -> bool:
        """Take the program's solution as the guess, and say whether it solves the whole problem."""
        columns, (y, level, is_lasso) = self._columns, goal
        guess = program.read(level - min(_INSIDE, 1e-4 * level), is_blurred)
        misfit = columns.norm(guess.residual)
        fits = is_lasso or misfit <= level
        if not fits and misfit < level + 1e3 * program.blur:
            # At a corner this basis has no point inside eps. The corner is on it, up to rounding.
            guess = program.read(level, is_blurred)
            fits = columns.norm(guess.residual) <= level + ROUNDINGS * U * (2 - level)
        x, _, dual, scores, _, _ = self._guess = guess
        value, price = float(np.abs(x) @ columns.costs), columns.dual_norm(dual)
        excess, bound = max(float(scores.max()), 1.0), float(y @ dual)
        if is_lasso:
            value, bound = value + level * misfit, bound / max(excess, price / level)
            price = level
        else:
            bound = (bound - level * price) / excess
        return fits and value - bound <= min(0.5 * self._tol, 1e-7) * value + 2 * _INSIDE * price

    def _lies_outside(self, program: Program) -> bool:
        """Say whether the guess breaks the constraint of a column or a row that was left out."""
        is_broken = self._guess.scores > 1 + 1e-10
        is_broken[program.chosen] = False
        return bool(is_broken.any() or len(program.rows.broken(self._guess)))
