"""The native back end: from the cheapest method to the safest, until one succeeds."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from recovery._arrays import timings
from recovery._arrays.operators import OutOfTime
from recovery._problem.certificate import Claim
from recovery._problem.statement import Problem, Setup, Start
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native import costs
from recovery.solvers._native.algebra.storage import TooLarge
from recovery.solvers._native.first_order.matrix_free import MatrixFree
from recovery.solvers._native.first_order.screening import Sketch, first_sketch
from recovery.solvers._native.first_order.stack import Stack
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.interior import stacked_path
from recovery.solvers._native.interior.careful import careful_claims
from recovery.solvers._native.interior.distance import closest_point
from recovery.solvers._native.interior.start import warm_start
from recovery.solvers._native.interior.working_set import first_working_set, follow_path
from recovery.solvers._native.pivoting import active_set

_PATIENCE = 100
"""The steps between two claims of the first-order method, beyond a share of those so far."""


class NativeSolver:
    """Solves problems that share a setup. Without `factorise`, it uses products alone."""

    def __init__(self, setup: Setup, factorise: bool = True) -> None:
        self._setup = setup
        penalty = setup.penalty
        # The interior-point method has no cone for a group that is also nonnegative.
        self.factorises = factorise and not (penalty.nonneg and penalty.groups is not None)
        self.can_diagnose = factorise and not (setup.is_large or setup.is_operator)
        """Whether the closest fit can be found by factorising all of A."""
        self._closest: tuple[Problem, Claim] | None = None

    @cached_property
    def dictionary(self) -> Dictionary:
        """The matrix in the solvers' form."""
        return Dictionary(self._setup)

    def claims(self, problem: Problem, tol: float, monitor: Monitor) -> Iterator[Claim]:
        """Yield the best point and dual vector after each method. There is at least one claim."""
        form = Form.of(problem, self.dictionary)
        best = Incumbent(form, tol, monitor)
        yield from self._quickly(form, problem.start, best, monitor)
        if not (self.factorises and self.can_diagnose) or monitor.passed():
            return
        try:
            yield (fit := self.closest(problem, monitor))
            if fit.x is not None:
                yield from careful_claims(form, form.adopt_signal(fit.x), best, monitor)
        except np.linalg.LinAlgError:
            return
        except TooLarge as error:
            yield best.claim(True, str(error))

    def closest(self, problem: Problem, deadline: Deadline) -> Claim:
        """Return the closest fit, or one well inside eps, with the evidence that none is closer."""
        if self._closest is None or self._closest[0] is not problem:
            form = Form.of(problem, self.dictionary)
            seconds = timings.decomposition_seconds(len(form.y), form.B.columns.length)
            try:
                if not deadline.allows(seconds):
                    raise TooLarge(f"one factorisation would take about {seconds:.2g} s")
                x, ray = closest_point(form, deadline, 0.0)
            except TooLarge as error:
                return Claim("native", hit_limit=True, remark=str(error))
            pair = form.restore_signal(x), form.restore_dual(ray)
            self._closest = problem, Claim("native", *pair, trim=False, early=True, closest=True)
        return self._closest[1]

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

    def _solve(self, form: Form, sketch: Sketch, tol: float, monitor: Monitor) -> Claim:
        return next(self._quickly(form, sketch, Incumbent(form, tol, monitor), monitor))

    def _quickly(
        self, form: Form, start: Start | Sketch | None, best: Incumbent, monitor: Monitor
    ) -> Iterator[Claim]:
        """Run the methods that suit well-scaled data."""
        search = MatrixFree(form, first_sketch(form, start, best, monitor), best, monitor)
        remark = ""
        if self.factorises and not best.acceptable:
            if costs.factorising_seconds(form.B, search.width()) >= costs.WORTH_TRYING:
                yield from _iterate(search, best, monitor, partial(_is_cheaper, form, search, best))
            if not (best.acceptable or best.may_miss or search.separation or monitor.passed()):
                remark = _factorise(form, search.current(), best, monitor)
        unfinished = not self.factorises or bool(remark) or self._setup.is_large
        if unfinished and not best.acceptable:
            if self.factorises and best.near:
                yield best.claim(early=True)
            yield from _iterate(search, best, monitor, lambda: True)
        remark = "" if best.acceptable else "; ".join(filter(None, [search.remark, remark]))
        if search.separation:
            x, ray = search.separation
            pair = form.restore_signal(x), form.restore_dual(ray)
            yield Claim("native", *pair, search.steps, closest=True)
        more_follows = self.factorises and not (self._setup.is_large or monitor.passed())
        yield best.claim(monitor.passed() or bool(remark), remark, more_follows)


def _is_cheaper(form: Form, search: MatrixFree, best: Incumbent) -> bool:
    """Say whether first-order steps have cost less than factorising would, and may end so.

    So a solve takes at most about twice the time of the better method, whichever that is. Where
    they do not promise to be quicker, they get a tenth of that time, to find the support's size.
    """
    width = search.width()
    budget, step = costs.factorising_seconds(form.B, width), costs.step_seconds(form.B, width)
    needed = max(costs.expected_steps(form, best.limit), search.steps_needed())
    return search.work <= (budget if needed * step < budget else budget / 10)


def _iterate(
    search: MatrixFree, best: Incumbent, deadline: Deadline, worthwhile: Callable[[], bool]
) -> Iterator[Claim]:
    """Take first-order steps. Now and then, yield a point that only needs moving into the ball."""
    due, excess = None, math.inf
    while not deadline.passed() and search.resume() and worthwhile():
        if not best.near:
            continue
        if due is None:
            due = search.steps if search.aim.is_cramped else 1.5 * search.steps + _PATIENCE
        if search.steps >= due:
            yield best.claim(early=best.excess < excess / 3)
            due, excess = 2 * search.steps + _PATIENCE, best.excess
    search.offer()


def _factorise(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> str:
    """Run the methods that factorise. Return the reason, if memory or time ruled them out."""
    for method in (_by_pivoting, _on_working_set):
        if best.done or best.may_miss or deadline.passed():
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
    scale = max(float(form.B.columns.norms(sketch.x).sum()), best.bound) or 1.0
    follow_path(form, warm_start(form, sketch, groups, scale), groups, best, deadline)
