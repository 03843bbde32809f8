"""The exact solution on a face: where x keeps its support and signs, and the same rows bind.

There the optimality conditions are two linear systems, M·x = f and Mᵀ·λ = cost·sign(x). Ties leave
them without full rank, so each is solved by the least change of the present point. Conjugate
gradients do that, in far fewer steps than the primal-dual method takes for its last digits.
"""

from collections.abc import Generator, Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.first_order.cores import steps
from recovery.solvers._native.first_order.cores.core import Core
from recovery.solvers._native.first_order.cores.steps import GIVEN, LATEST, WEIGHT
from recovery.solvers._native.first_order.cores.survey import Survey

_INSET = 1e-13
"""The radius is smaller than eps by this share of ‖y‖_p, which leaves room for rounding."""
_PRIMAL_FLOOR, _DUAL_FLOOR = 1e-16, 1e-12
"""Residuals to stop at. x must land inside the ball, while λ is scaled to fit in any case."""
_NEGLIGIBLE = 1e-11
"""Entries of x that the equations bring below this share of the largest are zero."""


class Face:
    """The face of a surveyed point. The point of its `core` moves towards the solution."""

    def __init__(self, survey: Survey) -> None:
        self._survey, task = survey, survey.task
        self.core = core = Core(survey, survey.support, survey.binding())
        rows = core.rows
        self._signs = np.sign(core.primal[LATEST])
        self._row_signs = np.sign(core.dual[LATEST])
        # The border is a last row, the folded one, or a last column, for the lasso's ‖r‖_∞.
        self._left, self._right = np.zeros(len(rows) + 1), np.zeros(len(core.columns) + 1)
        if task.B.clips and not task.is_lasso:
            self._left[-1], self._right[:-1] = 1.0, core.primal[GIVEN]
        elif task.is_lasso and not task.B.clips and len(rows):
            self._border_scale = 1 / float(np.linalg.norm(core.row_scales[:-1]))
            self._left[:] = self._row_signs * core.row_scales * self._border_scale
            self._right[-1] = 1.0

    def solve_primal(self, most: int, burst: int) -> Iterator[int]:
        """Move x to where the binding rows hold exactly. Yield the steps of each burst."""
        survey, core, task = self._survey, self.core, self.core.task
        misfit = core.restrict(survey.residual)
        # More rows than unknowns mark a corner of the Pareto curve, which leaves no room inside.
        inset = _INSET * task.size if len(core.rows) <= len(core.columns) else 0.0
        radius = survey.misfit if task.is_lasso else task.eps - inset
        if not task.B.clips:
            misfit -= radius * self._row_signs
        else:
            misfit[-1] = 0.0 if task.is_lasso else misfit[-1] - radius
        system = core.entries, self._left, self._right, misfit * core.row_scales
        change = yield from self._least_change(*system, _PRIMAL_FLOOR, most, burst)
        x = core.primal[LATEST]
        x += change[:-1]
        sizes = x if task.B.nonneg else np.abs(x)
        x[sizes < _NEGLIGIBLE * sizes.max(initial=0.0)] = 0.0

    def solve_dual(self, most: int, burst: int) -> Iterator[int]:
        """Move λ to where the support's constraints hold exactly."""
        survey, core = self._survey, self.core
        misfit = np.zeros(len(self._right))
        misfit[:-1] = self._signs * core.primal[WEIGHT]
        misfit[:-1] -= survey.correlation[core.columns] * core.column_scales
        if self._right[-1]:
            misfit[-1] = (core.task.price - survey.price) * self._border_scale
        rows, columns, values = core.entries
        system = (columns, rows, values), self._right, self._left, misfit
        core.dual[LATEST] += yield from self._least_change(*system, _DUAL_FLOOR, most, burst)

    def _least_change(
        self,
        entries: tuple[Array, Array, Array],
        left: Array,
        right: Array,
        misfit: Array,
        floor: float,
        most: int,
        burst: int,
    ) -> Generator[int, None, Array]:
        unknowns, equations = np.zeros((4, len(right))), np.zeros((3, len(left)))
        unknowns[1], equations[0], equations[1] = right, misfit, left
        is_over, burst = False, min(burst, self.core.longest_burst)
        while most and not is_over:
            taken, is_over = steps.descend(*entries, unknowns, equations, floor, min(most, burst))
            most -= taken
            yield taken
        return unknowns[0]
