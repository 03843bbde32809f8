"""The native back end: from the cheapest method to the safest, until one succeeds."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from recovery._certificate import Claim
from recovery._problem import Problem, Setup
from recovery.solvers._deadline import Deadline
from recovery.solvers._native import active_set
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.linear import TooLarge
from recovery.solvers._native.screening import Sketch, screen
from recovery.solvers._native.start import cold_start, warm_start
from recovery.solvers._native.working_set import first_working_set, follow_path

_SCREENING_STEPS = 16


class NativeSolver:
    """Solves problems that share a setup."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @staticmethod
    def supports(setup: Setup) -> bool:
        """Say whether the objective is one that the native methods know."""
        return not (setup.penalty.nonneg and setup.penalty.groups is not None)

    @cached_property
    def dictionary(self) -> Dictionary:
        """The matrix in the solvers' form."""
        return Dictionary(self._setup)

    def claims(self, problem: Problem, tol: float, deadline: Deadline) -> list[Claim]:
        """Return the best point and dual vector that the methods find."""
        form = Form.of(problem, self.dictionary)
        best, remark = Incumbent(form, tol), ""
        sketch = screen(form, _SCREENING_STEPS, deadline)
        best.offer_dual(sketch.residual, form.B.scores(sketch.correlation))
        best.offer_point(slice(None), sketch.x, sketch.residual)
        for method in (_by_pivoting, _on_working_set, _on_all_columns):
            if best.done or deadline.passed():
                break
            try:
                with suppress(np.linalg.LinAlgError):
                    method(form, sketch, best, deadline)
            except TooLarge as error:
                remark = str(error)
                break
        x, dual = form.restore_signal(best.x), form.restore_dual(best.dual)
        hit_limit = deadline.passed() or bool(remark)
        return [Claim("native", x, dual, best.iterations, hit_limit, remark)]


def _by_pivoting(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    if active_set.applies(form):
        active_set.pivot(form, sketch, best, deadline)


def _on_working_set(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    groups = first_working_set(form, sketch)
    point = warm_start(form, sketch, groups, _objective_scale(form, sketch, best))
    follow_path(form, point, groups, best, deadline, revise=True)
    if best.done and form.eps == 0:
        active_set.polish(form, best)


def _on_all_columns(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    parts = form.B.columns
    block = form.B.take(np.arange(parts.length))
    # An infeasible start creeps unless it dominates the solution, and too large costs little.
    scale = 1e3 * _objective_scale(form, sketch, best)
    point = cold_start(block, parts, np.ones(parts.count), form, scale)
    follow_path(form, point, np.arange(parts.count), best, deadline, revise=False)


def _objective_scale(form: Form, sketch: Sketch, best: Incumbent) -> float:
    return max(float(form.B.columns.norms(sketch.x).sum()), best.bound) or 1.0
