"""The small part of a problem that is still in doubt, and the steps that work on it.

Columns outside a core have x = 0. At p = ∞, rows outside it have λ = 0. At p = 1 their residuals
keep their signs, so they act as one row, their signed sum, whose multiplier is ‖λ‖_∞.
"""

import math
from collections.abc import Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.pivoting.sparse import products, steps
from recovery.solvers._native.pivoting.sparse.steps import ANCHOR, GIVEN, LATEST, POINT, WEIGHT
from recovery.solvers._native.pivoting.sparse.survey import Survey

_LEAST_SUM = 0.35
"""A row or column with a smaller absolute sum gets no longer steps for it."""
_FOLDED_SHARE = 0.1
"""The share of the squared norm that is left for the folded row."""
_BURST = 10**7
"""A kernel returns to Python after so much work, which takes about 15 ms."""
_STEPS_OF_A_COPY = 10
_STRANDS = 8
"""Entries are dealt out so that a product seldom adds to the same place twice running."""


class Core:
    """Some rows and columns of B, scaled to a norm of at most 1, with the folded row last."""

    def __init__(self, survey: Survey, columns: Array, kept: Array) -> None:
        """Take these columns and the rows that are `kept`, and start at the surveyed point."""
        task, rows = survey.task, kept.nonzero()[0]
        B, m, n = task.B, len(rows), len(columns)
        self.task, self.columns, self.rows = task, columns, rows
        self._signs = np.sign(survey.dual)  # Those of the folded rows, which are 0 at p = ∞.
        self._signs[rows] = 0.0
        self.primal, self.dual = np.zeros((steps.LINES, n)), np.zeros((steps.LINES, m + 1))
        self.row_scales, self.column_scales = np.zeros(m + 1), np.empty(n)
        folded = self.primal[GIVEN]
        self.entries = self._gather(folded)
        self.work = len(self.entries[2]) + m + 1 + n
        """The cost of a step, in entries."""
        self.overhead = 2 * B.survey_work + _STEPS_OF_A_COPY * self.work
        """The cost of choosing and copying the core, and of surveying its point."""
        self.longest_burst = _BURST // self.work + 1
        self.covered = [0.0, 0.0]
        """The squared distances that x and λ have gone in the last run."""
        if B.clips:
            self.row_scales[:m] *= math.sqrt(1 - _FOLDED_SHARE)
            self.entries[2][:] *= math.sqrt(1 - _FOLDED_SHARE)
            self.row_scales[m] = math.sqrt(_FOLDED_SHARE / max(folded @ folded, 1.0))
            folded *= self.row_scales[m]
        self.primal[WEIGHT] = B.costs[columns] * self.column_scales
        self.dual[WEIGHT] = 1 / self.row_scales if B.clips else self.row_scales
        self.dual[GIVEN] = self.restrict(task.y) * self.row_scales
        self.primal[LATEST] = survey.x[columns] / self.column_scales
        self.dual[LATEST, :m], self.dual[LATEST, m] = survey.dual[rows], survey.price * B.clips
        self.dual[LATEST] /= self.row_scales

    def _gather(self, folded: Array) -> tuple[Array, Array, Array]:
        B, m = self.task.B, len(self.rows)
        places = np.full(B.shape[0], m)
        places[self.rows] = np.arange(m)
        room = int(B.counts[self.columns].sum()) + _STRANDS
        entries = np.zeros(room, np.uint32), np.zeros(room, np.uint32), np.zeros(room)
        outputs = *entries, self.row_scales, self.column_scales, folded
        count = products.gather(*B.arrays, self.columns, places, self._signs, *outputs, _LEAST_SUM)
        entries[2][count] = 0.0
        count += -count % _STRANDS
        rows, columns, values = (part[:count].reshape(-1, _STRANDS).T.ravel() for part in entries)
        return rows, columns, values

    def restrict(self, residual: Array) -> Array:
        """Return the entries in the core's rows, and the signed sum of the folded ones."""
        out = np.empty(len(self.rows) + 1)
        out[:-1], out[-1] = residual[self.rows], self._signs @ residual
        return out

    def shorten_dual(self, factor: float) -> None:
        """Multiply the latest λ by this."""
        self.dual[LATEST] *= factor

    def point(self) -> tuple[Array, Array]:
        """Return the latest x and λ, at full length."""
        x, inner = np.zeros(self.task.B.shape[1]), self.dual[LATEST] * self.row_scales
        dual = self._signs * inner[-1]
        x[self.columns], dual[self.rows] = self.primal[LATEST] * self.column_scales, inner[:-1]
        return x, dual

    def run(self, radius: float, balance: float, most: int, burst: int) -> Iterator[int]:
        """Restart at the latest point and take steps. Yield their number after each burst."""
        task, clips = self.task, self.task.B.clips
        self._restart()
        # One of ‖r‖_p and ‖λ‖_q is a sum and the other a largest entry, and one of them is given.
        given = task.price if task.is_lasso else radius / balance
        budget = given if clips != task.is_lasso else 0.0
        memory = np.array([0.0 if budget else given, 0.0, 0.0])
        fixed = *self.entries, self.primal, self.dual, memory, balance, clips, task.B.nonneg, budget
        age, is_over, burst = 0, False, min(burst, self.longest_burst)
        while age < most and not is_over:
            old = age
            age, is_over, *self.covered = steps.advance(*fixed, age, min(age + burst, most))
            yield age - old

    def polish(self, stride: float, most: int, burst: int) -> Iterator[int]:
        """Move λ to meet the constraints of its columns. No row may be folded."""
        self._restart()
        fixed = *self.entries, self.primal, self.dual, stride, self.task.B.nonneg
        burst = min(burst, self.longest_burst)
        for age in range(0, most, burst):
            steps.polish(*fixed, age, min(age + burst, most))
            yield min(burst, most - age)

    def _restart(self) -> None:
        self.primal[POINT] = self.primal[ANCHOR] = self.primal[LATEST]
        self.dual[POINT] = self.dual[ANCHOR] = self.dual[LATEST]
