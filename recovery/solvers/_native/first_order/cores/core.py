"""The small part of a problem that is still in doubt, and the steps that work on it.

Columns outside a core have x = 0. At p = ∞, rows outside it have λ = 0. At p = 1 their residuals
keep their signs, so they act as one row, their signed sum, whose multiplier is ‖λ‖_∞.
"""

from collections.abc import Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.first_order.cores import copying, steps
from recovery.solvers._native.first_order.cores.steps import SCALE
from recovery.solvers._native.first_order.cores.survey import Survey

_BURST = 10**7
"""A kernel returns to Python after so much work, which takes about 15 ms."""
_STEPS_OF_A_COPY = 10


class Core:
    """Some rows and columns of B, scaled to a norm of at most 1, with the folded row last."""

    def __init__(self, survey: Survey, columns: Array, kept: Array, factor: float = 1.0) -> None:
        """Take these columns and the rows `kept`, and start at the surveyed x and factor·λ."""
        task, rows = survey.task, kept.nonzero()[0]
        B, m, n = task.B, len(rows), len(columns)
        self.task, self.columns, self.rows = task, columns, rows
        self._signs = np.sign(survey.dual)  # Those of the folded rows, which are 0 at p = ∞.
        self.primal, self.dual = np.zeros((steps.LINES, n)), np.zeros((steps.LINES, m + 1))
        self.column_scales, self.row_scales = self.primal[SCALE], self.dual[SCALE]
        self._layout = columns, rows, self._signs, self.primal, self.dual
        self.entries = self._gather()
        point = survey.x, survey.dual, survey.price, factor
        copying.load(*self._layout, B.costs, task.y, *point, B.clips)

        self.work = len(self.entries[2]) + m + 1 + n
        """The cost of a step, in entries."""
        self.overhead = 2 * B.survey_work + _STEPS_OF_A_COPY * self.work
        """The cost of choosing and copying the core, and of surveying its point."""
        self.longest_burst = _BURST // self.work + 1
        self.covered = [0.0, 0.0]
        """The squared distances that x and λ have gone in the last run."""

    def _gather(self) -> tuple[Array, Array, Array]:
        B = self.task.B
        room = 2 * int(B.counts.take(self.columns).sum())
        rows, columns, values = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
        chosen = self.columns, self.rows, np.empty(B.shape[0], np.int64), self._signs
        outputs = self.primal, self.dual, rows, columns, values
        count = copying.gather(*B.arrays, *chosen, B.clips, *outputs)
        return rows[:count], columns[:count], values[:count]

    def restrict(self, residual: Array) -> Array:
        """Return the entries in the core's rows, and the signed sum of the folded ones."""
        out = np.empty(len(self.rows) + 1)
        out[:-1], out[-1] = residual[self.rows], self._signs @ residual
        return out

    def point(self) -> tuple[Array, Array]:
        """Return the latest x and λ, at full length."""
        x, dual = np.zeros(self.task.B.shape[1]), np.empty(len(self._signs))
        copying.unload(*self._layout, x, dual)
        return x, dual

    def run(self, radius: float, balance: float, most: int, burst: int) -> Iterator[int]:
        """Restart at the latest point and take steps. Yield their number after each burst."""
        task, clips = self.task, self.task.B.clips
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
        fixed = *self.entries, self.primal, self.dual, stride, self.task.B.nonneg
        burst = min(burst, self.longest_burst)
        for age in range(0, most, burst):
            steps.polish(*fixed, age, min(age + burst, most))
            yield min(burst, most - age)
