"""The native back end: from the cheapest method to the safest, until one succeeds."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from recovery._certificate import Claim
from recovery._operators import OutOfTime
from recovery._problem import Problem, Setup, Start
from recovery.solvers._deadline import Deadline
from recovery.solvers._monitor import Monitor
from recovery.solvers._native import active_set, costs, stacked_path
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.matrix_free import MatrixFree
from recovery.solvers._native.screening import Sketch, first_sketch
from recovery.solvers._native.stack import Stack
from recovery.solvers._native.start import cold_start, warm_start
from recovery.solvers._native.storage import TooLarge
from recovery.solvers._native.working_set import first_working_set, follow_path


class NativeSolver:
    """Solves problems that share a setup. Without `factorise`, it uses products alone."""

    def __init__(self, setup: Setup, factorise: bool = True) -> None:
        self._setup = setup
        penalty = setup.penalty
        # The interior-point method has no cone for a group that is also nonnegative.
        self.factorises = factorise and not (penalty.nonneg and penalty.groups is not None)

    @cached_property
    def dictionary(self) -> Dictionary:
        """The matrix in the solvers' form."""
        return Dictionary(self._setup)

    def claims(self, problem: Problem, tol: float, monitor: Monitor) -> list[Claim]:
        """Return the best point and dual vector that the methods find."""
        return [self._solve(Form.of(problem, self.dictionary), problem.start, tol, monitor)]

    def claims_for_stack(
        self, problems: Sequence[Problem], tol: float, monitor: Monitor
    ) -> list[Claim]:
        """Return a claim for each problem. What the stack leaves unsolved is solved alone."""
        forms = [Form.of(problem, self.dictionary) for problem in problems]
        sketches = Stack(forms).screen(monitor)
        chosen = [j for j, form in enumerate(forms) if stacked_path.suits(form, sketches[j])]
        claims = {}
        if len(chosen) > 2:
            pairs = [forms[j] for j in chosen], [sketches[j] for j in chosen]
            found = stacked_path.follow_paths(*pairs, tol, monitor)
            claims = {chosen[position]: claim for position, claim in found.items()}
        return [
            claims.get(j) or self._solve(form, sketches[j], tol, monitor)
            for j, form in enumerate(forms)
        ]

    def _solve(
        self, form: Form, start: Start | Sketch | None, tol: float, monitor: Monitor
    ) -> Claim:
        best = Incumbent(form, tol, monitor)
        search = MatrixFree(form, first_sketch(form, start, best, monitor), best, monitor)
        remark = ""
        if self.factorises and not best.acceptable:
            _iterate_while_cheaper(form, search, tol, monitor)
            if not (best.acceptable or search.separation or monitor.passed()):
                all_columns = not (self._setup.is_large or self._setup.is_operator)
                remark = _factorise(form, search.current(), best, monitor, all_columns)
        unfinished = not self.factorises or bool(remark) or self._setup.is_large
        if unfinished and not best.acceptable:
            _iterate(search, monitor)
        if search.separation:
            x, ray = search.separation
            return Claim("native", form.restore_signal(x), form.restore_dual(ray), search.steps)
        remark = "" if best.acceptable else "; ".join(filter(None, [search.remark, remark]))
        return best.claim(monitor.passed() or bool(remark), remark)


def _iterate_while_cheaper(form: Form, search: MatrixFree, tol: float, deadline: Deadline) -> None:
    """Take first-order steps until they have cost as much as factorising would, or are sure to.

    So a solve takes at most about twice the time of the better method, whichever that is. Where
    they do not promise to be quicker, they get a tenth of that time, to find the support's size.
    """
    if costs.factorising_seconds(form.B, search.width()) < costs.WORTH_TRYING:
        return
    while not deadline.passed() and search.resume():
        width = search.width()
        budget, step = costs.factorising_seconds(form.B, width), costs.step_seconds(form.B, width)
        needed = max(costs.expected_steps(form, tol), search.steps_needed())
        if search.work > (budget if needed * step < budget else budget / 10):
            break
    search.offer()


def _iterate(search: MatrixFree, deadline: Deadline) -> None:
    while not deadline.passed() and search.resume():
        pass
    search.offer()


def _factorise(
    form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline, all_columns: bool
) -> str:
    """Run the methods that factorise. Return the reason, if memory stopped them."""
    methods = [_by_pivoting, _on_working_set] + ([_on_all_columns] if all_columns else [])
    for method in methods:
        if best.done or deadline.passed():
            break
        try:
            with suppress(np.linalg.LinAlgError):
                method(form, sketch, best, deadline)
        except OutOfTime:
            break
        except TooLarge as error:
            return str(error)
    return ""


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
