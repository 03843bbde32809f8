"""Run back ends in turn on a problem with a transform, and find out whether any x fits."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from recovery._arrays.operators import OutOfTime
from recovery._problem.advice import Findings
from recovery._problem.arguments import require_budget
from recovery._problem.certificate import is_near
from recovery._problem.evidence import Claim, Point
from recovery._problem.infeasibility import Floor, find_floor
from recovery._problem.misfit import Fit, Penalty
from recovery._problem.statement import Problem, Setup
from recovery._result import Result, Status
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.choice.means import NATIVE_CHOICES
from recovery.solvers._native.choice.transformed import Course
from recovery.solvers._run import edges
from recovery.solvers._run.pipeline import Backend, Pipeline, fallback_budget, general_solvers
from recovery.solvers._run.transformed.diagnosis import (
    refuted_by_pins,
    refuted_by_samples,
    restated,
    untransformed,
    without_data,
)
from recovery.solvers._run.transformed.keeper import Keeper

_FIT_TOL = 1e-9
"""The closest fit is sought so finely, as its residual decides between two statuses."""


class TransformPipeline:
    """Solves the problems of one setup, reusing the work on A and D."""

    def __init__(self, setup: Setup, choice: str, has_split: bool = False) -> None:
        self._setup, self.choice = setup, choice
        self._course = Course(setup, choice, has_split)
        self._first: Backend = self._course
        if choice not in NATIVE_CHOICES:
            from recovery.solvers._cvxpy.backend import CvxpySolver

            self._first = CvxpySolver(setup, choice)

    def solve(
        self, problem: Problem, tol: float, deadline: Monitor, ready: Sequence[Claim] = ()
    ) -> tuple[Result, Findings]:
        """Return the best result, and what explains a failure."""
        result, findings = self._solve(problem, tol, deadline)
        is_over = findings.misses_pins or not problem.misfit.admits(self._setup.norm(result.x))
        if result.status == Status.INACCURATE and is_over and problem.misfit.budget < math.inf:
            self._require_room(problem, tol, deadline)
        return result, findings

    def _solve(self, problem: Problem, tol: float, deadline: Monitor) -> tuple[Result, Findings]:
        setup, misfit = self._setup, problem.misfit
        if misfit.budget == 0 and setup.has_cost:
            return self._flat.solve(
                _on(self._flat, problem.with_misfit(Fit(setup.p))), tol, deadline
            )
        if misfit.ignores_objective and (setup.has_cost or not setup.costless.transform):
            return self._costless.solve(_on(self._costless, problem), tol, deadline)
        started = time.perf_counter()
        problem = replace(problem, setup=self._course.setup)
        keeper = Keeper(problem, tol, self._course.factorises, deadline)
        keeper.try_flat()
        # With only pinned rows, any power of the residual has the same x.
        needs_penalty = misfit.ignores_objective and not self._course.factorises
        asked = problem.with_misfit(
            Penalty(setup.p, 1.0) if needs_penalty else misfit.in_units(1, 1)
        )
        if not keeper.proven:
            keeper.judge(self._first.claims(asked, tol, deadline))
        may_write_out = self._course.writes_out_later and not (keeper.proven or deadline.passed())
        if may_write_out and self._course.has_time(deadline):
            with suppress(OutOfTime):
                outcome = self._explicit.solve(problem, tol, deadline)
                if outcome[0].status != Status.LIMIT or outcome[0].gap < keeper.conclude()[0].gap:
                    return outcome
        if not (keeper.proven or keeper.is_inside or deadline.passed()):
            with suppress(np.linalg.LinAlgError, OutOfTime):
                if refutation := self._diagnose(keeper, problem, tol, deadline):
                    return refutation
        if self._course.falls_back:
            budget = fallback_budget(started, deadline)
            for backend in self._general_solvers:
                if not (keeper.proven or budget.passed()):
                    claims = backend.claims(problem, tol, budget)
                    keeper.judge(replace(claim, hit_limit=False) for claim in claims)
        result, findings = keeper.conclude()
        if result.status == Status.INACCURATE and deadline.passed():
            result = replace(result, status=Status.LIMIT)
        return result, findings

    def _require_room(self, problem: Problem, tol: float, deadline: Monitor) -> None:
        """Raise if the least norm within the bounds is proven to exceed the budget."""
        if not self._setup.domain.is_cone:
            least = without_data(self._setup)
            pipeline = TransformPipeline(least.setup, self.choice)
            result = pipeline.solve(least, tol, Monitor(deadline.remaining()))[0]
            require_budget(problem.misfit, result.lower_bound)

    def _diagnose(
        self, keeper: Keeper, problem: Problem, tol: float, deadline: Monitor
    ) -> tuple[Result, Findings] | None:
        """Return a proof that no x fits, or give the keeper what the closest fit shows."""
        if not (has_pins := self._setup.costless.transform) and (
            outcome := refuted_by_samples(problem, tol)
        ):
            return outcome
        plain, quiet = self._plain, Monitor(deadline.remaining())
        if not (has_pins or self._course.factorises):  # The closest fit would take far longer.
            return self._refute(keeper, problem, None, tol, quiet)
        bare = replace(_on(plain, problem), start=None)
        fitter = self._costless if has_pins else plain
        closest = _on(fitter, bare.with_misfit(Fit(bare.setup.p)))
        fit = fitter.solve(closest, min(tol, _FIT_TOL), quiet)[0]
        point, floor = Point(problem, Claim(fit.solver, fit.x, trim=False)), None
        if not point.within(problem.eps):
            if not is_near(problem, point, tol):
                keeper.take_closest(point, None)
                return self._refute(keeper, problem, fit, tol, quiet)
            floor = None if has_pins else self._floor(bare, fit, deadline)
        keeper.take_closest(point, floor)
        has_room = point.residual <= max(problem.eps - 4 * point.rounding, point.rounding / 4)
        if not (keeper.proven or has_room):
            keeper.judge(self._at_least_residual(problem, point, fit, tol, quiet))
        return None

    def _refute(
        self, keeper: Keeper, problem: Problem, fit: Result | None, tol: float, deadline: Monitor
    ) -> tuple[Result, Findings] | None:
        """Return a proof that no x fits, or the reason why no back end could have one."""
        outcome = None
        if fit and self._setup.costless.transform and self._course.factorises:
            outcome = refuted_by_pins(problem, fit)
        bare = replace(_on(self._plain, problem), start=None)
        result, findings = outcome or self._plain.solve(bare, tol, deadline)
        if result.status == Status.INFEASIBLE:
            return restated(problem, result), findings
        return (keeper.conclude()[0], findings) if findings.rank_in_doubt else None

    def _floor(self, bare: Problem, fit: Result, deadline: Monitor) -> Floor | None:
        if not bare.setup.domain.is_cone:
            return Floor(fit.dual, fit.lower_bound, fit.lower_bound)
        return find_floor(bare, fit.x, fit.dual, self._course.factorises, deadline.remaining)

    def _at_least_residual(
        self, problem: Problem, point: Point, fit: Result, tol: float, deadline: Monitor
    ) -> Iterator[Claim]:
        def solve(other: Problem) -> Result:
            inner = Keeper(other, tol / 4, self._course.factorises, deadline)
            inner.judge(self._first.claims(other, tol / 4, deadline))
            return inner.conclude()[0]

        for claim in edges.at_least_residual(problem, point, fit.dual, solve):
            yield replace(claim, early=False)

    @cached_property
    def _plain(self) -> Pipeline:
        """The same A and domain, with the ℓ1 norm."""
        choice = self.choice if self.choice in NATIVE_CHOICES else "auto"
        return Pipeline(untransformed(self._course.setup), choice)

    @cached_property
    def _costless(self) -> "Pipeline | TransformPipeline":
        setup = self._setup.costless
        return (TransformPipeline if setup.transform else Pipeline)(setup, self.choice)

    @cached_property
    def _explicit(self) -> "TransformPipeline":
        return TransformPipeline(self._setup, self.choice, has_split=True)

    @cached_property
    def _flat(self) -> "TransformPipeline":
        assert self._setup.transform
        return TransformPipeline(
            replace(self._setup, transform=self._setup.transform.flat()), self.choice
        )

    @cached_property
    def _general_solvers(self) -> list[Backend]:
        return general_solvers(self._course.setup)


def _on(pipeline: Pipeline | TransformPipeline, problem: Problem) -> Problem:
    return replace(problem, setup=pipeline._setup)
